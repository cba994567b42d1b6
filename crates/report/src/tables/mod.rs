//! The tables of a run, and model.nc.

mod cells;
mod curves;
mod kernels;
mod picks;
mod relocation;

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use artifact::{Layout, Observations, Sweep, write_atomically};
use formats::write::{Table, netcdf};
use rayon::prelude::*;

pub(crate) use cells::Places;
pub(crate) use picks::Rows;
pub(crate) use relocation::final_events;

use crate::Run;
use crate::export::local_dataset;

/// The name of a table, and how its header begins, by which a stale one is told from a user's file.
type Name = (&'static str, &'static str);

const MODEL: Name = ("model.csv", "cell,");
const RESIDUALS: Name = ("residuals.csv", "event,station,phase,observed,");
const DROPPED: Name = ("dropped.csv", "line,event,station,reason");
const EVENTS: Name = ("events.csv", "event,x,y,z,time_shift,");
const STATION_TERMS: Name = ("station_terms.csv", "station,phase,delay,");
const HISTORY: Name = ("history.csv", "iteration,chi2,");
const PASSES: Name = ("passes.csv", "pass,rms,objective,");
const LAMBDA: Name = ("lambda.csv", "lambda,chi2,roughness,score,");
const SPECTRUM: Name = ("spectrum.csv", "index,singular_value,");
const KERNELS: Name = ("kernels.csv", "kernel,method,");
const KERNEL_VALUES: Name = ("kernel_values.csv", "cell,");
const TRADE_OFF: Name = ("trade_off.csv", "kernel,width,deviation");
const SWEEP: Name = ("sweep.csv", "lambda,chi2,roughness,validation_error,");
const SWEEP_MODELS: Name = ("sweep_models.csv", "cell,");

/// Writes every table that the run has something for, and deletes those left by an earlier run
/// that it has not. The sweep's tables are [`write_sweep_tables`]' alone.
pub fn write_tables(run: &Run, folder: &Path) -> Result<()> {
    let residuals = || save(folder, RESIDUALS, Some(picks::residuals(run, &Rows::of(run))));
    let (picks, rest) = rayon::join(residuals, || write_all_but_residuals(run, folder));
    picks.and(rest)
}

/// Writes dropped.csv, if any pick was dropped.
pub fn write_dropped(observations: &Observations, folder: &Path) -> Result<()> {
    save(folder, DROPPED, picks::dropped(observations))
}

/// Writes sweep.csv and sweep_models.csv.
pub fn write_sweep_tables(sweep: &Sweep, layout: &Layout, folder: &Path) -> Result<()> {
    let names: Vec<_> = (1..=sweep.models.len()).map(|model| format!("ds_{model}")).collect();
    save(folder, SWEEP, Some(curves::sweep(sweep, &names)))?;
    let models = names.iter().zip(&sweep.models).map(|(name, model)| (name.clone(), &model[..]));
    save(folder, SWEEP_MODELS, Some(cells::by_column(layout, models)))
}

fn write_all_but_residuals(run: &Run, folder: &Path) -> Result<()> {
    let (fields, places) = (run.fields(), Places::of_cells(run));
    let kernels = kernels::Kernels::of(run);
    let tables = vec![
        (MODEL, Some(cells::model(run.layout(), &fields, places.as_ref()))),
        (DROPPED, picks::dropped(&run.observations)),
        (EVENTS, relocation::events(run)),
        (STATION_TERMS, relocation::station_terms(run)),
        (HISTORY, curves::history(&run.solution.history)),
        (PASSES, curves::passes(&run.passes)),
        (LAMBDA, curves::lambda(&run.solution)),
        (SPECTRUM, curves::spectrum(&run.solution.singular_values)),
        (KERNELS, kernels.summary()),
        (KERNEL_VALUES, kernels.values(run.layout())),
        (TRADE_OFF, kernels.trade_off()),
    ];
    tables.into_par_iter().try_for_each(|(name, table)| save(folder, name, table))?;
    local_dataset(run, &fields, places.as_ref()).map_or(Ok(()), |dataset| {
        write_atomically(&folder.join("model.nc"), false, |file| Ok(netcdf(file, &dataset)?))
    })
}

fn save(folder: &Path, (name, header): Name, table: Option<Table>) -> Result<()> {
    let path = folder.join(name);
    if let Some(table) = table {
        return write_atomically(&path, false, |file| Ok(table.write(file)?));
    }
    let mut start = vec![0; header.len()];
    let read = File::open(&path).and_then(|mut file| file.read_exact(&mut start));
    if read.is_ok() && start == header.as_bytes() {
        fs::remove_file(&path).with_context(|| format!("cannot delete {}", path.display()))?;
    }
    Ok(())
}

/// A table of so many rows, unless there are none.
fn unless_empty<'a>(rows: usize) -> Option<Table<'a>> {
    (rows > 0).then(|| Table::new(rows))
}
