//! A matrix that is never stored: each product walks the rays anew (Nolet 1985, section 2).

use anyhow::{Context, Result};
use artifact::{Matrix, Stored};
use model::Progress;
use solvers::{BlockSource, Permutation, RowBlock, SparseMatrix};

use crate::rows::{Builder, Rows};
use crate::task::Task;

/// The bytes that rows may take while a row-action solver waits for them.
const ROOM: usize = 64 << 20;

struct Walker {
    builder: Builder,
    order: Vec<u32>,
}

impl Task<'_> {
    /// The very operator of [`Task::stored`], under its key, with none of its entries kept.
    pub fn walked(self, progress: &dyn Progress) -> Result<Stored<Matrix>> {
        let (started, space) = (std::time::Instant::now(), self.space());
        let key = self.recipe(&space).key();
        let (builder, order) = self.builder(space);
        let (mut rows, mut sizes) = (Vec::new(), Vec::new());
        let mut outline = |block: RowBlock| {
            rows.extend(block.rows());
            sizes.push(block.nonzeros());
            Ok(())
        };
        let info = crate::task::build(&builder, &order, &mut outline, progress)?;
        let rows = Permutation::new(rows).context("a row was built twice")?;
        let columns = builder.columns.clone();
        let a = SparseMatrix::streamed(rows, columns, sizes, Box::new(Walker { builder, order }));
        let mut matrix = Stored::in_memory(key, Matrix { info, a: Box::new(a) });
        matrix.seconds = started.elapsed().as_secs_f64();
        Ok(matrix)
    }
}

impl BlockSource for Walker {
    fn block(&self, index: usize) -> RowBlock {
        thread_local!(static BUFFER: std::cell::RefCell<Rows> = Default::default());
        let rows = self.order.chunks(RowBlock::ROWS).nth(index).unwrap_or_default();
        BUFFER.with_borrow_mut(|buffer| self.builder.fill(rows, buffer))
    }

    fn room(&self) -> usize {
        ROOM
    }
}
