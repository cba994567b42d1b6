//! Signs that a table's z points up, though it was read as depth. Mirrored ends give the same times,
//! so only the shape of the survey can tell.

use artifact::Note;
use model::statistics::{interpolated::median, range, rounded};
use model::{Point, offset};

use crate::statistics::sample;
use crate::survey::LocatedPicks;
use crate::topography::STEEPEST_SLOPE;

/// Enough rays to show whether their ends hang in boreholes.
const RAYS: usize = 200;
const ADVICE: &str = "z is read as depth, positive down. If it is a height, call the columns `source_elevation` and `receiver_elevation`; if not, `source_depth` and `receiver_depth`.";

pub(super) fn warning(survey: &LocatedPicks) -> Option<Note> {
    if !survey.z_assumed || survey.picks.is_empty() {
        return None;
    }
    let step = sample(&survey.picks).count().div_ceil(RAYS);
    let rays = Vec::from_iter(sample(&survey.picks).step_by(step).map(|pick| survey.ends(pick)));
    let ends: &[Point] = rays.as_flattened();
    let [top, bottom] = range(ends.iter().map(|end| end[2]));
    let width = ends.iter().map(|end| offset(ends[0], *end)).fold(0.0, f64::max);
    let [highest, lowest] = range(rays.iter().map(|ray| ray[1][2]));
    // Earthquakes lie below their stations, and have their own checks.
    let slack = 0.05 * width;
    if !(highest - slack..=lowest + slack).contains(&median(rays.iter().map(|ray| ray[0][2]))) {
        return None;
    }
    let is_walkable = |a: &Point| {
        ends.iter().all(|b| (a[2] - b[2]).abs() <= STEEPEST_SLOPE * offset(*a, *b) + 0.01 * width)
    };
    let (on_ground, size) = (ends.iter().all(is_walkable), width.max(bottom - top));
    let sign = if top > if on_ground { slack } else { 3.0 * size } {
        format!(
            "The whole survey lies {} {} or more below sea level.",
            rounded(top, 4),
            survey.units.length.symbol()
        )
    } else if !on_ground && top < 0.0 && (-size..=0.0).contains(&bottom) {
        "All depths are negative, so the boreholes rise from the datum and the model may be upside down.".into()
    } else {
        return None;
    };
    Some(Note::warning(format!("{sign} {ADVICE}")))
}
