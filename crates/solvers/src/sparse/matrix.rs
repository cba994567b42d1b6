//! A sparse matrix as an operator.

use std::array::from_fn;
use std::borrow::Cow;
use std::sync::OnceLock;

use super::entries::Real;
use super::kernel::Pass;
use super::permutation::pick;
use super::scratch::{Buffer, Scratch, Slab};
use super::sum::{FEW_TILES, MIN_RUN, Sum, TILE, runs, tiles};
use super::visit::Finder;
use super::{BlockSource, Permutation, RowBlock, RowList};
use crate::parallel::for_each_chunk;
use crate::{EntryMap, Operator, RowMatrix, RowVisitor, Weights};

/// A sparse matrix in blocks of [`RowBlock::ROWS`] rows.
///
/// It keeps rows and columns in an order of its maker's choice, which shows only in its speed, in
/// the rounding of sums, and in [`Operator::fused_order`].
///
/// An adjoint product is summed in runs of blocks that depend on the matrix and the width alone, in a fixed order, so it
/// has the same bits with any number of threads, from memory or from a [`BlockSource`].
pub struct SparseMatrix {
    rows: Permutation,
    columns: Permutation,
    /// The number of entries in each block.
    sizes: Vec<usize>,
    /// The tiles of columns that each block meets.
    tiles: Vec<OnceLock<Vec<u32>>>,
    storage: Storage,
    scratch: Scratch,
}

enum Storage {
    Resident(Vec<RowBlock>),
    Streamed(Box<dyn BlockSource>),
}

impl SparseMatrix {
    /// A matrix of these blocks, if all but the last are full, all fit `columns`, and they hold
    /// each row once.
    pub fn from_blocks(columns: Permutation, blocks: Vec<RowBlock>) -> Option<Self> {
        let full = blocks.iter().rev().skip(1).all(|block| block.rows().len() == RowBlock::ROWS);
        let fits = |block: &RowBlock| {
            block.span() <= columns.items().len()
                && (1..=RowBlock::ROWS).contains(&block.rows().len())
        };
        let rows = Permutation::new(blocks.iter().flat_map(RowBlock::rows).copied().collect())?;
        let sizes: Vec<usize> = blocks.iter().map(RowBlock::nonzeros).collect();
        (full && blocks.iter().all(fits))
            .then(|| Self::new(rows, columns, sizes, Storage::Resident(blocks)))
    }

    /// A matrix whose blocks, with `sizes` entries each, are fetched whenever they are needed.
    pub fn streamed(
        rows: Permutation,
        columns: Permutation,
        sizes: Vec<usize>,
        source: Box<dyn BlockSource>,
    ) -> Self {
        Self::new(rows, columns, sizes, Storage::Streamed(source))
    }

    /// A copy of a sprs matrix, in full precision.
    pub fn from_sprs(matrix: &sprs::CsMat<f64>) -> Self {
        let matrix =
            if matrix.is_csr() { Cow::Borrowed(matrix) } else { Cow::Owned(matrix.to_csr()) };
        let (columns, mut list) = (Permutation::identity(matrix.cols()), RowList::<f64>::default());
        let block = |first: usize| {
            list.clear();
            let rows =
                (first..first + RowBlock::ROWS).map_while(|number| matrix.outer_view(number));
            for (number, row) in (first..).zip(rows) {
                list.columns.extend(row.indices().iter().map(|&j| j as u32));
                list.values.extend(row.data());
                list.end_row(number);
            }
            list.exact(&columns)
        };
        let blocks = (0..matrix.rows()).step_by(RowBlock::ROWS).map(block).collect();
        Self::from_blocks(columns, blocks).expect("sprs keeps columns in range")
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.sizes.len()
    }

    /// One block, borrowed or fetched.
    pub fn block(&self, index: usize) -> Cow<'_, RowBlock> {
        match &self.storage {
            Storage::Resident(blocks) => Cow::Borrowed(&blocks[index]),
            Storage::Streamed(source) => Cow::Owned(source.block(index)),
        }
    }

    fn new(rows: Permutation, columns: Permutation, sizes: Vec<usize>, storage: Storage) -> Self {
        let tiles = vec![OnceLock::new(); sizes.len()];
        Self { rows, columns, sizes, tiles, storage, scratch: Scratch::default() }
    }

    /// A copy of `x` in the order of the columns, whose elements do not straddle cache lines.
    fn in_column_order<R: Real, const W: usize>(&self, x: &[f64]) -> Buffer<'_, R> {
        let (mut copy, x) = (self.scratch.take(x.len()), x.as_chunks::<W>().0);
        pick(self.columns.items(), &mut copy, |j| x[j].map(R::round));
        copy
    }

    /// Sets `y` to what `work(block, a 0 for each of its rows)` leaves, for all blocks in parallel.
    fn fill_rows<const W: usize>(
        &self,
        y: &mut [f64],
        work: impl Fn(&RowBlock, &mut [[f64; W]]) + Sync,
    ) {
        let mut kept = vec![[0.0; W]; self.rows()];
        let blocks_per_task = MIN_RUN * self.blocks() / self.nonzeros().max(1);
        for_each_chunk(
            kept.as_flattened_mut(),
            [RowBlock::ROWS * W, blocks_per_task],
            &|index, y| {
                work(&self.block(index), y.as_chunks_mut().0);
            },
        );
        pick(self.rows.places(), y, |place| kept[place]);
    }

    /// Sets `total` to the sum of what `work(block, its first place, its part of u, sum)` adds to
    /// `sum`. `u` has an element for each row, or none.
    fn sum_blocks<R: Real, const W: usize>(
        &self,
        u: &mut [[f64; W]],
        total: &mut [f64],
        work: impl Fn(&RowBlock, usize, &mut [[f64; W]], &mut [[R; W]]) + Sync,
    ) {
        let add = &|index: usize, u: &mut [[f64; W]], sum: &mut [[R; W]]| {
            work(&self.block(index), index * RowBlock::ROWS, u, sum);
        };
        // Every run of a small matrix meets nearly all columns, and it is not worth finding which.
        let all = Vec::from_iter(0..self.columns().div_ceil(TILE) as u32);
        let tiles = &|index: usize| match all.len() > FEW_TILES {
            true => &self.tiles[index].get_or_init(|| tiles(&self.block(index)))[..],
            false => &all[..],
        };
        Sum { columns: &self.columns, scratch: &self.scratch, tiles, add }.run(
            &self.sizes,
            u,
            total,
        );
    }

    fn product_of<const W: usize>(&self, x: &[f64], y: &mut [f64]) {
        let x = self.in_column_order::<f64, W>(x);
        self.fill_rows::<W>(y, |block, y| {
            let turn = |first: usize, dots: &mut [[f64; W]]| {
                y[first..][..dots.len()].copy_from_slice(dots);
            };
            Pass::<_, _, W, true, false> { block, x: x.as_chunks().0, z: &mut [], turn }.run();
        });
    }

    fn adjoint_of<const W: usize>(&self, y: &[f64], x: &mut [f64]) {
        let y = y.as_chunks::<W>().0;
        self.sum_blocks::<f64, W>(&mut [], x, |block, _, _, sum| {
            // Fetched all at once, these scattered elements do not wait for each other.
            let y: Vec<[f64; W]> = block.rows().iter().map(|&row| y[row as usize]).collect();
            let turn = |first: usize, factors: &mut [[f64; W]]| {
                factors.copy_from_slice(&y[first..][..factors.len()]);
            };
            Pass::<_, _, W, false, true> { block, x: &[], z: sum, turn }.run();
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
        let (keep, x): ([f64; W], _) = (from_fn(|k| keep[k]), self.in_column_order::<f64, W>(x));
        self.sum_blocks::<f64, W>(u.as_chunks_mut().0, z, |block, offset, u, sum| {
            let turn = std::convert::identity(
                #[inline(always)]
                |first: usize, dots: &mut [[f64; W]]| {
                    let rows = offset + first..offset + first + dots.len();
                    let u = &mut u[first..][..dots.len()];
                    match weights {
                        Weights::Unit => advance(keep, u, dots, |_| [1.0; W]),
                        Weights::Shared(weights) => {
                            let weights = &weights[rows];
                            advance(keep, u, dots, |i| [weights[i]; W]);
                        }
                        Weights::PerVector(weights) => {
                            let weights = &weights.as_chunks().0[rows];
                            advance(keep, u, dots, |i| weights[i]);
                        }
                    }
                },
            );
            Pass::<_, _, W, true, true> { block, x: x.as_chunks().0, z: sum, turn }.run();
        });
    }

    fn rough_gram_of<const W: usize>(&self, weights: Weights, x: &[f64], z: &mut [f64]) {
        let x = self.in_column_order::<f32, W>(x);
        self.sum_blocks::<f32, W>(&mut [], z, |block, offset, _, sum| {
            let turn = |first: usize, dots: &mut [[f32; W]]| {
                for (row, dots) in (offset + first..).zip(dots) {
                    let w: [f64; W] = from_fn(|k| weights.at(row, k, W));
                    *dots = from_fn(|k| (w[k] * w[k]) as f32 * dots[k]);
                }
            };
            Pass::<_, _, W, true, true> { block, x: x.as_chunks().0, z: sum, turn }.run();
        });
    }
}

/// `u ← w y + keep · u`, then `y ← w u`, for the rows of a slice.
#[inline(always)]
fn advance<const W: usize>(
    keep: [f64; W],
    u: &mut [[f64; W]],
    y: &mut [[f64; W]],
    weight: impl Fn(usize) -> [f64; W],
) {
    for i in 0..y.len() {
        let (w, mut new, mut weighed) = (weight(i), u[i], y[i]);
        for k in 0..W {
            new[k] = w[k] * weighed[k] + keep[k] * new[k];
            weighed[k] = w[k] * new[k];
        }
        (u[i], y[i]) = (new, weighed);
    }
}

impl Operator for SparseMatrix {
    fn rows(&self) -> usize {
        self.rows.items().len()
    }

    fn columns(&self) -> usize {
        self.columns.items().len()
    }

    fn fused_order(&self) -> &[u32] {
        self.rows.items()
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
                    alike => alike,
                };
                let (x, keep) = (slab.copy(x), slab.copy(keep));
                slab.update(u, |u| slab.update(z, |z| self.fused(weights, &x, &keep, u, z)));
            }),
        }
    }

    fn rough_gram(&self, weights: Weights, width: usize, x: &[f64], z: &mut [f64]) -> bool {
        match width {
            4 => self.rough_gram_of::<4>(weights, x, z),
            8 => self.rough_gram_of::<8>(weights, x, z),
            _ => return false,
        }
        true
    }
}

impl RowMatrix for SparseMatrix {
    fn nonzeros(&self) -> usize {
        self.sizes.iter().sum()
    }

    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        let finder = Finder { rows: &self.rows, columns: &self.columns };
        match &self.storage {
            Storage::Resident(blocks) => finder.visit_resident(blocks, rows, visit),
            Storage::Streamed(source) => {
                finder.visit_streamed(&**source, self.nonzeros() / self.rows().max(1), rows, visit);
            }
        }
    }

    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]) {
        let x = self.in_column_order::<f64, 1>(x);
        let x = &x[..];
        self.fill_rows::<1>(y, |block, y| {
            block.for_each_entry(|i, j, a| y[i][0] += f.of(a) * x[j])
        });
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.sum_blocks::<f64, 1>(&mut [], x, |block, _, _, sum| {
            let y: Vec<f64> = block.rows().iter().map(|&row| y[row as usize]).collect();
            block.for_each_entry(|i, j, a| sum[j][0] += f.of(a) * y[i]);
        });
    }

    fn tasks(&self, width: usize) -> usize {
        runs(&self.sizes, self.columns(), width).len()
    }

    fn is_resident(&self) -> bool {
        matches!(self.storage, Storage::Resident(_))
    }
}
