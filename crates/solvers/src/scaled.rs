//! LSQR in other unknowns, which precondition a problem that has one minimiser.

use crate::lanes::{Tile, in_pieces};
use crate::{
    CoarseGrids, Division, Limits, Observer, Operator, Penalty, Solved, Start, Step, Weights, lsqr,
};

/// A ray adds to a smooth pattern many times what it adds to one cell, so the data's part of the diagonal
/// counts this much more than the penalty's. That takes 30 % fewer iterations than Jacobi's scaling.
const WEIGHT_OF_DATA: f64 = 4.0;

/// The diagonal of a preconditioner `M ≈ BᵀB + LᵀL`, from those of its two terms.
pub(crate) fn preconditioning_diagonal(of_data: f64, of_penalty: f64) -> f64 {
    WEIGHT_OF_DATA * of_data + of_penalty
}

/// `M^-½` for a block with these λ, where `coverage` is the diagonal of `BᵀB`. None if the data bear on an
/// unknown that is not damped: the minimiser may then be one of many, and scaling would find another.
pub fn column_scales(coverage: &[f64], penalty: &Penalty, lambdas: &[f64]) -> Option<Vec<f64>> {
    let (fixed, dampings) = (penalty.diagonal(0.0), penalty.diagonal(1.0));
    let mut scales = Vec::with_capacity(coverage.len() * lambdas.len());
    for (j, &of_data) in coverage.iter().enumerate() {
        let (square, is_touched) = (penalty.column_square(j), of_data > 0.0);
        for lambda in lambdas {
            let is_damped = fixed[j] + lambda * dampings[j] > 0.0;
            let sum =
                preconditioning_diagonal(of_data, fixed[j].powi(2) + lambda * lambda * square);
            if !is_damped && (is_touched || sum > 0.0) || sum.is_infinite() {
                return None;
            }
            scales.push(if sum > 0.0 { sum.sqrt().recip() } else { 1.0 });
        }
    }
    Some(scales)
}

/// [`lsqr`] on `A S`, where `S` has a diagonal for each vector of a block, and then the columns of any `coarse`
/// grids. The models that it takes, shows and gives are those of `A`.
pub fn scaled_lsqr(
    a: &dyn Operator,
    (scales, coarse): (&[f64], Option<&CoarseGrids>),
    start: Start,
    limits: Limits,
    observe: &mut Observer,
) -> Solved {
    let (scaled, mut model) = (Scaled { a, scales, coarse }, start.models(a.columns()));
    let mut first = Vec::from_iter(model.iter().zip(scales).map(|(x, scale)| x / scale));
    first.resize(scaled.columns() * start.width, 0.0);
    let solved = lsqr(&scaled, Start { model: Some(&first), ..start }, limits, &mut |step| {
        scaled.apply(step.model, &mut model);
        observe(&Step { model: &model, ..*step });
    });
    scaled.apply(&solved.model, &mut model);
    Solved { model, ..solved }
}

struct Scaled<'a> {
    a: &'a dyn Operator,
    scales: &'a [f64],
    coarse: Option<&'a CoarseGrids>,
}

impl Scaled<'_> {
    /// `to ← D from`, or `D to`, for the diagonal `D`.
    fn scale(&self, from: Option<&[f64]>, to: &mut [f64]) {
        in_pieces(1, to.len(), [to], &|offset, _, [to]| {
            let pairs = to.iter_mut().zip(&self.scales[offset..]);
            match from {
                Some(from) => pairs.zip(&from[offset..]).for_each(|((to, s), x)| *to = s * x),
                None => pairs.for_each(|(to, s)| *to *= s),
            }
            Tile::zero(1)
        });
    }

    /// `x ← S y`
    fn apply(&self, y: &[f64], x: &mut [f64]) {
        self.scale(Some(y), x);
        self.coarse
            .inspect(|coarse| coarse.add_product(x.len() / self.a.columns(), &y[x.len()..], x));
    }

    fn times(&self, y: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.scales.len()];
        self.apply(y, &mut x);
        x
    }

    /// `y ← Sᵀ x`, for the `x` that `fill` gives.
    fn pull(&self, y: &mut [f64], fill: impl FnOnce(&mut [f64])) {
        let (x, of_grids) = y.split_at_mut(self.scales.len());
        fill(x);
        self.coarse.inspect(|coarse| coarse.adjoint(x.len() / self.a.columns(), x, of_grids));
        self.scale(None, x);
    }
}

impl Operator for Scaled<'_> {
    fn rows(&self) -> usize {
        self.a.rows()
    }

    fn columns(&self) -> usize {
        self.a.columns() + self.coarse.map_or(0, CoarseGrids::unknowns)
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.a.product(width, &self.times(x), y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.pull(x, |x| self.a.adjoint(width, y, x));
    }

    fn fused_order(&self) -> &[u32] {
        self.a.fused_order()
    }

    fn division(&self) -> Option<&dyn Division> {
        self.a.division()
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        self.pull(z, |z| self.a.fused(weights, &self.times(x), keep, u, z));
    }
}
