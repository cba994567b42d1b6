//! The tables of the differential times.

use artifact::Role;
use formats::write::CsvTable;

use super::columns::unless_empty;
use crate::Run;

/// A row for each difference that is fitted or held out.
pub(super) fn fitted(run: &Run) -> Option<CsvTable<'_>> {
    let (geometry, fit) = (run.geometry.as_ref()?, run.differential.as_deref()?);
    let (names, differences) = (&run.observations, &fit.differences);
    let mut table = unless_empty(fit.roles.len())?;
    let ray = move |row: usize, end: usize| geometry.pairs[differences.rays[row][end] as usize];
    for (end, name) in ["event_1", "event_2"].into_iter().enumerate() {
        table.text(name, move |row| &names.event_names[ray(row, end).event as usize]);
    }
    table.text("station", move |row| &names.station_names[ray(row, 0).station as usize]);
    table.text("phase", move |row| ray(row, 0).phase.name());
    table.text("kind", |row| differences.kinds[row].name());
    table.number("observed", |row| differences.times[row]);
    table.number("predicted", |row| differences.times[row] - fit.residuals[row]);
    table.number("sigma", |row| short(fit.sigmas[row]));
    table.number("weight", |row| short(fit.weights[row]));
    table.text("role", |row| if fit.roles[row] == Role::Used { "used" } else { "held_out" });
    table.integer("cycle_skip", |row| fit.is_cycle_skip(row).into());
    Some(table)
}

/// To five digits, for the rest of a single's would be printed as noise.
fn short(value: f32) -> f64 {
    let scale = 10f64.powi(4 - value.max(f32::MIN_POSITIVE).log10().floor() as i32);
    (f64::from(value) * scale).round() / scale
}

/// A row for each difference that is left out.
pub(super) fn dropped(run: &Run) -> Option<CsvTable<'_>> {
    let dropped = &run.differential.as_ref()?.differences.dropped;
    let mut table = unless_empty(dropped.len())?;
    table.integer("file", |row| dropped[row].file as usize);
    table.integer("line", |row| dropped[row].line as usize);
    table.text("event_1", |row| &dropped[row].events[0]);
    table.text("event_2", |row| &dropped[row].events[1]);
    table.text("station", |row| &dropped[row].station);
    table.text("reason", |row| &dropped[row].reason);
    Some(table)
}
