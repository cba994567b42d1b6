//! Teleseisms, whose times may count from any moment, are judged by how they change across the array.

use std::ops::Range;

use artifact::Note;
use model::InputError;
use model::statistics::{interpolated::median, rounded};

use super::rays::{gathers, scale_times};
use crate::Result;
use crate::survey::LocatedPicks;

/// The horizontal slowness of a first arrival in s/km, from PKIKP to regional S.
const SLOWNESS: Range<f64> = 0.01..0.3;
/// Two stations' residuals differ by less than so many seconds, as a rule.
const LARGEST_RESIDUAL: f64 = 5.0;
/// Fewer pairs of picks tell nothing.
const MIN_PAIRS: usize = 10;

/// Between two stations of an event that lie well apart: the median slowness in s/km, and the median
/// difference in s.
fn moveout(survey: &LocatedPicks) -> Option<[f64; 2]> {
    let (km, second) = (survey.units.length.metres() / 1e3, survey.units.time.per_second());
    let (mut rays, mut steps) = (gathers(survey), Vec::new());
    for gather in rays.chunk_by_mut(|a, b| a.pick.event == b.pick.event) {
        gather.sort_by(|a, b| a.offset.total_cmp(&b.offset));
        let (near, far) = gather.split_at(gather.len() / 2);
        let pairs = near.iter().zip(far).filter(|(near, far)| far.offset > near.offset);
        steps.extend(pairs.map(|(near, far)| {
            [km * (far.offset - near.offset), (far.pick.time - near.pick.time) / second]
        }));
    }
    let slowness = median(steps.iter().map(|[length, time]| time / length));
    (steps.len() >= MIN_PAIRS).then(|| [slowness, median(steps.iter().map(|step| step[1].abs()))])
}

/// Refuses times that are no travel times, as `found` says of their speed, unless they move out like those.
pub(super) fn check_relative_times(survey: &LocatedPicks, found: &str) -> Result<()> {
    match moveout(survey) {
        Some([slowness, _]) if !SLOWNESS.contains(&slowness) => Err(InputError::in_data(format!(
            "the {found}, and across the array the times rise by {} s/km, so they cannot belong to these distances. If they are residuals, call their column `residual`; if not, check the places of the events",
            rounded(slowness, 2)
        ))),
        _ => Ok(()),
    }
}

/// Takes residuals that are far too large as milliseconds, unless they are travel times.
pub(super) fn check_residuals(survey: &mut LocatedPicks) -> Result<()> {
    let Some([slowness, step]) = moveout(survey).filter(|found| found[1] > LARGEST_RESIDUAL) else {
        return Ok(());
    };
    let found = format!("residuals of one event differ by a median of {} s", rounded(step, 3));
    let size = median(gathers(survey).iter().map(|ray| ray.pick.time));
    let is_centred = size.abs() < 3.0 * step * survey.units.time.per_second();
    if SLOWNESS.contains(&slowness) && !is_centred {
        let cause = "and rise with distance, so they are travel times: call their column `time`";
        return Err(InputError::in_data(format!("the {found} {cause}")));
    } else if !(20.0..1e3 * LARGEST_RESIDUAL).contains(&step) {
        let cause = "which no structure can cause. Check their unit, and the phases";
        return Err(InputError::in_data(format!("the {found}, {cause}")));
    }
    scale_times(&mut survey.picks, 1e-3);
    survey.notes.push(Note::warning(format!(
        "The {found}, so they are in milliseconds, and are taken so."
    )));
    Ok(())
}
