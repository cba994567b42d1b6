//! The kinds of survey that lithoray knows.

use serde::{Deserialize, Serialize};

/// A kind of survey. As an experiment's `preset`, it brings the defaults that suit it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SurveyKind {
    /// Local or regional earthquakes, which are relocated.
    Earthquakes,
    /// Shots and receivers along the ground, on a line or on a map.
    Refraction,
    /// Shots and receivers in wells.
    Crosshole,
    /// Distant earthquakes under an array, whose times count only relative to each other.
    Teleseismic,
    /// Times or velocities of surface waves, from a region to the globe.
    SurfaceWaves,
}

impl SurveyKind {
    /// Every kind of survey.
    pub const ALL: &[Self] = &[
        Self::Earthquakes,
        Self::Refraction,
        Self::Crosshole,
        Self::Teleseismic,
        Self::SurfaceWaves,
    ];

    /// Its name in an experiment.
    pub fn name(self) -> &'static str {
        match self {
            Self::Earthquakes => "earthquakes",
            Self::Refraction => "refraction",
            Self::Crosshole => "crosshole",
            Self::Teleseismic => "teleseismic",
            Self::SurfaceWaves => "surface-waves",
        }
    }

    /// Whether its rays bend in the model, from a start that is fitted first.
    pub fn is_local(self) -> bool {
        !matches!(self, Self::Teleseismic | Self::SurfaceWaves)
    }
}
