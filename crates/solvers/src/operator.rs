//! The solvers' whole view of a problem.

use std::ops::Range;

/// A linear map `A` from models to data.
///
/// Every method takes a block of `width` vectors, interleaved: element `i` of vector `k` stands at
/// `i * width + k`. One vector is a block of width 1. The sparse kernels are tuned for widths 1, 2, 4 and 8.
pub trait Operator: Sync {
    /// The length of a data vector.
    fn rows(&self) -> usize;

    /// The length of a model vector.
    fn columns(&self) -> usize;

    /// `y ← A x`
    fn product(&self, width: usize, x: &[f64], y: &mut [f64]);

    /// `x ← Aᵀ y`
    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]);

    /// The row that stands in each place of the weights and the `u` of [`Operator::fused`], which a
    /// matrix takes in the order that is quickest for it. Rows past the end stand in their own places.
    fn fused_order(&self) -> &[u32] {
        &[]
    }

    /// How the rows are divided among processes, if they are. Its data vectors then begin with this process's
    /// own, and [`Operator::adjoint`] sums over those of all.
    fn division(&self) -> Option<&dyn Division> {
        None
    }

    /// `u ← W A x + keep · u`, then `z ← (W A)ᵀ u`, with one `keep` for each vector of the block.
    ///
    /// This is all that an iteration of LSQR asks of `A`, and a matrix does it in one pass.
    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        in_two_passes(self, weights, x, keep, u, z);
    }

    /// `z ← (W A)ᵀ W A x` in single precision, with weights as for [`Operator::fused`]. Where that
    /// would save no time, it returns false, and `z` means nothing.
    fn rough_gram(&self, _weights: Weights, _width: usize, _x: &[f64], _z: &mut [f64]) -> bool {
        false
    }
}

/// Rows that processes divide among them, in runs and in order. All make each sum together.
pub trait Division: Sync {
    /// The number of this process, and of all.
    fn place(&self) -> (usize, usize);

    /// The rows of this process, and the number of all.
    fn rows(&self) -> (Range<usize>, usize);

    /// Replaces each value with its sum over all processes.
    fn sum(&self, values: &mut [f64]);
}

/// The row in each place of a [`Operator::fused_order`], and on past its end.
pub(crate) fn rows_in(order: &[u32]) -> impl Iterator<Item = usize> {
    order.iter().map(|&row| row as usize).chain(order.len()..)
}

/// A block of data vectors in the order of [`Operator::fused`]. Rows missing at the end are 0.
pub(crate) fn in_fused_order(a: &dyn Operator, width: usize, data: &[f64]) -> Vec<f64> {
    let mut block = vec![0.0; a.rows() * width];
    for (to, row) in block.chunks_exact_mut(width).zip(rows_in(a.fused_order())) {
        let from = data.get(row * width..).unwrap_or_default();
        to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
    }
    block
}

/// The diagonal `W` that scales the rows of an operator.
#[derive(Debug, Clone, Copy)]
pub enum Weights<'a> {
    /// The identity.
    Unit,
    /// One weight for each row.
    Shared(&'a [f64]),
    /// One weight for each row and vector, interleaved like a block.
    PerVector(&'a [f64]),
}

impl Weights<'_> {
    /// The weight of `row` for vector `k` of a block of `width`.
    #[inline(always)]
    pub fn at(self, row: usize, k: usize, width: usize) -> f64 {
        match self {
            Self::Unit => 1.0,
            Self::Shared(weights) => weights[row],
            Self::PerVector(weights) => weights[row * width + k],
        }
    }
}

/// [`Operator::fused`] as a product and then an adjoint product.
pub fn in_two_passes(
    a: &(impl Operator + ?Sized),
    weights: Weights,
    x: &[f64],
    keep: &[f64],
    u: &mut [f64],
    z: &mut [f64],
) {
    let width = keep.len();
    let mut y = vec![0.0; u.len()];
    a.product(width, x, &mut y);
    for (place, (u, row)) in u.chunks_mut(width).zip(rows_in(a.fused_order())).enumerate() {
        let y = &mut y[row * width..];
        for k in 0..width {
            let weight = weights.at(place, k, width);
            u[k] = weight * y[k] + keep[k] * u[k];
            y[k] = weight * u[k];
        }
    }
    a.adjoint(width, &y, z);
}
