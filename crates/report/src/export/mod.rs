//! A run in the formats of other programs.

mod catalogue;
mod geographic;
mod local;
mod metadata;
mod survey;
mod system;

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::write_atomically;
use formats::write::{Array, geocsv, netcdf, vtk_grid};

pub(crate) use local::local_dataset;
pub use system::mark as system_mark;

use crate::Run;
use crate::fields::{CellField, FieldRole};
use crate::tables::Rows;

/// Writes the linear system as Matrix Market files; the model, rays, events and stations for VTK
/// and GMT; relocated events as QuakeML and for hypoDD's users; and, where the grid is tied to the
/// globe, the model on longitude and latitude. Returns the files that it wrote.
pub fn export(run: &Run, folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Files { folder, written: Vec::new() };
    let rows = Rows::of(run);
    system::write(run, &rows, &mut files)?;
    if let Some(grid) = &run.layout().grid {
        let fields = run.cell_fields();
        let arrays: Vec<_> = shown_first(&fields)
            .map(|field| Array::Numbers(&field.name, Box::new(|cell| field.values[cell])))
            .collect();
        files.write("model.vtr", |file| Ok(vtk_grid(file, grid, &arrays)?))?;
        if let Some(dataset) = geographic::dataset(run, &fields) {
            files.write("model_lonlat.nc", |file| Ok(netcdf(file, &dataset)?))?;
            files.write("model.geocsv", |file| Ok(geocsv(file, &dataset)?))?;
        }
    }
    survey::write(run, &rows, &mut files)?;
    catalogue::write(run, &mut files)?;
    Ok(files.written)
}

struct Files<'a> {
    folder: &'a Path,
    written: Vec<PathBuf>,
}

impl Files<'_> {
    fn write(&mut self, name: &str, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
        let path = self.folder.join(name);
        write_atomically(&path, false, write)?;
        self.written.push(path);
        Ok(())
    }
}

/// The fields with the velocity first, since GMT and ParaView open the first unless told otherwise.
fn shown_first(fields: &[CellField]) -> impl Iterator<Item = &CellField> {
    let is_velocity =
        |field: &&CellField| field.role == FieldRole::Velocity && field.slot == Some(0);
    fields.iter().filter(is_velocity).chain(fields.iter().filter(move |field| !is_velocity(field)))
}
