//! How threads share a sum over the blocks of a matrix, without changing a bit of it.

use std::array::from_fn;
use std::ops::Range;

use super::entries::Real;
use super::permutation::pick;
use super::scratch::{Buffer, Scratch};
use super::{Permutation, RowBlock};

/// A share with fewer entries is not worth waking a thread for.
pub(super) const SMALLEST_SHARE: usize = 20_000;
const MOST_SHARES: usize = 256;
/// A share with so many entries, and so many for each column, is always worth a task. It then belongs to
/// a large matrix, whose neighbouring rows meet few of its columns.
const LARGE_SHARE: (usize, usize) = (2_000_000, 3);
/// A share's sum is zeroed and added in tiles of so many columns, and only in those that its rows meet.
pub(super) const TILE: usize = 256;
pub(super) const FEW_TILES: usize = if cfg!(test) { 4 } else { 256 };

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

/// The shares of blocks with `sizes` entries each, for so many vectors.
pub(super) fn shares(sizes: &[usize], columns: usize, width: usize) -> Vec<Range<usize>> {
    // With fewer entries for each column, adding a share to the others would cost too much.
    let entries = columns * if width == 1 { 12 } else { 32 };
    cut(sizes, entries.min(LARGE_SHARE.0.max(LARGE_SHARE.1 * columns)))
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
        let shares = shares(sizes, places.len(), W);
        if shares.len() == 1 {
            let mut sum = self.of_all(&shares, u);
            let sum = sum.whole();
            return pick(places, total, |place| sum[place].map(R::widen));
        }
        let (mut left, mut right) = self.of_halves(&shares, u);
        let (left, right) = (left.whole(), right.whole());
        pick::<_, W>(places, total, |place| {
            from_fn(|k| left[place][k].widen() + right[place][k].widen())
        });
    }

    /// Adds shares pairwise, in a tree whose shape no thread can change.
    fn of_all(&self, shares: &[Range<usize>], u: &mut [[f64; W]]) -> Partial<'a, R, W> {
        if let [share] = shares {
            let columns = self.columns.items().len();
            let mut sum = Partial {
                values: self.scratch.take(columns * W),
                is_set: vec![false; columns.div_ceil(TILE)],
            };
            let mut parts = u.chunks_mut(RowBlock::ROWS);
            for index in share.clone() {
                (self.tiles)(index).iter().for_each(|&tile| sum.set(tile as usize));
                (self.add)(index, parts.next().unwrap_or_default(), sum.values.as_chunks_mut().0);
            }
            return sum;
        }
        let (mut sum, mut other) = self.of_halves(shares, u);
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
        shares: &[Range<usize>],
        u: &mut [[f64; W]],
    ) -> (Partial<'a, R, W>, Partial<'a, R, W>) {
        let (left, right) = shares.split_at(shares.len() / 2);
        let (left_u, right_u) =
            u.split_at_mut(u.len().min((right[0].start - left[0].start) * RowBlock::ROWS));
        rayon::join(|| self.of_all(left, left_u), || self.of_all(right, right_u))
    }
}

/// Cuts blocks of these sizes into a power of two of shares, about equal in entries.
fn cut(sizes: &[usize], entries_per_share: usize) -> Vec<Range<usize>> {
    let nonzeros: usize = sizes.iter().sum();
    let wanted = (nonzeros / entries_per_share.max(1)).clamp(2, MOST_SHARES);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Operator, SparseMatrix};

    #[test]
    fn a_million_cells_make_32_tasks() {
        for width in [1, 8] {
            assert!(shares(&[66 * RowBlock::ROWS; 1660], 1_000_000, width).len() >= 32);
        }
    }

    #[test]
    fn shares_that_meet_few_tiles_sum_to_the_adjoint_whatever_their_buffers_held() {
        let (rows, columns) = (8 * RowBlock::ROWS, 20 * TILE + 7);
        let mut entries = sprs::TriMat::new((rows, columns));
        (0..rows * 64)
            .for_each(|n| entries.add_triplet(n / 64, 300 + n / 128 + n % 64 * 3, (n % 7) as f64));
        let entries = entries.to_csr();
        let (a, mut x) = (SparseMatrix::from_sprs(&entries), vec![f64::NAN; columns]);
        assert!(crate::RowMatrix::tasks(&a, 1) >= 8);
        for turn in 1..4 {
            let (y, mut expected) =
                (Vec::from_iter((0..rows).map(|i| (i * turn % 5) as f64)), vec![0.0; columns]);
            entries.iter().for_each(|(value, (i, j))| expected[j] += value * y[i]);
            a.product(1, &vec![f64::NAN; columns], &mut y.clone());
            a.adjoint(1, &y, &mut x);
            assert_eq!(x, expected);
        }
    }
}
