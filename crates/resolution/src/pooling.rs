//! Borrowing strength from the neighbours, for a diagonal that few probes leave noisy.
//!
//! Within a box of cells, resolution goes roughly with the norm of the cell's column. Each estimate
//! is drawn toward that trend by the fraction of the scatter about it that the probing explains
//! (James and Stein's shrinkage). With many probes that fraction is 0, and nothing changes.

use appraisal::SolvedInversion;

use crate::cells::box_sums;

/// Improves the estimates of the covered cells, and replaces their variances with those of the result.
pub(crate) fn pool(solved: &SolvedInversion, estimates: &mut [f64], variances: &mut [f64]) {
    let Some(grid) = &solved.space().grid else { return };
    let cells = 0..estimates.len();
    let around = |value: &dyn Fn(usize) -> f64| {
        let of_cell = |j: usize| if solved.is_covered(j) { value(j) } else { 0.0 };
        box_sums(grid, [1; 3], cells.clone().map(of_cell).collect())
    };
    let norm = |j: usize| solved.normal.coverage[j].sqrt();
    let (counts, norms, sums) = (around(&|_| 1.0), around(&norm), around(&|j| estimates[j]));
    let trend = |j: usize| norm(j) * sums[j] / norms[j];
    // Two repeats say little of one cell's variance, so that is taken from the box too.
    let noise = around(&|j| variances[j]);
    let scatter = around(&|j| (estimates[j] - trend(j)).powi(2));
    for j in cells.clone().filter(|&j| solved.is_covered(j)) {
        let pull = if noise[j] < scatter[j] { noise[j] / scatter[j] } else { 1.0 };
        estimates[j] += pull * (trend(j) - estimates[j]);
        variances[j] = noise[j] / counts[j] * (1.0 - pull + pull / counts[j]);
    }
}
