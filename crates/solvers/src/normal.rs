//! The normal equations at any size, by conjugate gradients. Their preconditioner `M⁻¹` is a diagonal, plus
//! the coarse grids of a volume.
//!
//! LSQR would hold two more vectors of `L`'s rows for each right-hand side, and could not take one
//! that is no back-projection.
//!
//! Where few digits are wanted, the steps take rough products. Their result is checked with one exact
//! product, and refined with more if it falls short.

use std::array::from_fn;

use crate::coarse::CoarseGrids;
use crate::conjugate::{Coupling, Preconditioned, conjugate_gradients};
use crate::iteration::Limits;
use crate::lanes::{BLOCK, PerLane, Tile, combine, dots, in_pieces, scale_rows};
use crate::operator::{Operator, Weights};
use crate::penalty::Penalty;
use crate::scaled::preconditioning_diagonal;
use crate::tall::Square;
use crate::with_width;

/// A relative residual this small is rounding error, from which further steps would diverge.
const ROUNDING: f64 = 1e-13;
/// Rough products serve while the tolerance is at least this times the trace of `H` over that of `LᵀL`.
const ROUGH_PRODUCT_ERROR: f64 = 1e-6;
/// Coarse grids leave none of the smooth errors that a residual hides. The same error then has a residual
/// about six times as large, and this much is allowed.
const SLACK_OF_COARSE: f64 = 4.0;

/// `H x = g` for `H = BᵀB + LᵀL`.
#[derive(Clone, Copy)]
pub struct NormalEquations<'a> {
    /// `B`, which may differ between the lanes of a block.
    pub b: &'a dyn Operator,
    /// `L`, as a function of λ.
    pub penalty: &'a Penalty,
    /// The λ of all lanes.
    pub lambda: f64,
    /// The diagonal of `BᵀB`, or its like if the unknowns are whitened.
    pub coverage: &'a [f64],
    /// The diagonal of `LᵀL`.
    pub stiffness: &'a [f64],
    /// Whether a prior that is no diagonal has whitened the unknowns. Scaling by `coverage` would undo that.
    pub is_whitened: bool,
    /// The coarse grids of the preconditioner.
    pub coarse: Option<&'a CoarseGrids>,
}

/// Solutions of the normal equations.
pub struct NormalSolutions {
    /// One for each right-hand side.
    pub x: Vec<Vec<f64>>,
    /// The sum of their `xᵀ H x`.
    pub energy: f64,
    /// Whether all met the tolerance.
    pub converged: bool,
}

/// The state of a solve.
struct Iteration<'a> {
    equations: NormalEquations<'a>,
    width: usize,
    limits: Limits,
    /// The diagonal part of `M⁻¹`.
    scales: Vec<f64>,
    is_rough: bool,
    x: Vec<f64>,
    /// The part of `rᵀ M⁻¹ r` that the diagonal gives, and its first value.
    gamma: PerLane,
    first_gamma: Option<PerLane>,
    /// `|x|²` after each step that a lane has taken.
    lengths: [Vec<f64>; BLOCK],
    active: [bool; BLOCK],
    work: Vec<f64>,
    on_grids: Vec<f64>,
    on_step: &'a dyn Fn(),
}

impl NormalEquations<'_> {
    /// `H⁻¹ g(k)` for `k` below `count`, at most 8, as one block. The tolerance is on the relative residual.
    pub fn solve(
        &self,
        count: usize,
        g: &dyn Fn(usize) -> Vec<f64>,
        limits: Limits,
        on_step: &dyn Fn(),
    ) -> NormalSolutions {
        let (width, size) = (count.next_power_of_two(), self.b.columns());
        let mut right = vec![0.0; size * width];
        for k in 0..count {
            right.chunks_exact_mut(width).zip(g(k)).for_each(|(right, g)| right[k] = g);
        }
        let mut state = Iteration {
            equations: *self,
            width,
            limits,
            scales: self.scales(),
            is_rough: self.bears_rough_products(limits.tolerance),
            x: vec![0.0; right.len()],
            gamma: PerLane::default(),
            first_gamma: None,
            lengths: from_fn(|_| vec![0.0]),
            active: from_fn(|k| k < width),
            work: vec![0.0; self.b.rows().max(size) * width],
            on_grids: vec![0.0; self.coarse.map_or(0, CoarseGrids::unknowns) * width],
            on_step,
        };
        let mut r = right.clone();
        conjugate_gradients(&mut state, Coupling::Independent(width), &mut r);
        if std::mem::take(&mut state.is_rough) {
            // r ← g - H x, and from there afresh with exact products.
            state.product(&state.x.clone(), &mut r);
            combine(&Tile::new(1, |_| -1.0), &mut r, &Tile::new(1, |_| 1.0), &right);
            state.active = from_fn(|k| k < width);
            conjugate_gradients(&mut state, Coupling::Independent(width), &mut r);
        }
        let energy = state.x.iter().zip(right).zip(r).map(|((x, g), r)| x * (g - r)).sum();
        let mut x = crate::lanes::lanes(&state.x, width);
        x.truncate(count);
        NormalSolutions { x, energy, converged: !state.active.contains(&true) }
    }

    fn is_regularised(&self) -> bool {
        self.lambda > 0.0 && self.stiffness.iter().any(|&square| square > 0.0)
    }

    /// The rounding of `BᵀB x` must be small beside the regulariser's pull, by which convergence is judged.
    fn bears_rough_products(&self, tolerance: f64) -> bool {
        let [data, penalty] = [self.coverage, self.stiffness].map(|all| all.iter().sum::<f64>());
        self.lambda > 0.0 && tolerance * penalty > ROUGH_PRODUCT_ERROR * (data + penalty)
    }

    /// The diagonal part of `M⁻¹`. Without regularisation `H` may be singular, and scaling would then
    /// lead away from the solution of least norm, which is the one that the solvers find.
    fn scales(&self) -> Vec<f64> {
        let (regularised, of_data) = (self.is_regularised(), f64::from(!self.is_whitened));
        let scale =
            |sum: f64| if sum > 0.0 && regularised { sum.recip() } else { f64::from(sum > 0.0) };
        let diagonals = self.coverage.iter().zip(self.stiffness);
        diagonals.map(|(a, b)| scale(preconditioning_diagonal(of_data * a, *b))).collect()
    }
}

impl Iteration<'_> {
    /// The regulariser's pull on each `x`: `S x` for the diagonal `S` of `LᵀL`, in the measure of `gamma`.
    fn pull(&self) -> PerLane {
        if !self.equations.is_regularised() {
            return [f64::INFINITY; BLOCK];
        }
        let (mut sums, factors) = ([0.0; BLOCK], self.scales.iter().zip(self.equations.stiffness));
        with_width!(self.width, W => for (x, (scale, s)) in self.x.as_chunks::<W>().0.iter().zip(factors) {
            (0..W).for_each(|k| sums[k] += scale * s * s * (x[k] * x[k]));
        });
        sums
    }
}

impl Preconditioned for Iteration<'_> {
    fn product(&mut self, p: &[f64], q: &mut [f64]) {
        let (NormalEquations { b, penalty, lambda, .. }, width) = (self.equations, self.width);
        self.is_rough = self.is_rough && b.rough_gram(Weights::Unit, width, p, q);
        if !self.is_rough {
            b.fused(
                Weights::Unit,
                p,
                &[0.0; BLOCK][..width],
                &mut self.work[..b.rows() * width],
                q,
            );
        }
        penalty.add_normal(lambda, width, p, &mut self.work[..p.len()], q);
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> PerLane {
        let (width, scales) = (self.width, &self.scales);
        in_pieces(width, r.len(), [&mut *z], &|offset, len, [z]| {
            z.copy_from_slice(&r[offset..][..len]);
            scale_rows(&scales[offset / width..], width, z);
            Tile::zero(width)
        });
        self.gamma = dots(width, r, z);
        if let Some(coarse) = self.equations.coarse {
            coarse.adjoint(width, r, &mut self.on_grids);
            coarse.add_product(width, &self.on_grids, z);
        }
        let of_grids = dots(width, &self.on_grids, &self.on_grids);
        from_fn(|k| self.gamma[k] + of_grids[k])
    }

    fn advance(&mut self, p: &[f64], alpha: &Square, _: PerLane) {
        let [one, steps] = [Tile::new(self.width, |_| 1.0), Tile::new(self.width, |k| alpha[k][k])];
        let squares = combine(&one, &mut self.x, &steps, p);
        (0..BLOCK).filter(|&k| self.active[k]).for_each(|k| self.lengths[k].push(squares.sum(k)));
        self.limits.iterations -= 1;
    }

    /// The residual is ruled by the best-resolved patterns, and can be small while the others are
    /// still wrong. So it must also be small beside the pull, which is all that decides those, and
    /// `x` must have stopped growing in the last quarter of the steps.
    fn unfinished(&mut self, _: PerLane) -> [bool; BLOCK] {
        (self.on_step)();
        let (first, tolerance) =
            (*self.first_gamma.get_or_insert(self.gamma), self.limits.tolerance);
        let allowed = tolerance * self.equations.coarse.map_or(1.0, |_| SLACK_OF_COARSE);
        let mut pull = None;
        let mut has_converged = |k: usize| {
            let within = |fraction: f64, whole: f64| self.gamma[k] <= fraction * fraction * whole;
            let (lengths, steps) = (&self.lengths[k], self.lengths[k].len() - 1);
            let growth = (lengths[steps] - lengths[3 * steps / 4]).abs();
            within(ROUNDING, first[k])
                || within(allowed, first[k])
                    && growth <= 10.0 * tolerance * lengths[steps]
                    && within(3.0 * allowed, pull.get_or_insert_with(|| self.pull())[k])
        };
        self.active = from_fn(|k| self.active[k] && !has_converged(k));
        let goes_on =
            self.limits.iterations > 0 && self.gamma.iter().all(|gamma| gamma.is_finite());
        self.active.map(|active| active && goes_on)
    }
}
