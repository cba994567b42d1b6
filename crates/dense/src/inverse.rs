//! The inverse of a positive definite matrix, in its own place: `n³/3` operations for the Cholesky
//! factor `L`, and `2n³/3` for the inverse from `L`. Each task is one serial product.
//! Square tiles of `L` that are all zero are passed over.

use std::ops::Range;
use std::sync::OnceLock;

use model::Progress;
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};
use rayon::prelude::*;

use crate::factor::{Singular, cholesky, divide, inverse_of_lower};
use crate::product::{Operand, multiply, subtract_product};
use crate::symmetric::Symmetric;

/// Entries this small are set to 0, since their products would be subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-140;

impl Symmetric {
    /// The inverse, unless a pivot falls to `min_pivot` times its diagonal entry.
    pub fn inverted(mut self, min_pivot: f64, progress: &dyn Progress) -> Result<Self, Singular> {
        let factors: Vec<f64> = self.diagonal().iter().map(|d| d.sqrt().recip()).collect();
        if !factors.iter().all(|factor| factor.is_normal()) {
            return Err(Singular);
        }
        let count = self.panels.len();
        let work = |k: usize| (count - k).pow(2) as u64;
        progress.start("inverting the normal matrix", 3 * (0..count).map(work).sum::<u64>());
        self.scale(&factors);
        for k in 0..count {
            self.factor_panel(k, min_pivot)?;
            progress.advance(work(k));
        }
        for k in (0..count).rev() {
            self.invert_panel(k);
            progress.advance(2 * work(k));
        }
        self.scale(&factors);
        Ok(self)
    }

    /// Turns panel `k` into that of `L`, and takes its part out of all later panels.
    fn factor_panel(&mut self, k: usize, min_pivot: f64) -> Result<(), Singular> {
        let step = self.step;
        let (done, later) = self.panels.split_at_mut(k + 1);
        let width = done[k].ncols();
        let (mut top, mut below) = done[k].rows_range_pair_mut(..width, width..);
        cholesky(top.as_view_mut(), min_pivot)?;
        // L_ik = A_ik L_kk⁻ᵀ
        let filled = Filled::of(below.as_view(), step);
        for_each_tile(below.as_view_mut(), step, 0, &|i, mut tile| {
            if filled.tiles[i] {
                divide(tile.as_view_mut(), top.as_view(), true);
                flush(tile);
            }
        });
        // A_ij ← A_ij - L_ik L_jkᵀ
        let panels = later.iter_mut().enumerate().filter(|(j, _)| filled.tiles[*j]);
        panels.par_bridge().for_each(|(j, panel)| {
            // Read where it lies, the right factor would take a page for each of its rows.
            let right = below.rows(j * step, panel.ncols()).transpose();
            for run in filled.runs_from(j) {
                let part = panel.rows_mut(run.start - j * step, run.len());
                subtract_product(part, Operand::of(&below.rows_range(run)), Operand::of(&right));
            }
        });
        Ok(())
    }

    /// Turns panel `k` of `L` into that of the inverse `Z`, given all later panels of `Z`.
    ///
    /// From `Z L = L⁻ᵀ`, with `Y_j = L_jk L_kk⁻¹` and sums over the panels after `k`:
    /// `Z_ik = -Σ_j Z_ij Y_j`, and `Z_kk = L_kk⁻ᵀ L_kk⁻¹ - Σ_i Y_iᵀ Z_ik`.
    fn invert_panel(&mut self, k: usize) {
        let step = self.step;
        let (done, later) = self.panels.split_at_mut(k + 1);
        let width = done[k].ncols();
        let (mut top, mut below) = done[k].rows_range_pair_mut(..width, width..);
        let (mut y, filled) = (below.clone_owned(), Filled::of(below.as_view(), step));
        for_each_tile(y.as_view_mut(), step, 0, &|i, tile| {
            if filled.tiles[i] {
                divide(tile, top.as_view(), false);
            }
        });
        // Each `Y_iᵀ Z_ik`, which are summed in order afterwards.
        let parts = vec![OnceLock::new(); filled.tiles.len()];
        for_each_tile(below.as_view_mut(), step, 0, &|i, mut tile| {
            let (first, height) = (i * step, tile.nrows());
            tile.fill(0.0);
            for run in filled.runs_from(i) {
                let (z, y) = (later[i].rows(run.start - first, run.len()), y.rows_range(run));
                subtract_product(tile.as_view_mut(), Operand::of(&z).transposed(), Operand::of(&y));
            }
            for j in (0..i).filter(|&j| filled.tiles[j]) {
                let (z, y) = (later[j].rows(first - j * step, height), y.rows(j * step, step));
                subtract_product(tile.as_view_mut(), Operand::of(&z), Operand::of(&y));
            }
            flush(tile.as_view_mut());
            if filled.tiles[i] {
                parts[i].get_or_init(|| transposed_product(y.rows(first, height), tile.as_view()));
            }
        });
        let inverse_factor = inverse_of_lower(top.as_view());
        let mut corner = transposed_product(inverse_factor.as_view(), inverse_factor.as_view());
        parts.iter().filter_map(OnceLock::get).for_each(|part| corner -= part);
        // Earlier panels multiply by the whole square, which must be symmetric to the bit.
        for j in 0..width {
            (0..width).for_each(|i| top[(i, j)] = 0.5 * (corner[(i, j)] + corner[(j, i)]));
        }
    }
}

/// Which tiles below the square of a panel hold anything but zeros.
struct Filled {
    tiles: Vec<bool>,
    step: usize,
    rows: usize,
}

impl Filled {
    fn of(below: DMatrixView<f64>, step: usize) -> Self {
        let rows = below.nrows();
        let is_filled = |first: usize| {
            let tile = below.rows(first, step.min(rows - first));
            tile.column_iter().any(|column| column.as_slice().iter().any(|&a| a != 0.0))
        };
        let firsts = (0..rows.div_ceil(step)).into_par_iter().map(|i| i * step);
        Self { tiles: firsts.map(is_filled).collect(), step, rows }
    }

    /// The rows of each run of filled tiles, from tile `first` on.
    fn runs_from(&self, first: usize) -> impl Iterator<Item = Range<usize>> {
        let mut end = first * self.step;
        self.tiles[first..].chunk_by(|a, b| a == b).filter_map(move |run| {
            let start = end;
            end += run.len() * self.step;
            run[0].then_some(start..end.min(self.rows))
        })
    }
}

/// Calls `work(index, tile)` in parallel for each `step` rows, which are counted from `first`.
fn for_each_tile(
    mut rows: DMatrixViewMut<f64>,
    step: usize,
    first: usize,
    work: &(dyn Fn(usize, DMatrixViewMut<f64>) + Sync),
) {
    match rows.nrows().div_ceil(step) {
        0 => {}
        1 => work(first, rows),
        tiles => {
            let (upper, lower) = rows.rows_range_pair_mut(..tiles / 2 * step, tiles / 2 * step..);
            rayon::join(
                || for_each_tile(upper, step, first, work),
                || for_each_tile(lower, step, first + tiles / 2, work),
            );
        }
    }
}

/// `Aᵀ B`
fn transposed_product(a: DMatrixView<f64>, b: DMatrixView<f64>) -> DMatrix<f64> {
    let mut product = DMatrix::zeros(a.ncols(), b.ncols());
    multiply(product.as_mut_slice(), Operand::of(&a).transposed(), Operand::of(&b));
    product
}

fn flush(mut tile: DMatrixViewMut<f64>) {
    for mut column in tile.column_iter_mut() {
        column
            .as_mut_slice()
            .iter_mut()
            .for_each(|a| *a = if a.abs() < NEGLIGIBLE { 0.0 } else { *a });
    }
}
