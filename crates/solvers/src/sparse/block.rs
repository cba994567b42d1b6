//! A block of rows in sliced ELLPACK form.
//!
//! Eight rows of about one length make a slice. Each step of a slice holds one entry of each of its
//! rows, so the kernels advance eight independent sums with no remainder and few branches.

use std::cmp::Reverse;
use std::ops::Range;

use super::Permutation;
use super::entries::{Column, Entries, SLICE, Value, with_entries};
use super::lanes::prefetch;

/// Rows are sorted by length among this many. More would pad less, but part neighbouring rays.
const SORTED_TOGETHER: usize = 64;

/// Rows of a matrix, one after another, as they are collected for a [`RowBlock`].
#[derive(Debug, Clone, Default)]
pub struct RowList<A> {
    /// The column of each entry.
    pub columns: Vec<u32>,
    /// The value of each entry.
    pub values: Vec<A>,
    /// The number of each row, and where its entries begin and end.
    rows: Vec<(u32, usize, usize)>,
}

impl<A: Copy + Default> RowList<A> {
    /// Makes the entries that were pushed since the last call the row `number` of the matrix.
    pub fn end_row(&mut self, number: usize) {
        let start = self.rows.last().map_or(0, |row| row.2);
        self.rows.push((number as u32, start, self.columns.len()));
    }

    /// Removes all rows, and keeps the memory.
    pub fn clear(&mut self) {
        self.columns.clear();
        self.values.clear();
        self.rows.clear();
    }

    /// Lays the rows out in slices. Padding is a 0 in the first column.
    fn pack<J: Column, B: Value>(
        &self,
        order: &Permutation,
        narrow: impl Fn(A) -> B,
        entries: impl Fn(Vec<J>, Vec<B>) -> Entries,
    ) -> RowBlock {
        let mut sorted = self.rows.clone();
        for rows in sorted.chunks_mut(SORTED_TOGETHER) {
            rows.sort_by_key(|(_, start, end)| Reverse(end - start));
        }
        let lengths: Vec<u32> = sorted.iter().map(|(_, start, end)| (end - start) as u32).collect();
        let starts = slice_starts(&lengths);
        let steps = starts[starts.len() - 1];
        let mut columns = vec![[J::default(); SLICE]; steps];
        let mut values = vec![[B::default(); SLICE]; steps];
        let places = order.places();
        for (index, &(_, start, end)) in sorted.iter().enumerate() {
            let RowSteps { lane, runs } = RowSteps::new(&starts, index, end - start);
            let mut next = start;
            for run in runs {
                let from = self.columns[next..].iter().zip(&self.values[next..]);
                next += run.len();
                let to = columns[run.clone()].iter_mut().zip(&mut values[run]);
                for ((j, a), (&column, &value)) in to.zip(from) {
                    (j[lane], a[lane]) = (J::of(places[column as usize]), narrow(value));
                }
            }
        }
        let entries = entries(columns.into_flattened(), values.into_flattened());
        RowBlock::new(sorted.iter().map(|row| row.0).collect(), lengths, entries)
            .expect("the slices were just laid out")
    }
}

impl<A: Copy + Default + Into<f64>> RowList<A> {
    /// The block of these rows with values rounded to f32, for a matrix with its columns in `order`.
    pub fn compact(&self, order: &Permutation) -> RowBlock {
        let narrow = |value: A| value.into() as f32;
        if order.items().len() <= 1 << 16 {
            self.pack(order, narrow, Entries::Narrow)
        } else {
            self.pack(order, narrow, Entries::Wide)
        }
    }

    /// The block of these rows in full precision, for a matrix with its columns in `order`.
    pub fn exact(&self, order: &Permutation) -> RowBlock {
        self.pack(order, A::into, Entries::Exact)
    }
}

/// The first step of each slice, and the end of the last.
fn slice_starts(lengths: &[u32]) -> Vec<usize> {
    let mut starts = vec![0];
    for slice in lengths.chunks(SLICE) {
        starts.push(starts[starts.len() - 1] + slice.iter().copied().fold(0, u32::max) as usize);
    }
    starts
}

/// Where the entries of a row lie.
pub(super) struct RowSteps {
    lane: usize,
    runs: [Range<usize>; 2],
}

impl RowSteps {
    /// Each row of a slice begins at a step of its own and wraps round: neighbouring rays would
    /// otherwise add to one cell at once, and wait for each other.
    fn new(starts: &[usize], index: usize, length: usize) -> Self {
        let (lane, start, end) = (index % SLICE, starts[index / SLICE], starts[index / SLICE + 1]);
        let first = start + (end - start) * lane / SLICE;
        let head = length.min(end - first);
        Self { lane, runs: [first..first + head, start..start + length - head] }
    }
}

/// Some rows of a sparse matrix. Its columns are places in the matrix's order of columns.
///
/// The kernels rely on what [`RowBlock::new`] checks: every column is below `span`.
#[derive(Debug, Clone, PartialEq)]
pub struct RowBlock {
    rows: Vec<u32>,
    lengths: Vec<u32>,
    entries: Entries,
    starts: Vec<usize>,
    span: usize,
}

impl RowBlock {
    /// The number of rows in every block of a matrix but the last.
    pub const ROWS: usize = 1024;

    /// The block with these parts, if they agree. [`RowList`] makes new ones.
    pub fn new(rows: Vec<u32>, lengths: Vec<u32>, entries: Entries) -> Option<Self> {
        let starts = slice_starts(&lengths);
        let count = SLICE * starts[starts.len() - 1];
        let span = with_entries!(&entries, |columns, values| {
            let highest = columns.iter().copied().reduce(Ord::max);
            (columns.len() == count && values.len() == count)
                .then_some(highest.map_or(0, |j| j.index() + 1))?
        });
        (rows.len() == lengths.len()).then_some(Self { rows, lengths, entries, starts, span })
    }

    /// The number that each row has in the matrix.
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// The number of entries in each row.
    pub fn lengths(&self) -> &[u32] {
        &self.lengths
    }

    /// The entries of all slices, with their padding.
    pub fn entries(&self) -> &Entries {
        &self.entries
    }

    /// The number of entries, without padding.
    pub fn nonzeros(&self) -> usize {
        self.lengths.iter().map(|&length| length as usize).sum()
    }

    /// One more than the highest column.
    pub fn span(&self) -> usize {
        self.span
    }

    /// The first step of each slice, and the end of the last.
    pub(super) fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// Calls `visit(index of the row, column, value)` for each entry, and for the padding of each row.
    #[inline]
    pub(super) fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        with_entries!(&self.entries, |columns, values| {
            for (first, ends) in (0..).step_by(SLICE).zip(self.starts.windows(2)) {
                let lanes = SLICE.min(self.rows.len() - first);
                let columns = &columns.as_chunks::<SLICE>().0[ends[0]..ends[1]];
                for (j, a) in columns.iter().zip(&values.as_chunks::<SLICE>().0[ends[0]..]) {
                    (0..lanes).for_each(|i| visit(first + i, j[i].index(), a[i].widen()));
                }
            }
        })
    }

    /// Calls `visit` with the column of each entry, and of all padding.
    pub(super) fn for_each_column(&self, mut visit: impl FnMut(usize)) {
        with_entries!(&self.entries, |columns, _values| columns
            .iter()
            .for_each(|j| visit(j.index())))
    }

    pub(super) fn row(&self, index: usize) -> RowSteps {
        RowSteps::new(&self.starts, index, self.lengths[index] as usize)
    }

    /// Asks for the memory of a row.
    pub(super) fn prefetch(&self, row: &RowSteps) {
        with_entries!(&self.entries, |columns, values| {
            for step in row.runs.iter().flat_map(|run| run.clone().step_by(2)) {
                prefetch(&columns[step * SLICE]);
                prefetch(&values[step * SLICE]);
            }
        })
    }

    /// Replaces the contents of `to` with the entries of a row, as they were given.
    pub(super) fn copy(&self, row: &RowSteps, order: &Permutation, to: &mut (Vec<u32>, Vec<f64>)) {
        let (lane, items) = (row.lane % SLICE, order.items());
        to.0.clear();
        to.1.clear();
        with_entries!(&self.entries, |columns, values| {
            let (columns, values) = (columns.as_chunks::<SLICE>().0, values.as_chunks::<SLICE>().0);
            for run in row.runs.clone() {
                to.0.extend(columns[run.clone()].iter().map(|j| items[j[lane].index()]));
                to.1.extend(values[run].iter().map(|a| a[lane].widen()));
            }
        })
    }
}

/// Where the blocks of a matrix are kept, if not in memory.
pub trait BlockSource: Send + Sync {
    /// Fetches a block.
    fn block(&self, index: usize) -> RowBlock;

    /// The bytes that rows may take while they wait for their visit.
    fn room(&self) -> usize;
}
