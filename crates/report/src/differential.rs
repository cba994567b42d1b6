//! The differential times of a run, and how it fits them.

use artifact::{DifferenceKind, Differences, Role, Stored};
use model::Phase;

use crate::Run;

/// A cross-correlation time that is off by so many standard deviations has locked on to another cycle.
const CYCLE_SKIP: f64 = 5.0;

/// Each list has an element for each difference.
#[derive(Clone)]
pub struct Differential {
    /// As they were read or formed.
    pub differences: Stored<Differences>,
    /// Whether it was fitted or held out.
    pub roles: Vec<Role>,
    /// Observed less predicted, at the start of the passes.
    pub before: Vec<f32>,
    /// The same for the final model.
    pub residuals: Vec<f64>,
    /// The estimated standard deviations.
    pub sigmas: Vec<f32>,
    /// The robust weights, from 0 to 1.
    pub weights: Vec<f32>,
}

impl std::fmt::Debug for Differential {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} differential times", self.roles.len())
    }
}

impl Differential {
    /// Whether a difference is taken for a cycle skip.
    pub fn is_cycle_skip(&self, row: usize) -> bool {
        self.differences.kinds[row] == DifferenceKind::Correlation
            && self.residuals[row].abs() > CYCLE_SKIP * f64::from(self.sigmas[row])
    }

    /// The wave of a difference.
    pub fn phase(&self, run: &Run, row: usize) -> Phase {
        let ray = self.differences.rays[row][0] as usize;
        run.geometry.as_ref().map_or(Phase::P, |geometry| geometry.pairs[ray].phase)
    }
}
