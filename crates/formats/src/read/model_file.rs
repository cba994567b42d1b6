//! Hands a velocity model to the reader of its kind: layers, a volume or the whole Earth.

use std::path::Path;

use model::{InputError, Units};

use super::input::Input;
use super::open::open;
use super::{Content, LayerTable, Options, Result, Volume, read_layers, tvel, volume};

/// A starting model.
#[derive(Debug, Clone, PartialEq)]
pub enum ModelFile {
    /// It varies with depth alone.
    Layers(LayerTable),
    /// It varies sideways too.
    Volume(Volume),
    /// It is that of the whole Earth.
    Radial(model::radial::RadialModel),
}

/// Reads layers or a 3-D model, in `units`. A table that has both kinds of place is read `on_globe`
/// if it can be.
pub fn read_model(path: &Path, units: Units, on_globe: bool) -> Result<ModelFile> {
    if tvel::is_tvel(path) {
        return tvel::read(&mut Input::open(path)?).map(ModelFile::Radial);
    }
    let volume = if volume::is_netcdf(path) {
        Some(volume::read_netcdf(path, units)?)
    } else {
        let mut input = open(path, &Options::default(), Some(Content::Layers))?;
        match volume::is_node_model(input.head()) {
            true => Some(volume::read_simulps(&mut input, units)?),
            false => volume::read_table(&mut input, units, on_globe)?,
        }
    };
    match volume {
        Some(volume) => volume
            .completed()
            .map(ModelFile::Volume)
            .map_err(|cause| InputError::in_file(path, cause)),
        None => read_layers(path, units).map(ModelFile::Layers),
    }
}
