//! The velocity models in which rays are traced, which are also the content of model.bin.

use model::{Grid, Phase, VelocityModel};
use rayon::prelude::*;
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

    /// Whether any model has a part on a grid.
    pub fn has_perturbations(&self) -> bool {
        self.models.iter().any(|model| !model.perturbations.is_empty())
    }

    /// The slowness of each cell, phase after phase. A grid without a z axis lies at the depth `level`.
    pub fn cell_slowness(&self, grid: &Grid, level: f64) -> Vec<f64> {
        let cells = grid.cells();
        let columns = (0..cells * self.models.len()).into_par_iter().with_min_len(4096);
        columns.map(|j| self.models[j / cells].cell_slowness(grid, j % cells, level)).collect()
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
