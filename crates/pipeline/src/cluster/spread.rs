//! A matrix whose rows are divided among ranks: one more operator, which no solver can tell apart.

use std::ops::Range;
use std::sync::Arc;

use artifact::{Matrix, Stored, Team};
use solvers::{
    Division, EntryMap, Operator, RowBlock, RowList, RowMatrix, RowVisitor, SparseMatrix, Weights,
};

/// The rows that ranks send each other at a time.
const BATCH: usize = 16 * RowBlock::ROWS;

/// Every call is collective: all ranks make it together, with the same vectors.
pub(super) struct Spread {
    team: Arc<dyn Team>,
    mine: Stored<Matrix>,
    rows: usize,
    nonzeros: usize,
    fused_order: Vec<u32>,
}

impl Spread {
    pub(super) fn new(team: Arc<dyn Team>, mine: Stored<Matrix>) -> Self {
        let mut counts = [mine.a.rows() as f64, mine.a.nonzeros() as f64];
        team.sum(&mut counts);
        let [rows, nonzeros] = counts.map(|count| count as usize);
        let spread = Self { team, mine, rows, nonzeros, fused_order: Vec::new() };
        let (own, mut order) = (spread.own(1), vec![0.0; rows]);
        for (place, &row) in own.clone().zip(spread.mine.a.fused_order()) {
            order[place] = (own.start + row as usize) as f64;
        }
        spread.complete(1, &mut order);
        Self { fused_order: order.iter().map(|&row| row as u32).collect(), ..spread }
    }

    /// Where a rank's rows lie in a block of data vectors.
    fn part(&self, rank: usize, width: usize) -> Range<usize> {
        let rows = super::rows_of(self.rows, rank, self.team.size());
        rows.start * width..rows.end * width
    }

    fn own_weights<'w>(&self, weights: Weights<'w>, width: usize) -> Weights<'w> {
        match weights {
            Weights::Unit => Weights::Unit,
            Weights::Shared(weights) => Weights::Shared(&weights[self.own(1)]),
            Weights::PerVector(weights) => Weights::PerVector(&weights[self.own(width)]),
        }
    }

    fn own(&self, width: usize) -> Range<usize> {
        self.part(self.team.rank(), width)
    }
}

impl Division for Spread {
    fn parts(&self) -> (usize, Range<usize>) {
        (self.rows, self.own(1))
    }

    fn own_matrix(&self) -> &dyn Operator {
        &*self.mine.a
    }

    fn sum(&self, values: &mut [f64]) {
        self.team.sum(values);
    }

    fn complete(&self, width: usize, y: &mut [f64]) {
        for owner in 0..self.team.size() {
            self.team.copy_from(owner, &mut y[self.part(owner, width)]);
        }
    }
}

impl Operator for Spread {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.mine.a.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.mine.a.product(width, x, &mut y[self.own(width)]);
        self.complete(width, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.mine.a.adjoint(width, &y[self.own(width)], x);
        self.team.sum(x);
    }

    fn fused_order(&self) -> &[u32] {
        &self.fused_order
    }

    fn division(&self) -> Option<&dyn Division> {
        Some(self)
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        let width = keep.len();
        self.mine.a.fused(self.own_weights(weights, width), x, keep, &mut u[self.own(width)], z);
        self.team.sum(z);
    }

    fn rough_gram(&self, weights: Weights, width: usize, x: &[f64], z: &mut [f64]) -> bool {
        let is_done = self.mine.a.rough_gram(self.own_weights(weights, width), width, x, z);
        is_done.then(|| self.team.sum(z)).is_some()
    }
}

impl RowMatrix for Spread {
    fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// Each rank sends all the others its rows of a batch, each as its length, columns and values.
    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        let parts: Vec<_> = (0..self.team.size()).map(|rank| self.part(rank, 1)).collect();
        let own = self.own(1);
        loop {
            let batch: Vec<usize> = rows.take(BATCH).collect();
            if batch.is_empty() {
                return;
            }
            let mut mine = Vec::new();
            let wanted = batch.iter().filter(|row| own.contains(row));
            self.mine.a.visit_rows(&mut wanted.map(|row| row - own.start), &mut |_, j, a| {
                mine.push(j.len() as f64);
                mine.extend(j.iter().map(|&column| f64::from(column)));
                mine.extend(a);
            });
            let mut sent = vec![Vec::new(); parts.len()];
            sent[self.team.rank()] = mine;
            for (owner, message) in sent.iter_mut().enumerate() {
                *message = self.team.broadcast(owner, std::mem::take(message));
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
        self.mine.a.mapped_product(f, x, &mut y[self.own(1)]);
        self.complete(1, y);
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.mine.a.mapped_adjoint(f, &y[self.own(1)], x);
        self.team.sum(x);
    }

    fn tasks(&self, width: usize) -> usize {
        self.mine.a.tasks(width)
    }

    fn is_resident(&self) -> bool {
        false
    }
}

/// A copy of all rows in this rank's memory.
pub(super) fn gather(Matrix { info, a }: &Matrix) -> SparseMatrix {
    let order = matrix_build::column_order(&info.layout);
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
    SparseMatrix::from_blocks(order, blocks).expect("the rows come from a sound matrix")
}
