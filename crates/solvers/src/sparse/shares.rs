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

/// Takes the index of a block and its part of `u`, and adds its term to a sum.
type AddBlock<'a, R, const W: usize> = dyn Fn(usize, &mut [[f64; W]], &mut [[R; W]]) + Sync + 'a;

/// A sum of model vectors, one from each block.
pub(super) struct Sum<'a, R, const W: usize> {
    pub(super) columns: &'a Permutation,
    pub(super) scratch: &'a Scratch,
    pub(super) add: &'a AddBlock<'a, R, W>,
}

impl<'a, R: Real, const W: usize> Sum<'a, R, W> {
    /// A share must hold this many entries for each column, or adding it to the others costs too much.
    const ENTRIES_PER_COLUMN: usize = if W == 1 { 12 } else { 32 };

    /// Sets `total` to the sum over blocks with `sizes` entries each.
    pub(super) fn run(&self, sizes: &[usize], u: &mut [[f64; W]], total: &mut [f64]) {
        let places = self.columns.places();
        let shares = cut(sizes, Self::ENTRIES_PER_COLUMN * places.len());
        if shares.len() == 1 {
            let sum = self.of_all(&shares, u);
            let sum = sum.as_chunks::<W>().0;
            return pick(places, total, |place| sum[place].map(R::widen));
        }
        let (left, right) = self.of_halves(&shares, u);
        let (left, right) = (left.as_chunks::<W>().0, right.as_chunks::<W>().0);
        pick::<_, W>(places, total, |place| {
            from_fn(|k| left[place][k].widen() + right[place][k].widen())
        });
    }

    /// Adds shares pairwise, in a tree whose shape no thread can change.
    fn of_all(&self, shares: &[Range<usize>], u: &mut [[f64; W]]) -> Buffer<'a, R> {
        if let [share] = shares {
            let mut sum = self.scratch.take(self.columns.items().len() * W);
            sum.fill(R::default());
            let mut parts = u.chunks_mut(RowBlock::ROWS);
            for index in share.clone() {
                (self.add)(index, parts.next().unwrap_or_default(), sum.as_chunks_mut().0);
            }
            return sum;
        }
        let (mut sum, other) = self.of_halves(shares, u);
        sum.iter_mut().zip(other.iter()).for_each(|(sum, &other)| *sum = *sum + other);
        sum
    }

    fn of_halves(
        &self,
        shares: &[Range<usize>],
        u: &mut [[f64; W]],
    ) -> (Buffer<'a, R>, Buffer<'a, R>) {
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
