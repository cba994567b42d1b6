//! Hands a velocity model to the reader of its kind: layers, a volume or the whole Earth.

use std::path::Path;

use model::{InputError, Units};

use super::input::Input;
use super::open::open;
use super::{Content, LayerTable, Options, Result, Volume, read_layers, taup, volume};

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

/// Reads layers or a 3-D model, in `units`. Of a model that has both kinds of place, the degrees
/// count if the survey is `on_globe`.
pub fn read_model(path: &Path, units: Units, on_globe: bool) -> Result<ModelFile> {
    if taup::is_taup_model(path) {
        return taup::read(&mut Input::open(path)?).map(ModelFile::Radial);
    }
    let description = if volume::is_netcdf(path) {
        Some(volume::read_netcdf(path)?)
    } else {
        let mut input = open(path, &Options::default(), Some(Content::Layers))?;
        match volume::is_node_model(input.head()) {
            true => Some(volume::read_simulps(&mut input)?),
            false => volume::read_table(&mut input, units, on_globe)?,
        }
    };
    match description {
        Some(description) => description
            .into_volume(units, on_globe)
            .map(ModelFile::Volume)
            .map_err(|cause| InputError::in_file(path, cause)),
        None => read_layers(path, units).map(ModelFile::Layers),
    }
}
