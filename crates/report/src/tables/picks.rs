//! Tables with a row for each pick.

use artifact::{Observations, Pair, Role};
use formats::write::CsvTable;

use super::columns::unless_empty;
use crate::Run;
use crate::rows::UsableRows;

pub(super) fn residuals<'a>(
    run: &'a Run,
    epochs: &'a [String],
    rows: &'a UsableRows,
) -> CsvTable<'a> {
    let observations: &Observations = &run.observations;
    let mut table = CsvTable::new(rows.count());
    // A bare matrix has no pairs, and leaves these three columns empty.
    let pairs: &[Pair] = run.geometry.as_ref().map_or(&[], |geometry| &geometry.pairs);
    let pair = |line| pairs.get(rows.at(line));
    let name = |names: &'a [String], index: u32| names[index as usize].as_str();
    table.text("event", move |line| {
        pair(line).map_or("", |pair| name(&observations.event_names, pair.event))
    });
    table.text("station", move |line| {
        pair(line).map_or("", |pair| name(&observations.station_names, pair.station))
    });
    table.text("phase", move |line| pair(line).map_or("", |pair| run.phase_name(pair)));
    for (name, values) in [
        ("observed", &observations.times),
        ("reference", &run.reference_times.times),
        ("predicted", &run.solution.predicted),
        ("sigma", &observations.sigmas),
        ("weight", &run.solution.weights),
    ] {
        table.number(name, |line| values[rows.at(line)]);
    }
    table.text("role", |line| match observations.roles[rows.at(line)] {
        Role::HeldOut => "held-out",
        _ => "used",
    });
    for (name, values) in run.resolution.iter().flat_map(|resolution| &resolution.pick_columns) {
        table.number(name, |line| values[rows.at(line)]);
    }
    if !epochs.is_empty() {
        table.text("epoch", move |line| {
            let ray = run.geometry.as_ref().zip(pair(line));
            ray.map_or("", |(geometry, pair)| &epochs[geometry.epoch(pair.event)])
        });
    }
    if observations.sets.len() > 1 {
        let set = |line| usize::from(observations.set_of_row[rows.at(line)]);
        table.text("set", move |line| &observations.sets[set(line)].name);
    }
    if !observations.lines.is_empty() {
        table.integer("line", |line| observations.lines[rows.at(line)] as usize);
    }
    table
}

/// The dropped picks, in the order of their data sets and files.
pub(super) fn dropped(observations: &Observations) -> Option<CsvTable<'_>> {
    let mut table = unless_empty(observations.dropped.len())?;
    let mut picks: Vec<_> = observations.dropped.iter().collect();
    picks.sort_by_key(|pick| (pick.set, pick.line));
    let picks: std::sync::Arc<[_]> = picks.into();
    let [set, line, event, station, reason] = std::array::from_fn(|_| picks.clone());
    if observations.sets.len() > 1 {
        table.text("set", move |row| &observations.sets[usize::from(set[row].set)].name);
    }
    table.integer("line", move |row| line[row].line as usize);
    table.text("event", move |row| &event[row].event);
    table.text("station", move |row| &station[row].station);
    table.text("reason", move |row| &reason[row].reason);
    Some(table)
}
