//! A sparse matrix as an operator: how its blocks are shared among threads.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::{Entries, EntryMap, RowBlock, RowMatrix, RowVisitor, kernel};
use crate::{Operator, Weights};

/// A share must hold this many entries for each column, or summing the shares costs too much.
const ENTRIES_PER_COLUMN: usize = 32;
/// A share with fewer entries is not worth waking a thread for.
const SMALLEST_SHARE: usize = 20_000;
const MOST_SHARES: usize = 256;

/// Where the blocks of a matrix are kept, if not in memory.
pub trait BlockSource: Send + Sync {
    /// Block `index`: the rows from `index * RowBlock::ROWS` on.
    fn block(&self, index: usize) -> RowBlock;
}

/// A sparse matrix in blocks of [`RowBlock::ROWS`] rows.
///
/// An adjoint product is summed in shares that depend on the matrix alone, in a fixed order, so it
/// has the same bits with any number of threads, from memory or from a [`BlockSource`].
pub struct SparseMatrix {
    rows: usize,
    columns: usize,
    nonzeros: usize,
    storage: Storage,
    shares: Vec<Range<usize>>,
}

enum Storage {
    Resident(Vec<RowBlock>),
    Streamed(Box<dyn BlockSource>),
}

impl SparseMatrix {
    /// A matrix of these blocks, if all but the last are full and all fit `columns`.
    pub fn from_blocks(columns: usize, blocks: Vec<RowBlock>) -> Option<Self> {
        let full = blocks.iter().rev().skip(1).all(|block| block.rows() == RowBlock::ROWS);
        let fits = |block: &RowBlock| {
            block.span() <= columns && (1..=RowBlock::ROWS).contains(&block.rows())
        };
        let rows = blocks.iter().map(RowBlock::rows).sum();
        let sizes: Vec<usize> = blocks.iter().map(RowBlock::nonzeros).collect();
        (full && blocks.iter().all(fits))
            .then(|| Self::new(rows, columns, &sizes, Storage::Resident(blocks)))
    }

    /// A matrix whose blocks, with `sizes` entries each, are fetched whenever they are needed.
    pub fn streamed(
        rows: usize,
        columns: usize,
        sizes: &[usize],
        source: Box<dyn BlockSource>,
    ) -> Self {
        Self::new(rows, columns, sizes, Storage::Streamed(source))
    }

    /// A copy of a sprs matrix, in full precision.
    pub fn from_sprs(matrix: &sprs::CsMat<f64>) -> Self {
        let matrix =
            if matrix.is_csr() { Cow::Borrowed(matrix) } else { Cow::Owned(matrix.to_csr()) };
        let rows: Vec<_> = matrix.outer_iterator().collect();
        let block = |rows: &[sprs::CsVecView<f64>]| {
            let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
            for row in rows {
                columns.extend(row.indices().iter().map(|&j| j as u32));
                values.extend(row.data());
                starts.push(columns.len() as u32);
            }
            RowBlock::new(starts, Entries::Exact(columns, values))
                .expect("the rows were just laid out")
        };
        let blocks = rows.chunks(RowBlock::ROWS).map(block).collect();
        Self::from_blocks(matrix.cols(), blocks).expect("sprs keeps columns in range")
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.rows.div_ceil(RowBlock::ROWS)
    }

    /// One block, borrowed or fetched.
    pub fn block(&self, index: usize) -> Cow<'_, RowBlock> {
        match &self.storage {
            Storage::Resident(blocks) => Cow::Borrowed(&blocks[index]),
            Storage::Streamed(source) => Cow::Owned(source.block(index)),
        }
    }

    fn new(rows: usize, columns: usize, sizes: &[usize], storage: Storage) -> Self {
        Self { rows, columns, nonzeros: sizes.iter().sum(), storage, shares: cut(sizes, columns) }
    }

    /// Runs `work(block, its part of y)` on all blocks in parallel.
    fn fill_rows(&self, width: usize, y: &mut [f64], work: impl Fn(&RowBlock, &mut [f64]) + Sync) {
        assert_eq!(y.len(), self.rows * width);
        let parts = y.par_chunks_mut(RowBlock::ROWS * width).enumerate();
        parts.for_each(|(index, y)| work(&self.block(index), y));
    }

    /// Sets `total` to the sum of what `work(block, first row, its part of u, sum)` adds to `sum`.
    /// `u` may be empty.
    fn sum_blocks(
        &self,
        width: usize,
        mut u: &mut [f64],
        total: &mut [f64],
        work: impl Fn(&RowBlock, usize, &mut [f64], &mut [f64]) + Sync,
    ) {
        assert_eq!(total.len(), self.columns * width);
        let step = RowBlock::ROWS * width;
        let run = |share: &Range<usize>, u: &mut [f64], sum: &mut [f64]| {
            sum.fill(0.0);
            let mut parts = u.chunks_mut(step);
            for index in share.clone() {
                work(
                    &self.block(index),
                    index * RowBlock::ROWS,
                    parts.next().unwrap_or_default(),
                    sum,
                );
            }
        };
        if let [only] = &self.shares[..] {
            return run(only, u, total);
        }
        total.fill(0.0);
        // One wave of shares at a time, so that memory holds a partial sum for each thread only.
        let threads = rayon::current_num_threads().min(self.shares.len());
        let mut sums = vec![vec![0.0; total.len()]; threads];
        for wave in self.shares.chunks(threads) {
            let parts: Vec<&mut [f64]> = wave
                .iter()
                .map(|share| {
                    u.split_off_mut(..(share.len() * step).min(u.len())).unwrap_or_default()
                })
                .collect();
            (wave, parts, &mut sums).into_par_iter().for_each(|(share, u, sum)| run(share, u, sum));
            for sum in &sums[..wave.len()] {
                total.iter_mut().zip(sum).for_each(|(total, part)| *total += part);
            }
        }
    }
}

/// Cuts blocks of these sizes into a power of two of shares, about equal in entries.
fn cut(sizes: &[usize], columns: usize) -> Vec<Range<usize>> {
    let nonzeros: usize = sizes.iter().sum();
    let wanted = (nonzeros / (ENTRIES_PER_COLUMN * columns.max(1))).clamp(2, MOST_SHARES);
    let count = 1 << wanted.min(nonzeros / SMALLEST_SHARE).min(sizes.len()).max(1).ilog2();
    let mut ends = Vec::with_capacity(count + 1);
    let mut before = 0;
    for (index, size) in sizes.iter().enumerate() {
        if ends.len() < count && (before + size / 2) * count >= nonzeros * ends.len() {
            ends.push(index);
        }
        before += size;
    }
    ends.resize(ends.len().max(1), 0);
    ends.push(sizes.len());
    ends.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

impl Operator for SparseMatrix {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.fill_rows(width, y, |block, y| kernel::product(block, width, x, y));
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.sum_blocks(width, &mut [], x, |block, first, _, sum| {
            kernel::adjoint(block, width, &y[first * width..][..block.rows() * width], sum);
        });
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        self.sum_blocks(keep.len(), u, z, |block, first, u, sum| {
            kernel::fused(block, weights.skip(first, keep.len()), x, keep, u, sum);
        });
    }
}

impl RowMatrix for SparseMatrix {
    fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        let mut held: Option<(usize, Cow<RowBlock>)> = None;
        for row in rows {
            let index = row / RowBlock::ROWS;
            held = held.filter(|(held, _)| *held == index);
            let (_, block) = held.get_or_insert_with(|| (index, self.block(index)));
            block.copy_row(row % RowBlock::ROWS, &mut columns, &mut values);
            visit(row, &columns, &values);
        }
    }

    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]) {
        self.fill_rows(1, y, |block, y| {
            for (row, y) in y.iter_mut().enumerate() {
                let mut sum = 0.0;
                block.for_each_in_row(row, |j, a| sum += f.of(a) * x[j]);
                *y = sum;
            }
        });
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.sum_blocks(1, &mut [], x, |block, first, _, sum| {
            for (row, &y) in y[first..][..block.rows()].iter().enumerate() {
                block.for_each_in_row(row, |j, a| sum[j] += f.of(a) * y);
            }
        });
    }

    fn is_resident(&self) -> bool {
        matches!(self.storage, Storage::Resident(_))
    }
}
