//! The unknowns of a pass: the perturbation itself, or the logarithm of slowness.
//!
//! With `x = ln(s / reference)`, the derivative of `s` by `x` is `s`. So a problem whose relative
//! prior scales by the slowness `s₀` of the last model has the unknowns `s₀ x`, and regularises `x`.

use artifact::Stored;
use invert::Problem;

/// Turns the unknowns of each pass into perturbations of the reference, and back.
#[derive(Clone, Copy)]
pub(super) struct Unknowns<'a> {
    first: &'a Problem,
    /// The reference slowness of the columns that are logarithmic: all cells, or none.
    reference: &'a [f64],
}

impl<'a> Unknowns<'a> {
    pub(super) fn new(first: &'a Problem, logarithmic: bool) -> Self {
        Self { first, reference: if logarithmic { &first.reference_slowness } else { &[] } }
    }

    /// The first problem, with the unknowns that hold about `model`, which is also its start.
    pub(super) fn about(&self, model: &[f64]) -> Problem {
        let mut problem = self.first.clone();
        if !self.reference.is_empty() {
            let slowness = self.reference.iter().zip(model).map(|(s, ds)| s + ds);
            problem.reference_slowness = Stored::by_content(slowness.collect());
            let truth = self.first.truth.as_ref().map(|truth| self.of(truth, &problem));
            problem.truth = truth.map(Stored::by_content);
        }
        problem.start = Some(Stored::by_content(self.of(model, &problem)));
        problem
    }

    /// The unknowns of `problem` that stand for a perturbation.
    pub(super) fn of(&self, model: &[f64], problem: &Problem) -> Vec<f64> {
        let mut unknowns = model.to_vec();
        for (value, (reference, scale)) in unknowns.iter_mut().zip(self.scales(problem)) {
            *value = scale * (*value / reference).ln_1p();
        }
        unknowns
    }

    /// The perturbation that the unknowns of `problem` stand for.
    pub(super) fn model(&self, mut unknowns: Vec<f64>, problem: &Problem) -> Vec<f64> {
        for (value, (reference, scale)) in unknowns.iter_mut().zip(self.scales(problem)) {
            *value = reference * (*value / scale).exp_m1();
        }
        unknowns
    }

    fn scales(&self, problem: &'a Problem) -> impl Iterator<Item = (&'a f64, &'a f64)> {
        self.reference.iter().zip(problem.reference_slowness.iter())
    }
}
