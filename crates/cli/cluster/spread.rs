//! A matrix whose rows are shared among ranks: one more operator, which no solver can tell apart.

use std::ops::Range;
use std::sync::Arc;

use artifact::{Matrix, Stored, Team};
use solvers::{
    Entries, EntryMap, Operator, RowBlock, RowMatrix, RowVisitor, SparseMatrix, Weights,
};

/// Every call is collective: all ranks make it together, with the same vectors.
pub(super) struct Spread {
    team: Arc<dyn Team>,
    mine: Stored<Matrix>,
    rows: usize,
    nonzeros: usize,
}

impl Spread {
    pub(super) fn new(team: Arc<dyn Team>, mine: Stored<Matrix>) -> Self {
        let mut counts = [mine.a.rows() as f64, mine.a.nonzeros() as f64];
        team.sum(&mut counts);
        Self { team, mine, rows: counts[0] as usize, nonzeros: counts[1] as usize }
    }

    /// Where a rank's rows lie in a block of data vectors.
    fn part(&self, rank: usize, width: usize) -> Range<usize> {
        let rows = super::share(self.rows, rank, self.team.size());
        rows.start * width..rows.end * width
    }

    fn own(&self, width: usize) -> Range<usize> {
        self.part(self.team.rank(), width)
    }

    /// Fills in the other ranks' rows of `y`.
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

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        let width = keep.len();
        let weights = match weights {
            Weights::Unit => Weights::Unit,
            Weights::Shared(weights) => Weights::Shared(&weights[self.own(1)]),
            Weights::PerVector(weights) => Weights::PerVector(&weights[self.own(width)]),
        };
        self.mine.a.fused(weights, x, keep, &mut u[self.own(width)], z);
        self.complete(width, u);
        self.team.sum(z);
    }
}

impl RowMatrix for Spread {
    fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// The owner of each run of rows sends them to all, each as its length, columns and values.
    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        let mut rows = rows.peekable();
        while let Some(&next) = rows.peek() {
            let owner =
                (0..self.team.size()).take_while(|&rank| self.part(rank, 1).end <= next).count();
            let owned = self.part(owner, 1);
            let run: Vec<usize> = std::iter::from_fn(|| rows.next_if(|row| owned.contains(row)))
                .take(RowBlock::ROWS)
                .collect();
            let mut message = Vec::new();
            if owner == self.team.rank() {
                self.mine.a.visit_rows(
                    &mut run.iter().map(|row| row - owned.start),
                    &mut |_, columns, values| {
                        message.push(columns.len() as f64);
                        message.extend(columns.iter().map(|&column| f64::from(column)));
                        message.extend(values);
                    },
                );
            }
            let message = self.team.broadcast(owner, message);
            let mut rest = &message[..];
            for row in run {
                let length = rest[0] as usize;
                let columns: Vec<u32> =
                    rest[1..][..length].iter().map(|&column| column as u32).collect();
                visit(row, &columns, &rest[1 + length..][..length]);
                rest = &rest[1 + 2 * length..];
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

    fn is_resident(&self) -> bool {
        false
    }
}

/// A copy of all rows in this rank's memory.
pub(super) fn gather(a: &dyn RowMatrix) -> SparseMatrix {
    let block = |first: usize| {
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::<f64>::new());
        a.visit_rows(&mut (first..a.rows()).take(RowBlock::ROWS), &mut |_, j, a| {
            columns.extend(j);
            values.extend(a);
            starts.push(columns.len() as u32);
        });
        if values.iter().all(|&value| f64::from(value as f32) == value) {
            RowBlock::compact(
                starts,
                columns,
                values.iter().map(|&value| value as f32).collect(),
                a.columns(),
            )
        } else {
            RowBlock::new(starts, Entries::Exact(columns, values))
        }
    };
    let blocks: Option<Vec<_>> = (0..a.rows()).step_by(RowBlock::ROWS).map(block).collect();
    blocks
        .and_then(|blocks| SparseMatrix::from_blocks(a.columns(), blocks))
        .expect("the rows come from a sound matrix")
}
