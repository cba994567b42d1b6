//! The least `|d - B x|² + |L x|²` for a block of weighted data, by the solver that suits the problem.

use solvers::{
    Limits, Observer, Operator, Penalty, RowPartition, Solved, Stacked, Start, interleave, lsqr,
};

use crate::{Elimination, Task};

/// LSQR's tolerance bounds a gradient. The model's relative error is about this many times as large.
const ERROR_PER_TOLERANCE: f64 = 5000.0;

/// A weighted and regularised problem, without its data.
#[derive(Clone, Copy)]
pub struct LeastSquares<'a> {
    /// `B`
    pub b: &'a dyn Operator,
    /// `L`
    pub penalty: &'a Penalty,
    /// What takes the place of LSQR, if anything.
    pub elimination: Option<&'a Elimination<'a>>,
}

impl LeastSquares<'_> {
    /// Solves for `data(k)` with `lambdas[k]`, of which there are 1, 2, 4 or 8.
    pub fn solve(
        &self,
        lambdas: &[f64],
        data: &dyn Fn(usize) -> Vec<f64>,
        start: Option<&[f64]>,
        limits: Limits,
        observe: &mut Observer,
    ) -> Solved {
        let Some(elimination) = self.elimination else {
            let width = lambdas.len();
            let data = &interleave(&Vec::from_iter((0..width).map(data)), self.b.rows());
            let stacked = Stacked::new(self.b, self.penalty, lambdas);
            return lsqr(&stacked, Start { width, data, model: start }, limits, observe);
        };
        let right_side = &|k: usize| {
            let (data, mut g) = (data(k), vec![0.0; self.b.columns()]);
            self.b.adjoint(1, &data, &mut g);
            (g, RowPartition::of(self.b).dot(&data, &data))
        };
        let (accuracy, iterations) = (ERROR_PER_TOLERANCE * limits.tolerance, limits.iterations);
        elimination.solve(Task { lambdas, right_side, start, accuracy, iterations }, observe)
    }
}
