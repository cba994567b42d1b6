//! The ways to place sources and receivers, a file for each.

mod line;
mod pairs;
mod plane_waves;
mod random;
mod sides;

use model::{Grid, InputError};
use serde::{Deserialize, Serialize};

use crate::space::Space;
pub(crate) use pairs::PlacedEnds;

/// `[synthetic.survey]`
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "layout", rename_all = "kebab-case")]
pub(crate) enum Layout {
    Random(random::Random),
    Sides(sides::Sides),
    PlaneWaves(plane_waves::PlaneWaves),
    Line(line::Line),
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

    pub(crate) fn plan(&self, space: &Space, seed: u64) -> Result<PlacedEnds, InputError> {
        match self {
            Self::Random(random) => random.plan(space, seed),
            Self::Sides(sides) => sides.plan(space),
            Self::PlaneWaves(waves) => waves.plan(space),
            Self::Line(line) => line.plan(space),
        }
    }
}
