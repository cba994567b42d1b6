//! Resampled least-squares models, as shifts from the model of all data.
//!
//! With each row counted `N` times, and the residuals `r` of the minimiser, it moves by the `δ` of
//! `(Bᵀ N B + LᵀL) δ = Bᵀ (N - I) r`. A few digits of `δ` take half the iterations of a whole model
//! that is accurate enough to show them.

use invert::Case;
use solvers::{Operator, Weighted, lane};

use crate::SolvedInversion;

impl SolvedInversion<'_> {
    /// The models of the same data, for up to 8 lists of how many times each row counts.
    pub fn invert_resampled(&self, counts: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let cases = counts.iter().map(|counts| Case { data: None, counts: Some(counts) });
        self.shifted(counts).unwrap_or_else(|| self.invert(cases))
    }

    /// The model for each of up to 8 lists of counts, unless it takes the solver to find them.
    fn shifted(&self, counts: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
        let (normal, weights, tolerance) =
            (&self.normal, self.weights?, self.plan.shift_tolerance?);
        let width = counts.len().next_power_of_two();
        let block = |factors: &[f64], of_count: fn(f64) -> f64| {
            let mut block = vec![0.0; factors.len() * width];
            for (row, (lanes, factor)) in block.chunks_mut(width).zip(factors).enumerate() {
                for (lane, n) in lanes.iter_mut().zip(counts) {
                    *lane = factor * of_count(n[row]);
                }
            }
            block
        };
        let whole = self.model();
        let residuals = normal.residuals(&normal.over_prior(whole));
        let mut g = vec![0.0; normal.columns() * width];
        normal.b.adjoint(width, &block(&residuals, |n| n - 1.0), &mut g);
        let prior = normal.prior.iter().any(|&prior| prior != 1.0).then_some(normal.prior);
        let b = Weighted::new(&*self.problem.matrix.a, block(weights, f64::sqrt), prior);
        let solved = normal.solve_with(&b, counts.len(), &|k| lane(&g, width, k), tolerance);
        let model = |shift: &Vec<f64>| {
            normal.times_prior(shift).iter().zip(whole).map(|(shift, m)| m + shift).collect()
        };
        solved.converged.then(|| solved.x.iter().map(model).collect())
    }
}
