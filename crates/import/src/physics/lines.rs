//! Files that have the same coordinates, but not the same ground: separate lines, each with its own
//! chainage, or surveys of different times.

use std::path::PathBuf;

use formats::Pick;
use model::statistics::interpolated::median;
use model::statistics::{range, rounded};
use model::{InputError, Point, distance};

use super::rays::{Ray, files, is_timed};
use crate::Result;
use crate::survey::LocatedPicks;

/// So many pairs of files are compared, by so many picks of the second against so many of the first.
const FILE_PAIRS: usize = 20;
const PROBES: usize = 200;
const SEARCHED: usize = 10_000;
/// Fewer common paths tell nothing.
const MIN_PATHS: usize = 20;
/// Two paths are alike if their ends lie within this fraction of their length.
const ALIKE: f64 = 0.1;
/// The fraction of their times by which the same paths, and paths that are alike, may differ as a rule.
const SAME_PATH_TOLERANCE: f64 = 0.03;
const ALIKE_PATH_TOLERANCE: f64 = 0.1;

/// Refuses neighbouring files of a survey in x and y that contradict each other.
pub(super) fn refuse_separate(survey: &LocatedPicks, paths: &[PathBuf]) -> Result<()> {
    if survey.geographic || survey.stride == 0 {
        return Ok(());
    }
    for pair in files(survey).windows(2).take(FILE_PAIRS) {
        let [first, second] = [&pair[0], &pair[1]].map(|(_, picks)| {
            let is_sound = |pick: &&Pick| is_timed(pick) && pick.time > 0.0;
            let picks = survey.picks[picks.clone()].iter().filter(is_sound).take(SEARCHED);
            Vec::from_iter(picks.map(|pick| Ray::new(survey, pick)))
        });
        let in_heights = step_in_ground(&first, &second).map(|step| {
            format!(
                "{} {} in the height of the ground",
                rounded(step, 2),
                survey.units.length.symbol()
            )
        });
        let in_times = || {
            let step = rounded(step_in_time(&first, &second)?, 2);
            Some(format!("{step} {} on the same paths", survey.units.time.symbol()))
        };
        if let Some(step) = in_heights.or_else(in_times) {
            let [a, b] = [&pair[0], &pair[1]].map(|(file, _)| paths[*file].display());
            return Err(InputError::in_data(format!(
                "{a} and {b} disagree by {step}, so they are not one survey. If they are separate lines, invert each alone, or give them x and y on one map. If they are one line at two times, give them a column `epoch`. To fit them together all the same, give each a [[data]] of its own"
            )));
        }
    }
    Ok(())
}

/// How far the receivers of one line lie above or below those of another at the same x, if that is too
/// far for one ground.
fn step_in_ground(first: &[Ray], second: &[Ray]) -> Option<f64> {
    let ground = |rays: &[Ray]| {
        let mut places = Vec::from_iter(rays.iter().map(|ray| ray.ends[1]));
        places.sort_by(|a, b| a[0].total_cmp(&b[0]));
        places.dedup();
        let is_line = places.windows(2).all(|two| two[0][0] < two[1][0] && two[0][1] == two[1][1]);
        let [from, to] = range(places.iter().map(|place| place[0]));
        let [top, bottom] = range(places.iter().map(|place| place[2]));
        let is_level = |ray: &Ray| (ray.ends[0][2] - ray.ends[1][2]).abs() < 0.5 * ray.offset;
        let has_shots = 2 * rays.iter().filter(|ray| is_level(ray)).count() > rays.len();
        (is_line && has_shots && bottom - top < to - from).then_some((places, to - from))
    };
    let ((first, length), (second, _)) = ground(first).zip(ground(second))?;
    let step = |place: &Point| {
        let next = first.partition_point(|own| own[0] < place[0]);
        let (a, b) = (first.get(next.checked_sub(1)?)?, first.get(next)?);
        let z = a[2] + (b[2] - a[2]) * (place[0] - a[0]) / (b[0] - a[0]);
        (place[1] == a[1]).then_some((place[2] - z).abs())
    };
    let steps = Vec::from_iter(second.iter().filter_map(step));
    let usual = median(steps.iter().copied());
    (steps.len() >= 5 && usual > 0.02 * length).then_some(usual)
}

/// The median difference in time on common paths, if neither noise nor the paths' own differences explain it.
fn step_in_time(first: &[Ray], second: &[Ray]) -> Option<f64> {
    // How far its nearest path of the first file lies, and by what fraction that is faster.
    let compare = |ray: &Ray| {
        let apart = |other: &Ray| {
            let [a, b] = other.ends;
            let gap = |a, b| distance(ray.ends[0], a).max(distance(ray.ends[1], b));
            gap(a, b).min(gap(b, a)) / ray.length()
        };
        let is_kin =
            |other: &&Ray| (other.pick.phase, other.pick.set) == (ray.pick.phase, ray.pick.set);
        let others = first.iter().filter(is_kin).map(|other| (apart(other), other));
        let (apart, other) = others.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let expected = other.pick.time * ray.length() / other.length();
        (apart <= ALIKE).then_some((apart, 1.0 - expected / ray.pick.time, ray.pick.time))
    };
    let neighbours = second.windows(2).step_by(second.len().div_ceil(PROBES).max(1));
    let found = Vec::from_iter(neighbours.filter_map(|two| compare(&two[0]).zip(compare(&two[1]))));
    let same = Vec::from_iter(found.iter().filter(|(a, b)| a.0.max(b.0) < 1e-6));
    // Another ground changes neighbouring picks alike, and noise does not.
    let noise = median(same.iter().map(|(a, b)| (a.1 - b.1).abs()));
    let differ = median(same.iter().map(|(own, _)| own.1.abs()));
    // One shot may have been triggered late.
    let has_shots = |rays: &[Ray]| rays.iter().any(|ray| ray.ends[0] != rays[0].ends[0]);
    let disagree = match same.len() >= MIN_PATHS {
        true => differ > SAME_PATH_TOLERANCE.max(2.0 * noise),
        false => median(found.iter().map(|(own, _)| own.1)).abs() > ALIKE_PATH_TOLERANCE,
    };
    (disagree && found.len() >= MIN_PATHS && has_shots(first) && has_shots(second))
        .then(|| median(found.iter().map(|(own, _)| (own.1 * own.2).abs())))
}
