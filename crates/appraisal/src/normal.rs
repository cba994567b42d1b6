//! The normal equations `H x = g`, `H = BᵀB + LᵀL`, as products with `B` and `L`.

use invert::{LinearSystem, Linearised, Preconditioner, RightSides};
use solvers::{
    EntryMap, Limits, NormalEquations, NormalSolutions, Operator, Outcome, Penalty, RowMatrix,
    SparseMatrix, Weighted, Weights, dot, lane,
};

const MAX_ITERATIONS: usize = 3000;
/// The relative error of a solution is about this many times its relative residual.
const ERROR_PER_RESIDUAL: f64 = 30.0;

/// The linear problem that an inversion solves: to minimise `|d - B x|² + |L x|²`, for the model `P x`.
pub struct Normal<'a> {
    /// `B = W A P`. A row that is not fitted is zero.
    pub b: &'a Weighted<'a>,
    /// The diagonal of `P`.
    pub prior: &'a [f64],
    /// `d = W t`
    pub data: &'a [f64],
    /// The diagonal of `BᵀB`: above 0 for an unknown that a fitted row bears on.
    pub coverage: Vec<f64>,
    /// The diagonal of `LᵀL`.
    pub stiffness: Vec<f64>,
    /// The prior, if `P` is no diagonal. `prior` then holds the norms of its rows, and `coverage` is of those.
    pub(crate) operator: Option<&'a dyn prior::Prior>,
    pub(crate) system: LinearSystem<'a>,
    pub(crate) penalty: &'a Penalty,
    pub(crate) lambda: f64,
    /// Each iteration of a solve reports to it, which lets the caller cancel.
    pub(crate) progress: &'a dyn model::Progress,
}

impl<'a> Normal<'a> {
    pub(crate) fn new(linear: &'a Linearised<'a>, progress: &'a dyn model::Progress) -> Self {
        let &Linearised { ref b, ref prior, ref data, penalty, lambda, operator, system, .. } =
            linear;
        let mut coverage = vec![0.0; prior.len()];
        b.mapped_adjoint(EntryMap::Square, &vec![1.0; data.len()], &mut coverage);
        let mut stiffness = penalty.diagonal(0.0);
        for (j, fixed) in stiffness.iter_mut().enumerate() {
            *fixed = fixed.powi(2) + lambda * lambda * penalty.column_square(j);
        }
        Self { b, prior, data, coverage, stiffness, operator, system, penalty, lambda, progress }
    }

    /// `H⁻¹ g(k)` for `k` below `count`, at most 8, as one block, to a relative residual of `tolerance`.
    pub fn solve(
        &self,
        count: usize,
        g: &dyn Fn(usize) -> Vec<f64>,
        tolerance: f64,
    ) -> NormalSolutions {
        self.solve_with(self.b, count, g, tolerance)
    }

    /// `H⁻¹ g(k)` for another `B`, which may differ between the lanes of the padded block.
    pub(crate) fn solve_with(
        &self,
        b: &Weighted,
        count: usize,
        g: &dyn Fn(usize) -> Vec<f64>,
        tolerance: f64,
    ) -> NormalSolutions {
        let Self { penalty, lambda, ref coverage, ref stiffness, .. } = *self;
        let lambdas = &vec![lambda; count.next_power_of_two()];
        let (limits, on_step) =
            (Limits { iterations: MAX_ITERATIONS, tolerance }, || self.progress.advance(0));
        let (is_whitened, coarse) = match self.system.preconditioner(b, lambdas, true) {
            Preconditioner::Elimination(elimination) => {
                let sides = Vec::from_iter((0..count).map(g));
                let right_side = &|k| (sides.get(k).cloned().unwrap_or_default(), 0.0);
                let limits = Limits { tolerance: ERROR_PER_RESIDUAL * tolerance, ..limits };
                let block = RightSides { lambdas, right_side, start: None };
                let solved = elimination.solve(block, limits, &mut |_| on_step());
                let x = Vec::from_iter((0..count).map(|k| lane(&solved.model, lambdas.len(), k)));
                let energy = x.iter().zip(&sides).map(|(x, g)| dot(x, g)).sum();
                let converged = solved.outcomes.iter().all(Outcome::converged);
                return NormalSolutions { x, energy, converged };
            }
            Preconditioner::Diagonal(coarse) => (false, coarse),
            Preconditioner::None => (true, None),
        };
        let coarse = coarse.as_ref();
        NormalEquations { b, penalty, lambda, coverage, stiffness, is_whitened, coarse }
            .solve(count, g, limits, &on_step)
    }

    /// The number of unknowns.
    pub fn columns(&self) -> usize {
        self.prior.len()
    }

    /// Whether every unknown that is free to move is damped, so that `H` cannot be singular.
    pub fn is_damped(&self) -> bool {
        let dampings = self.penalty.diagonal(self.lambda);
        dampings.iter().zip(self.prior).all(|(&damping, &prior)| damping > 0.0 || prior == 0.0)
    }

    /// `B x`
    pub fn forward(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.data.len()];
        self.b.product(1, x, &mut y);
        y
    }

    /// `Bᵀ y`
    pub fn backward(&self, y: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.columns()];
        self.b.adjoint(1, y, &mut x);
        x
    }

    /// `BᵀB x`, for a vector or a block.
    pub fn gram(&self, x: &[f64]) -> Vec<f64> {
        let width = x.len() / self.columns().max(1);
        let (mut u, mut z) = (vec![0.0; self.data.len() * width], vec![0.0; x.len()]);
        self.b.fused(Weights::Unit, x, &vec![0.0; width], &mut u, &mut z);
        z
    }

    /// `d - B x`
    pub fn residuals(&self, x: &[f64]) -> Vec<f64> {
        self.data.iter().zip(self.forward(x)).map(|(d, predicted)| d - predicted).collect()
    }

    /// `P⁻¹ v`, with 0 where the prior pins an unknown.
    pub fn over_prior(&self, v: &[f64]) -> Vec<f64> {
        if let Some(prior) = self.operator {
            return prior.whiten(v);
        }
        v.iter().zip(self.prior).map(|(v, &p)| if p == 0.0 { 0.0 } else { v / p }).collect()
    }

    /// `P v`
    pub fn times_prior(&self, v: &[f64]) -> Vec<f64> {
        self.times_prior_block(1, v)
    }

    /// `P v` for a block.
    pub(crate) fn times_prior_block(&self, width: usize, v: &[f64]) -> Vec<f64> {
        let mut model: Vec<f64> =
            v.iter().enumerate().map(|(at, v)| v * self.prior[at / width]).collect();
        self.root().inspect(|root| root.product(width, v, &mut model));
        model
    }

    /// `P`, if it is no diagonal, and so `B` has no sparse rows.
    pub fn root(&self) -> Option<&'a dyn Operator> {
        self.operator?.root()
    }

    /// The rows of `L`.
    pub(crate) fn regulariser(&self) -> SparseMatrix {
        self.penalty.rows(&self.penalty.diagonal(self.lambda), self.lambda)
    }
}
