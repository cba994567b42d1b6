//! Travel times that show a fault of the clocks: a time zone, a flipped sign, or lost decimals.

use std::collections::BTreeMap;

use artifact::{Measure, Note};
use formats::Pick;
use model::{InputError, TimeUnit};

use super::evidence::ENOUGH_PICKS;
use super::rays::{Ray, is_timed, rays_of};
use crate::Result;
use crate::statistics::sample;
use crate::survey::LocatedPicks;

/// Time zones are multiples of so many seconds, up to so many of those.
const ZONE_STEP: f64 = 900.0;
const MAX_ZONE_STEPS: f64 = 56.0;
/// A catalogue has no more zones than these: its own, summer time, and those of a neighbour.
const MAX_ZONES: usize = 4;
/// Fewer picks are wild ones, and show no zone.
const MIN_ZONED_PICKS: usize = 5;
/// The mean speeds from an earthquake to a station, in m/s.
const EARTHQUAKE_SPEEDS: std::ops::Range<f64> = 500.0..14e3;

/// Takes whole time zones off the travel times that cannot be true, if nearly all of those then can.
/// Each pick has its own zone, as summer time begins and some stations keep local time.
pub(super) fn remove_time_zones(survey: &mut LocatedPicks) {
    if survey.measure != Measure::Times {
        return;
    }
    let (step, si) = (ZONE_STEP * survey.units.time.per_second(), survey.units.metres_per_second());
    let (mut impossible, mut zoned, mut counts) = (0, Vec::new(), BTreeMap::<i32, usize>::new());
    let is_long = |(_, pick): &(usize, &Pick)| is_timed(pick) && pick.time.abs() > 0.5 * step;
    for (index, pick) in survey.picks.iter().enumerate().filter(is_long) {
        let length = Ray::new(survey, pick).length();
        if si * length / pick.time < EARTHQUAKE_SPEEDS.start {
            impossible += 1;
            let steps = (pick.time / step).floor();
            let speed = si * length / (pick.time - steps * step);
            if steps.abs() <= MAX_ZONE_STEPS && EARTHQUAKE_SPEEDS.contains(&speed) {
                zoned.push((index, steps));
                *counts.entry(steps as i32).or_default() += 1;
            }
        }
    }
    if zoned.len() < MIN_ZONED_PICKS
        || 10 * zoned.len() < 9 * impossible
        || counts.len() > MAX_ZONES
    {
        return;
    }
    zoned.iter().for_each(|&(index, steps)| survey.picks[index].time -= steps * step);
    let told = counts.iter().map(|(&steps, count)| {
        format!("{count} travel times are close to {} s", f64::from(steps) * ZONE_STEP)
    });
    survey.notes.push(Note::warning(format!(
        "{}. Arrivals and origins must be in different time zones, so that offset is taken off. The origin times stay as they are given.",
        Vec::from_iter(told).join(", and ")
    )));
}

pub(super) fn refuse_negative_times(survey: &LocatedPicks) -> Result<()> {
    // Tables mark a missing pick by a negative whole number.
    let timed = || sample(&survey.picks).filter(|pick| is_timed(pick) && pick.time.fract() != 0.0);
    if 2 * timed().filter(|pick| pick.time < 0.0).count() > timed().count() {
        return Err(InputError::in_data(
            "most travel times are negative. It seems that their sign is flipped, that origin and arrival are swapped, or that their clocks differ",
        ));
    }
    Ok(())
}

pub(super) fn warning_of_rounding(survey: &LocatedPicks) -> Option<Note> {
    let rays = rays_of(survey, &survey.picks);
    let are_whole = rays.len() >= ENOUGH_PICKS
        && survey.units.time == TimeUnit::Second
        && rays.iter().all(|ray| ray.pick.time.fract() == 0.0 && ray.pick.time < 100.0);
    let text = "All travel times are whole seconds. It seems that their decimals were lost, as happens to dates in a spreadsheet.";
    are_whole.then(|| Note::warning(text))
}
