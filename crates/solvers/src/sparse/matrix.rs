//! A sparse matrix as an operator: how its blocks are shared among threads.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::kernel::Pass;
use super::scratch::{Buffer, Scratch, Slab};
use super::{Entries, EntryMap, RowBlock, RowMatrix, RowVisitor};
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
    scratch: Scratch,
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
        Self {
            rows,
            columns,
            nonzeros: sizes.iter().sum(),
            storage,
            shares: cut(sizes, columns),
            scratch: Scratch::default(),
        }
    }

    /// Runs `work(block, its part of y)` on all blocks in parallel.
    fn fill_rows<T: Send>(&self, y: &mut [T], work: impl Fn(&RowBlock, &mut [T]) + Sync) {
        assert_eq!(y.len(), self.rows);
        let blocks_per_task = SMALLEST_SHARE * self.blocks() / self.nonzeros.max(1);
        let parts = y.par_chunks_mut(RowBlock::ROWS).with_min_len(blocks_per_task.max(1));
        parts.enumerate().for_each(|(index, y)| work(&self.block(index), y));
    }

    /// Sets `total` to the sum of what `work(block, first row, its part of u, sum)` adds to `sum`.
    /// `u` has an element for each row, or none.
    fn sum_blocks<const W: usize>(
        &self,
        u: &mut [[f64; W]],
        total: &mut [f64],
        work: impl Work<W>,
    ) {
        total.copy_from_slice(&self.sum_shares(&self.shares, u, &work));
    }

    /// Adds shares pairwise, in a tree whose shape no thread can change.
    fn sum_shares<const W: usize>(
        &self,
        shares: &[Range<usize>],
        u: &mut [[f64; W]],
        work: &impl Work<W>,
    ) -> Buffer<'_> {
        if let [share] = shares {
            let mut sum = self.scratch.take(self.columns * W);
            sum.fill(0.0);
            let mut parts = u.chunks_mut(RowBlock::ROWS);
            for index in share.clone() {
                let u = parts.next().unwrap_or_default();
                work(&self.block(index), index * RowBlock::ROWS, u, sum.as_chunks_mut().0);
            }
            return sum;
        }
        let (left, right) = shares.split_at(shares.len() / 2);
        let (left_u, right_u) =
            u.split_at_mut(u.len().min((right[0].start - left[0].start) * RowBlock::ROWS));
        let (mut sum, other) = rayon::join(
            || self.sum_shares(left, left_u, work),
            || self.sum_shares(right, right_u, work),
        );
        sum.iter_mut().zip(other.iter()).for_each(|(sum, other)| *sum += other);
        sum
    }

    /// Runs `work` on `x`, or on a copy whose elements do not straddle cache lines.
    fn with_aligned<const W: usize>(&self, x: &[f64], work: impl FnOnce(&[[f64; W]])) {
        assert_eq!(x.len(), self.columns * W);
        if x.as_ptr().addr().is_multiple_of(size_of::<[f64; W]>()) {
            return work(x.as_chunks().0);
        }
        let mut copy = self.scratch.take(x.len());
        copy.copy_from_slice(x);
        work(copy.as_chunks().0);
    }

    fn product_of<const W: usize>(&self, x: &[f64], y: &mut [f64]) {
        self.with_aligned::<W>(x, |x| {
            self.fill_rows(y.as_chunks_mut::<W>().0, |block, y| {
                let turn = |row: usize, dot| {
                    y[row] = dot;
                    dot
                };
                Pass::<_, W, true, false> { block, x, z: &mut [], turn }.run();
            });
        });
    }

    fn adjoint_of<const W: usize>(&self, y: &[f64], x: &mut [f64]) {
        let y = y.as_chunks::<W>().0;
        self.sum_blocks::<W>(&mut [], x, |block, first, _, sum| {
            Pass::<_, W, false, true> { block, x: &[], z: sum, turn: |row, _| y[first + row] }
                .run();
        });
    }

    fn fused_of<const W: usize>(
        &self,
        weights: Weights,
        x: &[f64],
        keep: &[f64],
        u: &mut [f64],
        z: &mut [f64],
    ) {
        let keep: [f64; W] = std::array::from_fn(|k| keep[k]);
        self.with_aligned::<W>(x, |x| {
            self.sum_blocks::<W>(u.as_chunks_mut().0, z, |block, first, u, sum| {
                let turn = std::convert::identity(
                    #[inline(always)]
                    |row: usize, mut dot: [f64; W]| {
                        let weight: [f64; W] = match weights {
                            Weights::Unit => [1.0; W],
                            Weights::Shared(weights) => [weights[first + row]; W],
                            Weights::PerVector(weights) => weights.as_chunks().0[first + row],
                        };
                        let u = &mut u[row];
                        for k in 0..W {
                            u[k] = weight[k] * dot[k] + keep[k] * u[k];
                            dot[k] = weight[k] * u[k];
                        }
                        dot
                    },
                );
                Pass::<_, W, true, true> { block, x, z: sum, turn }.run();
            });
        });
    }
}

/// What [`SparseMatrix::sum_blocks`] does with each block.
trait Work<const W: usize>: Fn(&RowBlock, usize, &mut [[f64; W]], &mut [[f64; W]]) + Sync {}

impl<const W: usize, F> Work<W> for F where
    F: Fn(&RowBlock, usize, &mut [[f64; W]], &mut [[f64; W]]) + Sync
{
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
        match width {
            1 => self.product_of::<1>(x, y),
            2 => self.product_of::<2>(x, y),
            4 => self.product_of::<4>(x, y),
            8 => self.product_of::<8>(x, y),
            _ => Slab::all(width).for_each(|slab| {
                slab.update(y, |y| self.product(slab.padded(), &slab.copy(x), y));
            }),
        }
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        match width {
            1 => self.adjoint_of::<1>(y, x),
            2 => self.adjoint_of::<2>(y, x),
            4 => self.adjoint_of::<4>(y, x),
            8 => self.adjoint_of::<8>(y, x),
            _ => Slab::all(width).for_each(|slab| {
                slab.update(x, |x| self.adjoint(slab.padded(), &slab.copy(y), x));
            }),
        }
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        match keep.len() {
            1 => self.fused_of::<1>(weights, x, keep, u, z),
            2 => self.fused_of::<2>(weights, x, keep, u, z),
            4 => self.fused_of::<4>(weights, x, keep, u, z),
            8 => self.fused_of::<8>(weights, x, keep, u, z),
            width => Slab::all(width).for_each(|slab| {
                let own_weights;
                let weights = match weights {
                    Weights::PerVector(weights) => {
                        own_weights = slab.copy(weights);
                        Weights::PerVector(&own_weights)
                    }
                    shared => shared,
                };
                let (x, keep) = (slab.copy(x), slab.copy(keep));
                slab.update(u, |u| slab.update(z, |z| self.fused(weights, &x, &keep, u, z)));
            }),
        }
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
        self.fill_rows(y, |block, y| {
            for (row, y) in y.iter_mut().enumerate() {
                let mut sum = 0.0;
                block.for_each_in_row(row, |j, a| sum += f.of(a) * x[j]);
                *y = sum;
            }
        });
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.sum_blocks::<1>(&mut [], x, |block, first, _, sum| {
            for (row, &y) in y[first..][..block.rows()].iter().enumerate() {
                block.for_each_in_row(row, |j, a| sum[j][0] += f.of(a) * y);
            }
        });
    }

    fn is_resident(&self) -> bool {
        matches!(self.storage, Storage::Resident(_))
    }
}
