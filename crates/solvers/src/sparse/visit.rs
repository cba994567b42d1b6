//! Rows in an order of the caller's choice, which is not the one in which they are kept.

use rayon::prelude::*;

use super::{BlockSource, Permutation, RowBlock};
use crate::RowVisitor;

/// The rows of a resident matrix that are copied while as many are visited.
const BATCH: usize = 2048;
/// The rows that one thread copies at a time.
const PIECE: usize = 64;

/// The columns and the values of a row.
type Row = (Vec<u32>, Vec<f64>);

/// Finds the rows of a matrix in its blocks.
pub(super) struct Finder<'a> {
    pub(super) rows: &'a Permutation,
    pub(super) columns: &'a Permutation,
}

impl Finder<'_> {
    /// Visitors are serial and a row is slow to collect, so the other threads collect the next ones.
    pub(super) fn visit_resident(
        &self,
        blocks: &[RowBlock],
        rows: &mut dyn Iterator<Item = usize>,
        visit: &mut RowVisitor,
    ) {
        let (mut ready, mut found, mut finding) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let next: Vec<usize> = rows.take(BATCH).collect();
            if next.is_empty() && ready.is_empty() {
                return;
            }
            finding.resize(next.len(), Row::default());
            rayon::in_place_scope(|scope| {
                for (rows, to) in next.chunks(PIECE).zip(finding.chunks_mut(PIECE)) {
                    scope.spawn(|_| self.copy_resident(blocks, rows, to));
                }
                visit_all(&ready, &found, visit);
            });
            ready = next;
            std::mem::swap(&mut found, &mut finding);
        }
    }

    fn copy_resident(&self, blocks: &[RowBlock], rows: &[usize], to: &mut [Row]) {
        let locate = |&row: &usize| {
            let (block, index) = self.locate(row);
            (&blocks[block], blocks[block].row(index))
        };
        let located: Vec<_> = rows.iter().map(locate).collect();
        for (i, (block, row)) in located.iter().enumerate() {
            located.get(i + 1).inspect(|(block, row)| block.prefetch(row));
            block.copy(row, self.columns, &mut to[i]);
        }
    }

    /// The wanted rows lie in any of the blocks, so each pass takes as many as there is room for.
    pub(super) fn visit_streamed(
        &self,
        source: &dyn BlockSource,
        mean_length: usize,
        rows: &mut dyn Iterator<Item = usize>,
        visit: &mut RowVisitor,
    ) {
        let most = (source.room() / (128 + 16 * mean_length)).max(BATCH);
        loop {
            let wanted: Vec<usize> = rows.take(most).collect();
            if wanted.is_empty() {
                return;
            }
            let mut found = vec![Row::default(); wanted.len()];
            let mut slots: Vec<_> =
                wanted.iter().map(|&row| self.locate(row)).zip(&mut found).collect();
            slots.sort_unstable_by_key(|slot| slot.0);
            slots.par_chunk_by_mut(|(a, _), (b, _)| a.0 == b.0).for_each(|slots| {
                let block = source.block(slots[0].0.0);
                for ((_, index), to) in slots {
                    block.copy(&block.row(*index), self.columns, to);
                }
            });
            visit_all(&wanted, &found, visit);
        }
    }

    /// The block of a row, and its index there.
    fn locate(&self, row: usize) -> (usize, usize) {
        let place = self.rows.places()[row] as usize;
        (place / RowBlock::ROWS, place % RowBlock::ROWS)
    }
}

fn visit_all(numbers: &[usize], rows: &[Row], visit: &mut RowVisitor) {
    numbers
        .iter()
        .zip(rows)
        .for_each(|(&number, (columns, values))| visit(number, columns, values));
}
