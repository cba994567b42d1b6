//! The tables of what is wrong with the data: suspects, and the delays of shots.

use formats::write::CsvTable;
use model::Defect;

use super::relocation::{GroupMisfits, add_points};
use crate::Run;
use crate::suspects::Suspect;

/// A row for each suspect.
pub(super) fn suspects(all: &[Suspect]) -> CsvTable<'_> {
    let mut table = CsvTable::new(all.len());
    table.text("kind", |row| all[row].kind);
    table.text("name", |row| &all[row].name);
    table.text("epoch", |row| &all[row].epoch);
    table.text("finding", |row| all[row].finding);
    table.number("value", |row| all[row].value);
    table.number("error", |row| all[row].error);
    table
}

/// A row for each shot of each epoch.
pub(super) fn shot_terms<'a>(run: &'a Run, epochs: &'a [String]) -> Option<CsvTable<'a>> {
    let (block, geometry) = (run.space().defect(Defect::ShotDelay)?, run.geometry.as_ref()?);
    let is_shot = |&event: &u32| block.support.place_at_ends(event, 0).is_some();
    let shots: std::sync::Arc<[u32]> = (0..geometry.events.len() as u32).filter(is_shot).collect();
    let mut table = CsvTable::new(shots.len());
    let (named, dated) = (shots.clone(), shots.clone());
    table.text("shot", move |row| &run.observations.event_names[named[row] as usize]);
    table.text("epoch", move |row| {
        epochs.get(geometry.epoch(dated[row])).map_or("", String::as_str)
    });
    add_points(
        &mut table,
        "",
        &Vec::from_iter(shots.iter().map(|&shot| geometry.events[shot as usize])),
    );
    let delays = &run.solution.model[block.columns()];
    table.number("delay", |row| delays[row]);
    let errors = run.errors.as_ref().map(|errors| &errors.std_error[block.columns()]);
    table.number("delay_error", move |row| errors.map_or(f64::NAN, |errors| errors[row]));
    let mut sums = vec![[0.0; 2]; geometry.events.len()];
    for (row, difference) in run.reciprocal_differences() {
        let [sum, count] = &mut sums[geometry.pairs[row].event as usize];
        (*sum, *count) = (*sum + difference, *count + 1.0);
    }
    let means = Vec::from_iter(
        shots.iter().map(|&shot| sums[shot as usize]).map(|[sum, count]| sum / count),
    );
    table.number("reciprocal_difference", move |row| means[row]);
    let place =
        |pair: &artifact::Pair| block.support.place_at_ends(pair.event, 0).unwrap_or(shots.len());
    GroupMisfits::new(run, geometry, shots.len() + 1, place).add_to(&mut table, |row| row);
    Some(table)
}
