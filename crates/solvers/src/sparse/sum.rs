//! How threads divide a sum over the blocks of a matrix, without changing a bit of it.

use std::array::from_fn;
use std::ops::Range;

use super::entries::Real;
use super::permutation::pick;
use super::scratch::{Buffer, Scratch};
use super::{Permutation, RowBlock};

/// A run of blocks with fewer entries is not worth waking a thread for.
pub(super) const MIN_RUN: usize = 20_000;
const MAX_RUNS: usize = 256;
/// A run with so many entries, and so many for each column, is always worth a task. It then belongs to
/// a large matrix, whose neighbouring rows meet few of its columns.
const LARGE_RUN: (usize, usize) = (2_000_000, 3);
/// A run's sum is zeroed and added in tiles of so many columns, and only in those that its rows meet.
pub(super) const TILE: usize = 256;
/// With no more tiles than this, all count as met.
pub(super) const FEW_TILES: usize = 256;

/// Takes the index of a block and its part of `u`, and adds its term to a sum.
type AddBlock<'a, R, const W: usize> = dyn Fn(usize, &mut [[f64; W]], &mut [[R; W]]) + Sync + 'a;

/// A sum of model vectors, one from each block.
pub(super) struct Sum<'a, R, const W: usize> {
    pub(super) columns: &'a Permutation,
    pub(super) scratch: &'a Scratch,
    /// The [`tiles`] of a block.
    pub(super) tiles: &'a (dyn Fn(usize) -> &'a [u32] + Sync),
    pub(super) add: &'a AddBlock<'a, R, W>,
}

/// A part of that sum.
struct Partial<'a, R, const W: usize> {
    values: Buffer<'a, R>,
    /// For each tile, whether its values are set. The others stand for zeros.
    is_set: Vec<bool>,
}

/// The tiles that a block meets.
pub(super) fn tiles(block: &RowBlock) -> Vec<u32> {
    let mut is_met = vec![false; block.span().div_ceil(TILE)];
    block.for_each_column(|j| is_met[j / TILE] = true);
    (0..).zip(is_met).filter(|tile| tile.1).map(|tile| tile.0).collect()
}

/// The runs of blocks with `sizes` entries each, for so many vectors.
pub(super) fn runs(sizes: &[usize], columns: usize, width: usize) -> Vec<Range<usize>> {
    // With fewer entries for each column, adding a run to the others would cost too much.
    let entries = columns * if width == 1 { 12 } else { 32 };
    cut(sizes, entries.min(LARGE_RUN.0.max(LARGE_RUN.1 * columns)))
}

impl<R: Real, const W: usize> Partial<'_, R, W> {
    fn tile(&mut self, tile: usize) -> &mut [R] {
        let end = self.values.len().min((tile + 1) * TILE * W);
        &mut self.values[tile * TILE * W..end]
    }

    fn set(&mut self, tile: usize) {
        if !std::mem::replace(&mut self.is_set[tile], true) {
            self.tile(tile).fill(R::default());
        }
    }

    fn whole(&mut self) -> &[[R; W]] {
        (0..self.is_set.len()).for_each(|tile| self.set(tile));
        self.values.as_chunks().0
    }
}

impl<'a, R: Real, const W: usize> Sum<'a, R, W> {
    /// Sets `total` to the sum over blocks with `sizes` entries each.
    pub(super) fn run(&self, sizes: &[usize], u: &mut [[f64; W]], total: &mut [f64]) {
        let places = self.columns.places();
        let runs = runs(sizes, places.len(), W);
        if runs.len() == 1 {
            let mut sum = self.of_all(&runs, u);
            let sum = sum.whole();
            return pick(places, total, |place| sum[place].map(R::widen));
        }
        let (mut left, mut right) = self.of_halves(&runs, u);
        let (left, right) = (left.whole(), right.whole());
        pick::<_, W>(places, total, |place| {
            from_fn(|k| left[place][k].widen() + right[place][k].widen())
        });
    }

    /// Adds runs pairwise, in a tree whose shape no thread can change.
    fn of_all(&self, runs: &[Range<usize>], u: &mut [[f64; W]]) -> Partial<'a, R, W> {
        if let [run] = runs {
            let columns = self.columns.items().len();
            let mut sum = Partial {
                values: self.scratch.take(columns * W),
                is_set: vec![false; columns.div_ceil(TILE)],
            };
            let mut parts = u.chunks_mut(RowBlock::ROWS);
            for index in run.clone() {
                (self.tiles)(index).iter().for_each(|&tile| sum.set(tile as usize));
                (self.add)(index, parts.next().unwrap_or_default(), sum.values.as_chunks_mut().0);
            }
            return sum;
        }
        let (mut sum, mut other) = self.of_halves(runs, u);
        for tile in 0..sum.is_set.len() {
            if other.is_set[tile] {
                sum.set(tile);
                sum.tile(tile)
                    .iter_mut()
                    .zip(other.tile(tile))
                    .for_each(|(sum, other)| *sum = *sum + *other);
            }
        }
        sum
    }

    fn of_halves(
        &self,
        runs: &[Range<usize>],
        u: &mut [[f64; W]],
    ) -> (Partial<'a, R, W>, Partial<'a, R, W>) {
        let (left, right) = runs.split_at(runs.len() / 2);
        let (left_u, right_u) =
            u.split_at_mut(u.len().min((right[0].start - left[0].start) * RowBlock::ROWS));
        rayon::join(|| self.of_all(left, left_u), || self.of_all(right, right_u))
    }
}

/// Cuts blocks of these sizes into a power of two of runs, about equal in entries.
fn cut(sizes: &[usize], entries_per_run: usize) -> Vec<Range<usize>> {
    let nonzeros: usize = sizes.iter().sum();
    let wanted = (nonzeros / entries_per_run.max(1)).clamp(2, MAX_RUNS);
    let count = 1 << wanted.min(nonzeros / MIN_RUN).min(sizes.len()).max(1).ilog2();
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
