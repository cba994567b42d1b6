//! The ways to place sources and receivers, a file for each.

mod line;
mod plane_waves;
mod random;
mod sides;

use model::{Grid, InputError, Point};
use serde::{Deserialize, Serialize};

use crate::space::Space;

/// The most rays, sources or receivers that a survey may have.
const MAX_COUNT: usize = 200_000_000;

/// `[synthetic.survey]`
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "layout", rename_all = "kebab-case")]
pub(crate) enum Layout {
    Random(random::Random),
    Sides(sides::Sides),
    PlaneWaves(plane_waves::PlaneWaves),
    Line(line::Line),
}

/// Sources, receivers, and the pairs of them that are timed. Some may be in no pair.
pub(crate) struct Plan {
    pub(crate) sources: Vec<Point>,
    pub(crate) receivers: Vec<Point>,
    pub(crate) pairs: Vec<[u32; 2]>,
}

impl Default for Layout {
    fn default() -> Self {
        Self::Random(random::Random::default())
    }
}

impl Layout {
    /// Whether the sources are earthquakes, whose places and times can be in error.
    pub(crate) fn has_earthquakes(&self) -> bool {
        matches!(self, Self::Random(_))
    }

    pub(crate) fn validate(&self) -> Result<(), InputError> {
        match self {
            Self::Random(random) => random.validate(),
            Self::Sides(sides) => sides.validate(),
            Self::PlaneWaves(waves) => waves.validate(),
            Self::Line(line) => line.validate(),
        }
    }

    /// The layout with the defaults that depend on the cells, after which only the box counts.
    pub(crate) fn resolved(&self, grid: &Grid) -> Self {
        match self {
            Self::PlaneWaves(waves) => Self::PlaneWaves(waves.resolved(grid)),
            other => other.clone(),
        }
    }

    pub(crate) fn plan(&self, space: &Space, seed: u64) -> Result<Plan, InputError> {
        match self {
            Self::Random(random) => random.plan(space, seed),
            Self::Sides(sides) => sides.plan(space),
            Self::PlaneWaves(waves) => waves.plan(space),
            Self::Line(line) => line.plan(space),
        }
    }
}

fn fault(key: &str, cause: impl Into<String>) -> InputError {
    InputError::setting(format!("synthetic.survey.{key}"), cause)
}

fn require_count(key: &str, count: usize) -> Result<(), InputError> {
    if (1..=MAX_COUNT).contains(&count) {
        return Ok(());
    }
    Err(fault(key, format!("must be from 1 to {MAX_COUNT}, not {count}")))
}

/// Refuses a survey that is too large before any room is taken for it.
fn limit_rays(key: &str, rays: f64) -> Result<(), InputError> {
    if rays <= MAX_COUNT as f64 {
        return Ok(());
    }
    Err(fault(key, format!("makes {rays} rays, and the limit is {MAX_COUNT}")))
}

/// `count` evenly spaced shares from 0 to 1; a single one is 1/2.
fn evenly(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| if count == 1 { 0.5 } else { index as f64 / (count - 1) as f64 })
}
