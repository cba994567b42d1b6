//! A divided matrix with whole data vectors, for what cannot work on a part of the rows.

use std::ops::Range;

use anyhow::Result;
use artifact::{Matrix, RowShare, Stored};
use solvers::{EntryMap, Operator, RowBlock, RowList, RowMatrix, RowVisitor, SparseMatrix};

use crate::order::column_order;

/// The rows that ranks send each other at a time.
const BATCH: usize = 16 * RowBlock::ROWS;

/// Every call is collective: all ranks make it together, with the same vectors.
struct Joined {
    share: RowShare,
    divided: Stored<Matrix>,
    fused_order: Vec<u32>,
}

/// A [divided](crate::divided) matrix as an operator that no solver can tell from a matrix in one process.
pub fn joined(share: &RowShare, divided: Stored<Matrix>) -> Result<Stored<Matrix>> {
    if share.is_whole() {
        return Ok(divided);
    }
    let (own, order) = (share.own(), divided.a.fused_order());
    let row = |place: usize| own.start as u32 + order.get(place).map_or(place as u32, |&row| row);
    let fused_order = share.ranks.all_gather((0..own.len()).map(row).collect())?;
    let (key, info) = (divided.key, divided.info.clone());
    let a = Box::new(Joined { share: share.clone(), divided, fused_order });
    Ok(Stored::in_memory(key, Matrix { info, a }))
}

impl Joined {
    /// Where a rank's rows lie in a block of data vectors.
    fn rows_of(&self, rank: usize, width: usize) -> Range<usize> {
        let rows = self.share.rows_of(rank);
        rows.start * width..rows.end * width
    }

    fn own(&self, width: usize) -> Range<usize> {
        self.rows_of(self.share.ranks.rank(), width)
    }

    /// Fills in the other ranks' rows of a block.
    fn complete(&self, width: usize, y: &mut [f64]) {
        for owner in 0..self.share.ranks.size() {
            self.share.ranks.copy_from(owner, &mut y[self.rows_of(owner, width)]);
        }
    }
}

impl Operator for Joined {
    fn rows(&self) -> usize {
        self.share.rows
    }

    fn columns(&self) -> usize {
        self.divided.a.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.divided.a.product(width, x, &mut y[self.own(width)]);
        self.complete(width, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.divided.a.adjoint(width, &y[self.own(width)], x);
    }

    fn fused_order(&self) -> &[u32] {
        &self.fused_order
    }
}

impl RowMatrix for Joined {
    fn nonzeros(&self) -> usize {
        self.divided.a.nonzeros()
    }

    /// Each rank sends all the others its rows of a batch, each as its length, columns and values.
    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        let ranks = &self.share.ranks;
        let parts: Vec<_> = (0..ranks.size()).map(|rank| self.rows_of(rank, 1)).collect();
        let own = self.own(1);
        loop {
            let batch: Vec<usize> = rows.take(BATCH).collect();
            if batch.is_empty() {
                return;
            }
            let mut mine = Vec::new();
            let wanted = batch.iter().filter(|row| own.contains(row));
            self.divided.a.visit_rows(&mut wanted.map(|row| row - own.start), &mut |_, j, a| {
                mine.push(j.len() as f64);
                mine.extend(j.iter().map(|&column| f64::from(column)));
                mine.extend(a);
            });
            let mut sent = vec![Vec::new(); parts.len()];
            sent[ranks.rank()] = mine;
            for (owner, message) in sent.iter_mut().enumerate() {
                *message = ranks.broadcast(owner, std::mem::take(message));
            }
            let mut unread: Vec<&[f64]> = sent.iter().map(Vec::as_slice).collect();
            for row in batch {
                let rest = &mut unread[parts.partition_point(|part| part.end <= row)];
                let length = rest[0] as usize;
                let columns: Vec<u32> =
                    rest[1..][..length].iter().map(|&column| column as u32).collect();
                visit(row, &columns, &rest[1 + length..][..length]);
                *rest = &rest[1 + 2 * length..];
            }
        }
    }

    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]) {
        self.divided.a.mapped_product(f, x, &mut y[self.own(1)]);
        self.complete(1, y);
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.divided.a.mapped_adjoint(f, &y[self.own(1)], x);
    }

    fn tasks(&self, width: usize) -> usize {
        self.divided.a.tasks(width)
    }

    fn is_resident(&self) -> bool {
        false
    }
}

/// A copy of all rows in this rank's memory.
pub fn copied(joined: &Stored<Matrix>) -> Stored<Matrix> {
    let Matrix { info, a } = &**joined;
    let order = column_order(&info.space);
    let block = |rows: &[u32]| {
        let mut list = RowList::<f64>::default();
        a.visit_rows(&mut rows.iter().map(|&row| row as usize), &mut |row, columns, values| {
            list.columns.extend(columns);
            list.values.extend(values);
            list.end_row(row);
        });
        let is_single = list.values.iter().all(|&value| f64::from(value as f32) == value);
        if is_single { list.compact(&order) } else { list.exact(&order) }
    };
    let blocks = a.fused_order().chunks(RowBlock::ROWS).map(block).collect();
    let a = SparseMatrix::from_blocks(order, blocks).expect("the rows come from a sound matrix");
    Stored::in_memory(joined.key, Matrix { info: info.clone(), a: Box::new(a) })
}
