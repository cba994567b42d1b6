//! The inverse of a positive definite matrix, in its own place: `n³/3` operations for the Cholesky
//! factor `L`, and `2n³/3` for the inverse from `L`. Each task is one serial product of faer's.
//! Square tiles of `L` that are all zero are passed over.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use model::Progress;
use rayon::prelude::*;

use crate::Symmetric;

/// Entries this small are set to 0, since their products would be subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-140;

/// The matrix is singular, as far as rounding lets one tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Singular;

impl Symmetric {
    /// The inverse, unless a pivot falls to `least_pivot` times its diagonal entry.
    pub fn inverted(mut self, least_pivot: f64, progress: &dyn Progress) -> Result<Self, Singular> {
        let factors: Vec<f64> = self.diagonal().iter().map(|d| d.sqrt().recip()).collect();
        if !factors.iter().all(|factor| factor.is_normal()) {
            return Err(Singular);
        }
        let count = self.panels.len();
        let work = |k: usize| (count - k).pow(2) as u64;
        progress.start("inverting the normal matrix", 3 * (0..count).map(work).sum::<u64>());
        self.scale(&factors);
        for k in 0..count {
            self.factor_panel(k, least_pivot)?;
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
    fn factor_panel(&mut self, k: usize, least_pivot: f64) -> Result<(), Singular> {
        let step = self.step;
        let (done, later) = self.panels.split_at_mut(k + 1);
        let width = done[k].ncols();
        let (mut top, mut below) = done[k].as_mut().split_at_row_mut(width);
        let scratch = cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(top.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
            .map_err(|_| Singular)?;
        if !(0..width).all(|j| top[(j, j)].powi(2) > least_pivot) {
            return Err(Singular);
        }
        // L_ik = A_ik L_kk⁻ᵀ
        let (top, filled) = (top.as_ref(), Filled::of(below.as_ref(), step));
        below.rb_mut().par_row_chunks_mut(step).enumerate().for_each(|(i, mut tile)| {
            if filled.tiles[i] {
                solve_lower_triangular_in_place(top, tile.rb_mut().transpose_mut(), Par::Seq);
                flush(tile);
            }
        });
        // A_ij ← A_ij - L_ik L_jkᵀ
        let below = below.as_ref();
        let panels = later.iter_mut().enumerate().filter(|(j, _)| filled.tiles[*j]);
        panels.par_bridge().for_each(|(j, panel)| {
            // faer reads the right factor where it lies, which would be a page for each of its rows.
            let right = below.subrows(j * step, panel.ncols()).transpose().to_owned();
            for run in filled.runs_from(j) {
                let part = panel.subrows_mut(run.start - j * step, run.len());
                matmul(
                    part,
                    Accum::Add,
                    below.subrows(run.start, run.len()),
                    &right,
                    -1.0,
                    Par::Seq,
                );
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
        let (mut top, mut below) = done[k].as_mut().split_at_row_mut(width);
        let (mut y, factor) = (below.to_owned(), top.as_ref());
        let filled = Filled::of(y.as_ref(), step);
        let tiles = y.par_row_chunks_mut(step).enumerate().filter(|(i, _)| filled.tiles[*i]);
        tiles.for_each(|(_, tile)| {
            solve_upper_triangular_in_place(factor.transpose(), tile.transpose_mut(), Par::Seq);
        });
        let row_of_tiles = |(i, mut tile): (usize, MatMut<f64>)| {
            let (first, height) = (i * step, tile.nrows());
            tile.fill(0.0);
            for run in filled.runs_from(i) {
                let z = later[i].subrows(run.start - first, run.len()).transpose();
                matmul(&mut tile, Accum::Add, z, y.subrows(run.start, run.len()), -1.0, Par::Seq);
            }
            for j in (0..i).filter(|&j| filled.tiles[j]) {
                let z = later[j].subrows(first - j * step, height);
                matmul(&mut tile, Accum::Add, z, y.subrows(j * step, step), -1.0, Par::Seq);
            }
            flush(tile.rb_mut());
            filled.tiles[i].then(|| transposed_product(y.subrows(first, height), tile.as_ref()))
        };
        let tiles = below.rb_mut().par_row_chunks_mut(step).with_max_len(1);
        let parts: Vec<Mat<f64>> = tiles.enumerate().filter_map(row_of_tiles).collect();
        let mut inverse_factor = Mat::zeros(width, width);
        invert_lower_triangular(inverse_factor.as_mut(), factor, Par::Seq);
        let mut corner = transposed_product(inverse_factor.as_ref(), inverse_factor.as_ref());
        parts.iter().for_each(|part| corner -= part);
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
    fn of(below: MatRef<f64>, step: usize) -> Self {
        let is_filled =
            |tile: MatRef<f64>| tile.col_iter().any(|column| column.iter().any(|&a| a != 0.0));
        Self {
            tiles: below.par_row_chunks(step).map(is_filled).collect(),
            step,
            rows: below.nrows(),
        }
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

/// `Aᵀ B`
fn transposed_product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.ncols(), b.ncols());
    matmul(&mut product, Accum::Replace, a.transpose(), b, 1.0, Par::Seq);
    product
}

fn flush(tile: MatMut<f64>) {
    faer::zip!(tile).for_each(|faer::unzip!(a)| *a = if a.abs() < NEGLIGIBLE { 0.0 } else { *a });
}
