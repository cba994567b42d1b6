//! The velocity models in which rays are traced, which are also the content of model.bin.

use model::{Phase, VelocityModel};
use serde::{Deserialize, Serialize};

/// A velocity model for each phase of a geometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Velocity {
    /// The frame in which the models stand.
    pub frame: model::Frame,
    /// The phases, as [`Geometry::phases`](crate::Geometry::phases) lists them.
    pub phases: Vec<Phase>,
    /// One for each phase. All have the same surface.
    pub models: Vec<VelocityModel>,
}

impl Velocity {
    /// The model of a phase, which must be one of [`Velocity::phases`].
    pub fn of(&self, phase: Phase) -> &VelocityModel {
        &self.models[self.slot(phase)]
    }

    /// The place of a phase in [`Velocity::phases`].
    pub fn slot(&self, phase: Phase) -> usize {
        slot(phase, self.models.len())
    }
}

/// The place of a phase in a list of one entry for each phase present.
pub(super) fn slot(phase: Phase, phases: usize) -> usize {
    usize::from(phase == Phase::S && phases > 1)
}
