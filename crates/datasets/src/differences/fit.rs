//! The differential times of a run, and how it fits them.

use artifact::{DifferenceKind, Differences, Role, Stored};

/// A cross-correlation time that is off by so many standard deviations has locked on to another cycle.
const CYCLE_SKIP: f64 = 5.0;

/// How a model fits differential times. Each list has an element for each difference.
#[derive(Clone)]
pub struct DifferenceFit {
    /// As they were read or formed.
    pub differences: Stored<Differences>,
    /// Whether it was fitted or held out.
    pub roles: Vec<Role>,
    /// Observed less predicted, at the start of the passes.
    pub before: Vec<f32>,
    /// Observed less predicted, in the final model.
    pub residuals: Vec<f64>,
    /// The estimated standard deviations.
    pub sigmas: Vec<f32>,
    /// The robust weights, from 0 to 1.
    pub weights: Vec<f32>,
}

impl DifferenceFit {
    /// Whether a difference is taken for a cycle skip.
    pub fn is_cycle_skip(&self, row: usize) -> bool {
        self.differences.kinds[row] == DifferenceKind::Correlation
            && self.residuals[row].abs() > CYCLE_SKIP * f64::from(self.sigmas[row])
    }

    /// The rows of one kind and role.
    pub fn rows(&self, kind: DifferenceKind, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len())
            .filter(move |&row| self.differences.kinds[row] == kind && self.roles[row] == role)
    }
}
