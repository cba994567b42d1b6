//! The inner loops over one block of rows.

use super::RowBlock;
use crate::Weights;

/// `y ← A x`
pub(super) fn product(block: &RowBlock, width: usize, x: &[f64], y: &mut [f64]) {
    y.fill(0.0);
    for (row, y) in y.chunks_mut(width).enumerate() {
        block.for_each_in_row(row, |j, a| (0..width).for_each(|k| y[k] += a * x[j * width + k]));
    }
}

/// `x ← x + Aᵀ y`
pub(super) fn adjoint(block: &RowBlock, width: usize, y: &[f64], x: &mut [f64]) {
    for (row, y) in y.chunks(width).enumerate() {
        block.for_each_in_row(row, |j, a| (0..width).for_each(|k| x[j * width + k] += a * y[k]));
    }
}

/// `u ← W A x + keep · u` and `z ← z + (W A)ᵀ u`
pub(super) fn fused(
    block: &RowBlock,
    weights: Weights,
    x: &[f64],
    keep: &[f64],
    u: &mut [f64],
    z: &mut [f64],
) {
    let width = keep.len();
    let mut y = vec![0.0; u.len()];
    product(block, width, x, &mut y);
    for (i, (y, u)) in y.iter_mut().zip(u).enumerate() {
        let weight = weights.at(i / width, i % width, width);
        *u = weight * *y + keep[i % width] * *u;
        *y = weight * *u;
    }
    adjoint(block, width, &y, z);
}
