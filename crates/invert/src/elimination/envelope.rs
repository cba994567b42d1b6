//! A Cholesky factor that keeps each row from its first entry on, and the order that makes those rows short.

use std::array::from_fn;

use solvers::dot;

/// The lower triangle of a symmetric matrix, or its factor `L`.
pub(super) struct Envelope {
    /// Where each row begins in `values`, and where the last ends. A row ends on the diagonal.
    starts: Vec<usize>,
    values: Vec<f64>,
}

impl Envelope {
    /// Zeros, with the first column of each row.
    pub(super) fn new(firsts: impl Iterator<Item = usize>) -> Self {
        let mut starts = vec![0];
        firsts.enumerate().for_each(|(i, first)| starts.push(starts[i] + i + 1 - first));
        Self { values: vec![0.0; starts[starts.len() - 1]], starts }
    }

    /// Adds to an entry, unless it lies above the diagonal.
    pub(super) fn add(&mut self, i: usize, j: usize, value: f64) {
        if j <= i {
            self.values[self.starts[i + 1] - 1 - (i - j)] += value;
        }
    }

    /// None unless the matrix is positive definite.
    pub(super) fn factor(mut self) -> Option<Self> {
        for i in 0..self.starts.len() - 1 {
            let (earlier, rest) = self.values.split_at_mut(self.starts[i]);
            let (diagonal, row) = rest[..self.starts[i + 1] - self.starts[i]].split_last_mut()?;
            for (at, j) in (i - row.len()..i).enumerate() {
                let (pivot, other) = earlier[self.starts[j]..self.starts[j + 1]].split_last()?;
                let common = at.min(other.len());
                row[at] =
                    (row[at] - dot(&row[at - common..at], &other[other.len() - common..])) / pivot;
            }
            *diagonal = Some(*diagonal - dot(row, row)).filter(|&square| square > 0.0)?.sqrt();
        }
        Some(self)
    }

    /// `x ← (L Lᵀ)⁻¹ x`
    pub(super) fn solve<const W: usize>(&self, x: &mut [[f64; W]]) {
        let row = |i: usize| {
            (
                &self.values[self.starts[i]..self.starts[i + 1] - 1],
                self.values[self.starts[i + 1] - 1],
            )
        };
        for i in 0..x.len() {
            let (row, pivot) = row(i);
            let before = &x[i - row.len()..i];
            let sums = match W {
                1 => [dot(row, before.as_flattened()); W],
                _ => row
                    .iter()
                    .zip(before)
                    .fold([0.0; W], |sum, (l, x)| from_fn(|k| sum[k] + l * x[k])),
            };
            x[i] = from_fn(|k| (x[i][k] - sums[k]) / pivot);
        }
        for i in (0..x.len()).rev() {
            let (row, pivot) = row(i);
            let found = x[i].map(|value| value / pivot);
            x[i] = found;
            x[i - row.len()..i]
                .iter_mut()
                .zip(row)
                .for_each(|(x, l)| *x = from_fn(|k| x[k] - l * found[k]));
        }
    }
}

/// The connected parts of a graph among some `members`, each in the reverse order of Cuthill and McKee (1969).
pub(super) fn ordered_parts(neighbours: &[Vec<u32>], members: &[u32]) -> Vec<Vec<u32>> {
    let (mut is_open, mut parts) = (vec![false; neighbours.len()], Vec::new());
    let open =
        |is_open: &mut [bool], all: &[u32]| all.iter().for_each(|&v| is_open[v as usize] = true);
    let search = |is_open: &mut [bool], first: u32| {
        let (mut found, mut done) = (vec![first], 0);
        is_open[first as usize] = false;
        while let Some(&vertex) = found.get(done) {
            let known = found.len();
            found.extend(
                neighbours[vertex as usize]
                    .iter()
                    .filter(|&&v| std::mem::take(&mut is_open[v as usize])),
            );
            found[known..].sort_by_key(|&v| neighbours[v as usize].len());
            done += 1;
        }
        found
    };
    open(&mut is_open, members);
    for &first in members {
        if is_open[first as usize] {
            // A first search ends at the rim, where the second begins.
            let part = search(&mut is_open, first);
            open(&mut is_open, &part);
            parts.push(search(&mut is_open, part[part.len() - 1]).into_iter().rev().collect());
        }
    }
    parts
}
