//! The storage of a symmetric matrix, and the ways to read it.

use nalgebra::DMatrix;
use rayon::prelude::*;

/// The columns in a panel: enough for a product of panels to run at the speed of the processor.
const PANEL: usize = 240;

/// A symmetric matrix, kept as panels of columns that reach from the diagonal down.
///
/// Of the square on top of each panel, only the lower triangle counts.
#[derive(Debug, Clone)]
pub struct Symmetric {
    size: usize,
    pub(crate) step: usize,
    pub(crate) panels: Vec<DMatrix<f64>>,
}

impl Symmetric {
    /// The zero matrix of `size` rows and columns.
    pub fn zeros(size: usize) -> Self {
        Self::in_panels(size, PANEL)
    }

    pub(crate) fn in_panels(size: usize, step: usize) -> Self {
        let panel = |first: usize| DMatrix::zeros(size - first, step.min(size - first));
        let panels = (0..size.div_ceil(step)).into_par_iter().map(|k| panel(k * step)).collect();
        Self { size, step, panels }
    }

    /// The memory that forming and inverting a matrix of this size takes, in bytes.
    pub fn bytes(size: usize) -> u64 {
        let size = size as u64;
        size.saturating_mul(size / 2 + 3 * size.min(PANEL as u64)).saturating_mul(8)
    }

    /// The number of rows and of columns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The entry in row `i` and column `j`.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.tail(i.min(j))[i.abs_diff(j)]
    }

    /// Adds to the entry in row `i` and column `j`, and so to its mirror image.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let (k, local) = (i.min(j) / self.step, i.min(j) % self.step);
        self.panels[k][(local + i.abs_diff(j), local)] += value;
    }

    /// The diagonal.
    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.size).map(|j| self.tail(j)[0]).collect()
    }

    /// The `W` columns from `first` on, interleaved. Those past the last column are zero.
    pub fn columns<const W: usize>(&self, first: usize) -> Vec<[f64; W]> {
        let width = W.min(self.size - first);
        let mut block = vec![[0.0; W]; self.size];
        for (i, row) in block[..first].iter_mut().enumerate() {
            row[..width].copy_from_slice(&self.tail(i)[first - i..][..width]);
        }
        for k in 0..width {
            let j = first + k;
            (first..j).for_each(|i| block[i][k] = self.get(i, j));
            block[j..].iter_mut().zip(self.tail(j)).for_each(|(row, &value)| row[k] = value);
        }
        block
    }

    /// The product with a vector that has only these entries.
    pub fn times_sparse(&self, x: &[(usize, f64)]) -> Vec<f64> {
        let above = |i: usize| {
            let tail = self.tail(i);
            x.iter().filter(|(j, _)| *j > i).fold(0.0, |sum, (j, x)| sum + tail[j - i] * x)
        };
        let mut y: Vec<f64> = (0..self.size).map(above).collect();
        for &(j, x) in x {
            y[j..].iter_mut().zip(self.tail(j)).for_each(|(y, a)| *y += a * x);
        }
        y
    }

    /// The product with a vector.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.size];
        for j in 0..self.size {
            let (tail, mut sum) = (self.tail(j), 0.0);
            for ((a, below), y) in tail[1..].iter().zip(&x[j + 1..]).zip(&mut y[j + 1..]) {
                sum += a * below;
                *y += a * x[j];
            }
            y[j] += sum + tail[0] * x[j];
        }
        y
    }

    /// Column `j`, from the diagonal down.
    fn tail(&self, j: usize) -> &[f64] {
        let (panel, local) = (&self.panels[j / self.step], j % self.step);
        &panel.as_slice()[local * panel.nrows()..][local..panel.nrows()]
    }

    /// `A ← D A D`, for the diagonal matrix `D` of `factors`.
    pub(crate) fn scale(&mut self, factors: &[f64]) {
        let step = self.step;
        self.panels.par_iter_mut().enumerate().for_each(|(k, panel)| {
            let factors = &factors[k * step..];
            for (j, column) in panel.as_mut_slice().chunks_mut(factors.len()).enumerate() {
                column.iter_mut().zip(factors).for_each(|(a, factor)| *a *= factor * factors[j]);
            }
        });
    }
}
