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
    // A blast's delay is mostly the shift of its origin time.
    let of_blasts =
        run.space().blocks().iter().find(|block| block.id == model::BlockId::BlastTimes);
    let combined = |values: &[f64], combine: fn(f64, f64) -> f64| {
        let of_blast = |shot| {
            of_blasts?.columns_at_ends(shot, 0, model::Phase::P).map(|own| values[own.start])
        };
        let own = shots.iter().zip(&values[block.columns()]);
        Vec::from_iter(
            own.map(|(&shot, &own)| of_blast(shot).map_or(own, |more| combine(own, more))),
        )
    };
    let delays = combined(&run.solution.model, |a, b| a + b);
    table.number("delay", move |row| delays[row]);
    // The two trade against each other, so the error of the shift alone bounds that of their sum.
    let errors =
        run.errors.as_ref().map(|errors| combined(&errors.std_error, |_, of_shift| of_shift));
    table.number("delay_error", move |row| errors.as_ref().map_or(f64::NAN, |errors| errors[row]));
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
