//! The least `|d - B x|² + |L x|²` for a block of weighted data, with the preconditioner that suits it.

use std::borrow::Cow;

use solvers::{
    Limits, Observer, Operator, RowPartition, Solved, Stacked, Start, Svd, Weighted, column_scales,
    interleave, lane, scaled_lsqr,
};

use crate::choices::Solver;
use crate::elimination::RightSides;
use crate::plan::MAX_ITERATIONS;
use crate::preconditioner::{LinearSystem, Preconditioner};

/// LSQR's tolerance bounds a gradient. The model's relative error is about this many times as large.
const ERROR_PER_TOLERANCE: f64 = 5000.0;
/// A looser tolerance may be meant to stop the solver early.
const TIGHT_TOLERANCE: f64 = 1e-6;

/// A block of 1, 2, 4 or 8 least-squares problems.
#[derive(Clone, Copy)]
pub struct LeastSquares<'a> {
    /// The method, unless the hypocentres are eliminated.
    pub solver: Solver,
    /// `B`
    pub b: &'a Weighted<'a>,
    /// The λ of each.
    pub lambdas: &'a [f64],
    /// Each `d`.
    pub data: WeightedData<'a>,
    /// The first `x`, interleaved.
    pub start: Option<&'a [f64]>,
    /// When to stop.
    pub limits: Limits,
}

/// The weighted data of a block.
#[derive(Clone, Copy)]
pub enum WeightedData<'a> {
    /// All lanes, interleaved.
    Block(&'a [f64]),
    /// Makes one lane, so that a solver that can need hold only one at a time.
    Each(&'a dyn Fn(usize) -> Vec<f64>),
}

impl LinearSystem<'_> {
    /// Solves a block. Also returns the singular values, if the solver finds them.
    pub fn least_squares(&self, block: LeastSquares, observe: &mut Observer) -> (Solved, Vec<f64>) {
        let LeastSquares { solver, b, lambdas, data, start, limits } = block;
        let (width, penalty) = (lambdas.len(), self.prior.penalty());
        let preconditioner = self.preconditioner(b, lambdas, self.only_limit_matters(&block));
        let coarse = match &preconditioner {
            Preconditioner::Elimination(elimination) => {
                let right_side = &|k: usize| {
                    let (data, mut g) = (data.lane(width, k), vec![0.0; b.columns()]);
                    b.adjoint(1, &data, &mut g);
                    (g, RowPartition::of(b).dot(&data, &data))
                };
                let limits = Limits { tolerance: ERROR_PER_TOLERANCE * limits.tolerance, ..limits };
                let sides = RightSides { lambdas, right_side, start };
                return (elimination.solve(sides, limits, observe), Vec::new());
            }
            Preconditioner::Diagonal(coarse) => Some(coarse.as_ref()),
            Preconditioner::None => None,
        };
        let (stacked, data) = (Stacked::new(b, penalty, lambdas), &data.block(width, b.rows()));
        let start = Start { width, data, model: start };
        if let Some(coarse) = coarse
            && let Some(scales) = column_scales(self.coverage(), penalty, lambdas)
        {
            return (scaled_lsqr(&stacked, (&scales, coarse), start, limits, observe), Vec::new());
        }
        let iterate = match solver {
            Solver::Svd => {
                let (a, damping): (&dyn Operator, f64) = match penalty.uniform() {
                    Some(damping) => (b, damping * lambdas[0]),
                    None => (&stacked, 0.0),
                };
                let svd = Svd { damping, rank: self.plan.rank, seed: self.problem.seed };
                return svd.solve(a, data, limits, observe);
            }
            Solver::Cgls => solvers::cgls,
            Solver::Lanczos => solvers::lanczos,
            _ => solvers::lsqr,
        };
        (iterate(&stacked, start, limits, observe), Vec::new())
    }

    /// Whether LSQR runs until it has converged, and no pass follows: bending magnifies a model's last digits.
    fn only_limit_matters(&self, block: &LeastSquares) -> bool {
        block.solver == Solver::Lsqr
            && block.limits.iterations >= MAX_ITERATIONS
            && (f64::MIN_POSITIVE..=TIGHT_TOLERANCE).contains(&self.plan.limits.tolerance)
            && self.plan.single_pass
    }
}

impl<'a> WeightedData<'a> {
    fn lane(self, width: usize, k: usize) -> Vec<f64> {
        match self {
            Self::Block(block) => lane(block, width, k),
            Self::Each(data) => data(k),
        }
    }

    fn block(self, width: usize, rows: usize) -> Cow<'a, [f64]> {
        match self {
            Self::Block(block) => block.into(),
            Self::Each(data) => interleave(&Vec::from_iter((0..width).map(data)), rows).into(),
        }
    }
}
