//! Where sparse rows meet the dense matrix: `Σ bᵢ bᵢᵀ`, and `bᵢᵀ A bᵢ`.
//!
//! Both go column by column, so that the scattered accesses stay inside one column, which fits the cache.

use rayon::prelude::*;

use crate::Symmetric;

/// Rows are read in chunks of about this many entries, since a matrix need not fit in memory.
const CHUNK_ENTRIES: usize = if cfg!(test) { 300 } else { 1 << 20 };

/// A source of sparse rows: it hands the columns and values of each, in order, to its argument.
pub type Rows<'a> = dyn Fn(&mut dyn FnMut(&[u32], &[f64])) + 'a;

/// Consecutive rows, each with its columns rising and distinct.
#[derive(Default)]
struct Chunk {
    ends: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

/// One entry of a column: its row, and the entries of that row from it on.
#[derive(Clone, Copy, Default)]
struct Crossing {
    row: u32,
    from: u32,
    to: u32,
}

/// A chunk with an index by column.
struct Indexed<'a> {
    chunk: &'a Chunk,
    starts: Vec<usize>,
    crossings: Vec<Crossing>,
}

impl Symmetric {
    /// Adds `BᵀB`, for the matrix `B` of these rows.
    pub fn add_gram(&mut self, rows: &Rows) {
        let step = self.step;
        for_each_chunk(rows, self.size(), |indexed| {
            self.panels.par_iter_mut().with_max_len(1).enumerate().for_each(|(k, panel)| {
                let rows = panel.nrows();
                for (local, column) in panel.as_mut_slice().chunks_mut(rows).enumerate() {
                    for (_, tail) in indexed.column(k * step + local) {
                        let own = tail[0].1;
                        tail.iter().for_each(|&(i, b)| column[i as usize - k * step] += own * b);
                    }
                }
            });
        });
    }

    /// `bᵀ A b` for each row `b`.
    pub fn quadratic_forms(&self, rows: &Rows) -> Vec<f64> {
        let mut forms = Vec::new();
        for_each_chunk(rows, self.size(), |indexed| {
            let count = indexed.chunk.ends.len();
            let of_panel = |(k, panel): (usize, &nalgebra::DMatrix<f64>)| {
                let (first, mut sums) = (k * self.step, vec![0.0; count]);
                for (local, column) in panel.as_slice().chunks(panel.nrows()).enumerate() {
                    for (row, tail) in indexed.column(first + local) {
                        let below: f64 =
                            tail[1..].iter().map(|&(i, b)| column[i as usize - first] * b).sum();
                        sums[row] += tail[0].1 * (2.0 * below + tail[0].1 * column[local]);
                    }
                }
                sums
            };
            let parts: Vec<_> =
                self.panels.par_iter().with_max_len(1).enumerate().map(of_panel).collect();
            forms.extend((0..count).map(|row| parts.iter().map(|sums| sums[row]).sum::<f64>()));
        });
        forms
    }
}

fn for_each_chunk(rows: &Rows, columns: usize, mut work: impl FnMut(&Indexed)) {
    let (mut chunk, mut row) = (Chunk::default(), Vec::new());
    rows(&mut |row_columns, values| {
        row.clear();
        row.extend(row_columns.iter().copied().zip(values.iter().copied()));
        row.sort_by_key(|entry| entry.0);
        let merged = row.chunk_by(|a, b| a.0 == b.0);
        chunk.entries.extend(merged.map(|same| (same[0].0, same.iter().map(|e| e.1).sum::<f64>())));
        chunk.ends.push(chunk.entries.len());
        if chunk.entries.len() + 8 * chunk.ends.len() >= CHUNK_ENTRIES {
            work(&chunk.indexed(columns));
            chunk.ends.clear();
            chunk.entries.clear();
        }
    });
    work(&chunk.indexed(columns));
}

impl Chunk {
    fn indexed(&self, columns: usize) -> Indexed<'_> {
        let mut starts = vec![0; columns + 1];
        self.entries.iter().for_each(|&(j, _)| starts[j as usize + 1] += 1);
        (0..columns).for_each(|j| starts[j + 1] += starts[j]);
        let mut next = starts.clone();
        let mut crossings = vec![Crossing::default(); self.entries.len()];
        let mut begin = 0;
        for (row, &end) in self.ends.iter().enumerate() {
            for from in begin..end {
                let slot = &mut next[self.entries[from].0 as usize];
                crossings[*slot] = Crossing { row: row as u32, from: from as u32, to: end as u32 };
                *slot += 1;
            }
            begin = end;
        }
        Indexed { chunk: self, starts, crossings }
    }
}

impl Indexed<'_> {
    /// Each row that has column `j`, with its entries from that column on.
    fn column(&self, j: usize) -> impl Iterator<Item = (usize, &[(u32, f64)])> {
        let crossings = self.crossings[self.starts[j]..self.starts[j + 1]].iter();
        crossings.map(|c| (c.row as usize, &self.chunk.entries[c.from as usize..c.to as usize]))
    }
}
