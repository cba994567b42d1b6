//! A run in the formats of other programs.

mod catalogue;
mod folder;
mod geographic;
mod local;
mod metadata;
mod settings;
mod survey;
mod system;
mod window;

use std::path::{Path, PathBuf};

use anyhow::Result;
use formats::write::{Array, geocsv, netcdf, vtk_grid};
use model::{Grid, InputError};

use self::folder::ExportFolder;
use self::metadata::shown_first;
use self::settings::Format;
use self::window::Window;
use crate::Run;
use crate::rows::UsableRows;

pub use geographic::{even_edges, even_levels, region};
pub(crate) use local::local_dataset;
pub use metadata::DegreeBounds;
pub use settings::ExportSettings;
pub use system::mark as system_mark;

/// Writes the linear system as Matrix Market files; the model, rays, events and stations for VTK
/// and GMT; relocated events as QuakeML and for hypoDD's users; and, where the grid is tied to the
/// globe, the model on longitude and latitude; or those of them that `settings` choose. Returns the
/// files that it wrote.
pub fn export(run: &Run, settings: &ExportSettings, folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = ExportFolder { folder, settings, written: Vec::new() };
    let rows = UsableRows::of(run);
    if settings.wants(Format::Matrix) {
        system::write(run, &rows, &mut files)?;
    }
    run.grid().map_or(Ok(()), |grid| write_model(run, grid, &mut files))?;
    survey::write(run, &rows, &mut files)?;
    catalogue::write(run, &mut files)?;
    let names = Vec::from_iter(files.written.iter().filter_map(|file| file.file_name()?.to_str()));
    if let [format, ..] = &settings.unmet(&names)[..] {
        let cause = format!(
            "this run has nothing to write as {format}: netcdf, geocsv and quakeml need a place on \
             the globe, the first two a map, and quakeml and hypodd relocated events"
        );
        return Err(InputError::setting("export.formats", cause).into());
    }
    Ok(files.written)
}

fn write_model(run: &Run, grid: &Grid, files: &mut ExportFolder) -> Result<()> {
    let (settings, all) = (files.settings, run.cell_fields());
    let region = settings.region.unwrap_or_default();
    let (window, all) = (Window::new(run, grid, region)?, Vec::from_iter(shown_first(&all)));
    let chosen = settings.fields.as_ref().map(|names| window::named(&all, names)).transpose()?;
    let fields = chosen.as_ref().unwrap_or(&all);
    let arrays = Vec::from_iter(fields.iter().map(|field| {
        Array::Numbers(&field.name, Box::new(|cell| field.values[window.in_whole(cell)]))
    }));
    files.write("model.vtr", &|file| Ok(vtk_grid(file, &window.grid, &arrays)?))?;

    // Text takes several times the room, so it holds less unless more is asked for.
    let in_text =
        fields.iter().copied().filter(|field| chosen.is_some() || window::is_essential(field));
    let resampled = |format, fields: &[_]| {
        settings
            .wants(format)
            .then(|| geographic::dataset(run, &window.grid, region, fields))
            .flatten()
    };
    if let Some(dataset) = resampled(Format::Netcdf, fields) {
        files.write("model_lonlat.nc", &|file| Ok(netcdf(file, &dataset)?))?;
    }
    if let Some(dataset) = resampled(Format::Geocsv, &Vec::from_iter(in_text)) {
        files.write("model.geocsv", &|file| Ok(geocsv(file, &dataset)?))?;
    }
    Ok(())
}
