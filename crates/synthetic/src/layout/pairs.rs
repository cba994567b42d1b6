//! What every layout makes, and the checks that they have in common.

use model::{InputError, Point};

/// The most rays, sources or receivers that a survey may have.
const MAX_COUNT: usize = 200_000_000;

/// Sources, receivers, and the pairs of them that are timed. Some may be in no pair.
pub(crate) struct PlacedEnds {
    pub(crate) sources: Vec<Point>,
    pub(crate) receivers: Vec<Point>,
    pub(crate) pairs: Vec<[u32; 2]>,
}

pub(super) fn fault(key: &str, cause: impl Into<String>) -> InputError {
    InputError::setting(format!("synthetic.survey.{key}"), cause)
}

pub(super) fn require_count(key: &str, count: usize) -> Result<(), InputError> {
    if (1..=MAX_COUNT).contains(&count) {
        return Ok(());
    }
    Err(fault(key, format!("must be from 1 to {MAX_COUNT}, not {count}")))
}

/// Refuses a survey that is too large before any room is taken for it.
pub(super) fn limit_rays(key: &str, rays: f64) -> Result<(), InputError> {
    if rays <= MAX_COUNT as f64 {
        return Ok(());
    }
    Err(fault(key, format!("makes {rays} rays, and the limit is {MAX_COUNT}")))
}

/// `count` evenly spaced fractions from 0 to 1; a single one is 1/2.
pub(super) fn evenly(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| if count == 1 { 0.5 } else { index as f64 / (count - 1) as f64 })
}
