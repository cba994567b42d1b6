//! A run in the formats of other programs.

mod catalogue;
mod folder;
mod geographic;
mod local;
mod metadata;
mod survey;
mod system;

use std::path::{Path, PathBuf};

use anyhow::Result;
use formats::write::{Array, geocsv, netcdf, vtk_grid};

use self::folder::ExportFolder;
use self::metadata::shown_first;
use crate::Run;
use crate::rows::UsableRows;

pub use geographic::{even_edges, even_levels, region};
pub(crate) use local::local_dataset;
pub use metadata::DegreeBounds;
pub use system::mark as system_mark;

/// Writes the linear system as Matrix Market files; the model, rays, events and stations for VTK
/// and GMT; relocated events as QuakeML and for hypoDD's users; and, where the grid is tied to the
/// globe, the model on longitude and latitude. Returns the files that it wrote.
pub fn export(run: &Run, folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = ExportFolder { folder, written: Vec::new() };
    let rows = UsableRows::of(run);
    system::write(run, &rows, &mut files)?;
    if let Some(grid) = &run.space().grid {
        let fields = run.cell_fields();
        let arrays: Vec<_> = shown_first(&fields)
            .map(|field| Array::Numbers(&field.name, Box::new(|cell| field.values[cell])))
            .collect();
        files.write("model.vtr", &|file| Ok(vtk_grid(file, grid, &arrays)?))?;
        if let Some(dataset) = geographic::dataset(run, &fields) {
            files.write("model_lonlat.nc", &|file| Ok(netcdf(file, &dataset)?))?;
            files.write("model.geocsv", &|file| Ok(geocsv(file, &dataset)?))?;
        }
    }
    survey::write(run, &rows, &mut files)?;
    catalogue::write(run, &mut files)?;
    Ok(files.written)
}
