//! The tables of a run, and model.nc.

mod cells;
mod columns;
mod curves;
mod defects;
mod differential;
mod kernels;
mod picks;
mod relocation;

use std::path::Path;

use anyhow::Result;
use artifact::{Observations, Sweep, write_atomically};
use formats::write::{CsvTable, netcdf};
use model::{ModelSpace, Phase};
use rayon::prelude::*;

use crate::Run;
use crate::export::local_dataset;
use crate::places::Places;
use crate::rows::UsableRows;

/// Writes every table that the run has something for, but those of a sweep.
pub fn write_tables(run: &Run, folder: &Path) -> Result<()> {
    let epochs = run.epoch_names();
    let residuals = || {
        save(folder, "residuals.csv", Some(picks::residuals(run, &epochs, &UsableRows::of(run))))
    };
    let (picks, rest) = rayon::join(residuals, || write_all_but_residuals(run, &epochs, folder));
    picks.and(rest)
}

/// Writes dropped.csv, if any pick was dropped.
pub fn write_dropped(observations: &Observations, folder: &Path) -> Result<()> {
    save(folder, "dropped.csv", picks::dropped(observations))
}

/// Writes profile.csv: a 1-D model, with a list of velocities and one of their errors for each of
/// `phases`. A value that is missing is left empty.
pub fn write_profile(
    depths: &[f64],
    phases: &[Phase],
    velocities: &[Vec<f64>],
    errors: &[Vec<f64>],
    folder: &Path,
) -> Result<()> {
    let mut table = CsvTable::new(depths.len());
    table.number("z", |row| depths[row]);
    for (lists, suffix) in [(velocities, ""), (errors, "_error")] {
        for (slot, phase) in phases.iter().enumerate() {
            let name = format!("v{}{suffix}", phase.name().to_lowercase());
            let values = lists.get(slot).map_or(&[][..], Vec::as_slice);
            table.number(&name, move |row| values.get(row).copied().unwrap_or(f64::NAN));
        }
    }
    save(folder, "profile.csv", Some(table))
}

/// Writes sweep.csv and sweep_models.csv.
pub fn write_sweep_tables(sweep: &Sweep, space: &ModelSpace, folder: &Path) -> Result<()> {
    let names: Vec<_> = (1..=sweep.models.len()).map(|model| format!("ds_{model}")).collect();
    save(folder, "sweep.csv", Some(curves::sweep(sweep, &names)))?;
    let models = names.iter().zip(&sweep.models).map(|(name, model)| (name.clone(), &model[..]));
    save(folder, "sweep_models.csv", Some(cells::by_column(space, models)))
}

fn write_all_but_residuals(run: &Run, epochs: &[String], folder: &Path) -> Result<()> {
    let (fields, places) = (run.fields_in_time(), Places::of_cells(run));
    let kernels = kernels::Kernels::of(run);
    let (dates, suspects) = (relocation::dates(run), run.suspects());
    let tables = vec![
        ("model.csv", Some(cells::model(run, &fields, places.as_ref(), epochs))),
        ("dropped.csv", picks::dropped(&run.observations)),
        ("events.csv", relocation::events(run, &dates)),
        ("differential.csv", differential::fitted(run)),
        ("differential_dropped.csv", differential::dropped(run)),
        ("station_terms.csv", relocation::station_terms(run)),
        ("shot_terms.csv", defects::shot_terms(run, epochs)),
        ("suspects.csv", suspects.as_deref().map(defects::suspects)),
        ("history.csv", curves::history(&run.solution.history)),
        ("passes.csv", curves::passes(&run.passes)),
        ("lambda.csv", curves::lambda(&run.solution)),
        ("spectrum.csv", curves::spectrum(&run.solution.singular_values)),
        ("kernels.csv", kernels.summary()),
        ("kernel_values.csv", kernels.values(run.space())),
        ("trade_off.csv", kernels.trade_off()),
    ];
    tables.into_par_iter().try_for_each(|(name, table)| save(folder, name, table))?;
    local_dataset(run, &fields, places.as_ref()).map_or(Ok(()), |dataset| {
        write_atomically(&folder.join("model.nc"), false, |file| Ok(netcdf(file, &dataset)?))
    })
}

/// Writes a table, if there is one.
fn save(folder: &Path, name: &str, table: Option<CsvTable>) -> Result<()> {
    let Some(table) = table else { return Ok(()) };
    write_atomically(&folder.join(name), false, |file| Ok(table.write(file)?))
}
