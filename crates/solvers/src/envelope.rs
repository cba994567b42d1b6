//! A Cholesky factor that keeps each row from its first entry on.

use std::array::from_fn;

use crate::lanes::dot;
use crate::with_width;

/// The lower triangle of a symmetric matrix, or its factor `L`.
pub struct Envelope {
    /// Where each row begins in `values`, and where the last ends. A row ends on the diagonal.
    starts: Vec<usize>,
    values: Vec<f64>,
}

impl Envelope {
    /// Zeros, with the first column of each row.
    pub fn new(firsts: impl Iterator<Item = usize>) -> Self {
        let mut starts = vec![0];
        firsts.enumerate().for_each(|(i, first)| starts.push(starts[i] + i + 1 - first));
        Self { values: vec![0.0; starts[starts.len() - 1]], starts }
    }

    /// Adds to an entry, unless it lies above the diagonal.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        if j <= i {
            self.values[self.starts[i + 1] - 1 - (i - j)] += value;
        }
    }

    /// Appends rows that have only these diagonal entries.
    pub fn extend_diagonal(&mut self, diagonal: &[f64]) {
        self.starts.extend((self.values.len() + 1..).take(diagonal.len()));
        self.values.reserve_exact(diagonal.len());
        self.values.extend(diagonal);
    }

    /// Each row, from its first entry to the diagonal.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        self.starts.windows(2).map(|ends| &self.values[ends[0]..ends[1]])
    }

    /// `L`, or the first row that shows the matrix to be indefinite. A row and column of zeros stay so.
    pub fn factor(mut self) -> Result<Self, usize> {
        for i in 0..self.starts.len() - 1 {
            let (earlier, rest) = self.values.split_at_mut(self.starts[i]);
            let row = &mut rest[..self.starts[i + 1] - self.starts[i]];
            let (diagonal, row) = row.split_last_mut().ok_or(i)?;
            for (at, j) in (i - row.len()..i).enumerate() {
                let other = &earlier[self.starts[j]..self.starts[j + 1]];
                let (pivot, other) = other.split_last().ok_or(i)?;
                let common = at.min(other.len());
                let left = row[at] - dot(&row[at - common..at], &other[other.len() - common..]);
                row[at] = if left == 0.0 { 0.0 } else { left / pivot };
            }
            let square = Some(*diagonal - dot(row, row)).filter(|&square| square >= 0.0);
            *diagonal = square.ok_or(i)?.sqrt();
        }
        Ok(self)
    }

    /// `x ← L⁻¹ x` for a block, with 0 where a row of `L` is zero.
    pub fn solve_lower(&self, width: usize, x: &mut [f64]) {
        with_width!(width, W => self.substitute_down::<W>(x.as_chunks_mut().0));
    }

    /// `x ← (L Lᵀ)⁻¹ x` for a block, with 0 where a row of `L` is zero.
    pub fn solve(&self, width: usize, x: &mut [f64]) {
        self.solve_lower(width, x);
        with_width!(width, W => self.substitute_up::<W>(x.as_chunks_mut().0));
    }

    fn substitute_down<const W: usize>(&self, x: &mut [[f64; W]]) {
        for (i, row) in self.rows().enumerate() {
            let (row, pivot) = (&row[..row.len() - 1], row[row.len() - 1]);
            let before = &x[i - row.len()..i];
            let add = |sum: [f64; W], (l, x): (&f64, &[f64; W])| from_fn(|k| sum[k] + l * x[k]);
            let sums = match W {
                1 => [dot(row, before.as_flattened()); W],
                _ => row.iter().zip(before).fold([0.0; W], add),
            };
            x[i] = if pivot > 0.0 { from_fn(|k| (x[i][k] - sums[k]) / pivot) } else { [0.0; W] };
        }
    }

    fn substitute_up<const W: usize>(&self, x: &mut [[f64; W]]) {
        for (i, row) in self.rows().enumerate().rev() {
            let (row, pivot) = (&row[..row.len() - 1], row[row.len() - 1]);
            let found = if pivot > 0.0 { x[i].map(|value| value / pivot) } else { [0.0; W] };
            x[i] = found;
            for (x, l) in x[i - row.len()..i].iter_mut().zip(row) {
                *x = from_fn(|k| x[k] - l * found[k]);
            }
        }
    }
}
