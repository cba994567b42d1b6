//! Warnings of a result that is not physical.

mod velocities;

use artifact::{Geometry, Note, Quantity, Role};
use model::distance;
use model::statistics::median;
use plot::{extent, grouped, significant};

use crate::Run;
use crate::events::final_events;
use crate::words::{counted, name};
pub(crate) use velocities::SLOWEST_RADAR;

/// A held-out median that grows by less than this factor is no cause for alarm.
const HELD_OUT_GROWTH: f64 = 1.1;
/// The standard score of the sign test, which chance passes once in a hundred times.
const CRITICAL_Z_SCORE: f64 = 2.33;
/// A median residual of this fraction of the median time leaves the picks unexplained.
const GROSS_MISFIT: f64 = 0.25;

impl Run {
    /// A warning, with the place, for each thing in the result that cannot be true of the ground.
    pub fn physical_warnings(&self) -> Vec<Note> {
        let Some(geometry) = &self.geometry else { return Vec::new() };
        let of_picks =
            [runaway_events(self, geometry), worse_held_out(self), gross_misfit(self, geometry)];
        let texts = velocities::warnings(self).into_iter().chain(of_picks.into_iter().flatten());
        texts.map(Note::warning).collect()
    }
}

fn runaway_events(run: &Run, geometry: &Geometry) -> Option<String> {
    let [x, y, z] = [0, 1, 2].map(|axis| extent(geometry.stations.iter().map(|at| at[axis])));
    let ends = [x?, y?, z?];
    let width = distance(ends.map(|ends| ends[0]), ends.map(|ends| ends[1]));
    let found = final_events(run, geometry);
    let moves = geometry.events.iter().zip(found).map(|(&from, to)| distance(from, to));
    let far: Vec<_> =
        moves.enumerate().filter(|&(_, moved)| moved > width && width > 0.0).collect();
    let &(event, moved) = far.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let length = |value| format!("{} {}", significant(value, 3), run.unit(Quantity::Length));
    Some(format!(
        "{} moved farther than the network is wide ({}). The farthest is {}, by {}. Check the \
         picks and the starting places; events.csv lists the moves.",
        counted(far.len(), "event"),
        length(width),
        name(&run.observations.event_names, event),
        length(moved),
    ))
}

fn worse_held_out(run: &Run) -> Option<String> {
    let (fit, observed) = (run.fit(), &run.observations);
    let (before, after) = fit.median_held_out_before.zip(fit.median_held_out)?;
    let grew = |&row: &usize| {
        let miss = |times: &[f64]| (observed.times[row] - times[row]).abs();
        miss(&run.solution.predicted) > miss(&run.reference_times.times)
    };
    let count = observed.rows_with(Role::HeldOut).count();
    let worse = observed.rows_with(Role::HeldOut).filter(grew).count();
    // The sign test, with the correction for continuity.
    let score = (2.0 * worse as f64 - count as f64 - 1.0) / (count as f64).sqrt();
    (after > HELD_OUT_GROWTH * before && score > CRITICAL_Z_SCORE).then(|| {
        format!(
            "The model predicts the held-out picks worse than its start did: their median residual \
             rose from {} to {}, and {} of the {} got worse. It may be fitting noise; try a larger λ.",
            run.time_text(before),
            run.time_text(after),
            grouped(worse),
            grouped(count),
        )
    })
}

fn gross_misfit(run: &Run, geometry: &Geometry) -> Option<String> {
    let (fit, observed) = (run.fit(), &run.observations);
    let rows = || observed.rows_with(Role::Used);
    let usual = median(rows().map(|row| observed.times[row].abs()))?;
    // Wild picks rule a least-squares model, but a robust one has set them aside.
    let (measure, misfit) = if fit.median_after > GROSS_MISFIT * usual {
        ("median", fit.median_after)
    } else if fit.rms_after > usual && !run.is_robust() {
        ("RMS", fit.rms_after)
    } else {
        return None;
    };
    let miss = |row: usize| run.residual(row).abs();
    let worst = rows().max_by(|&a, &b| miss(a).total_cmp(&miss(b)))?;
    let gross = rows().filter(|&row| miss(row) > GROSS_MISFIT * observed.times[row].abs()).count();
    let pair = geometry.pairs.get(worst)?;
    Some(format!(
        "The misfit is of the size of the times: the {measure} residual is {}, and the median time \
         {}. The model misses {} by more than a quarter, and worst that from {} to {}, by {}. Check \
         the units, the origin times and the phases.",
        run.time_text(misfit),
        run.time_text(usual),
        counted(gross, "pick"),
        name(&observed.event_names, pair.event as usize),
        name(&observed.station_names, pair.station as usize),
        run.time_text(miss(worst)),
    ))
}
