//! The linear system, with the rows of residuals.csv.

use std::ops::Range;

use anyhow::Result;
use artifact::Key;
use formats::write::{MatrixMarket, matrix_market_vector};
use model::{Block, BlockId};

use super::folder::ExportFolder;
use crate::Run;
use crate::rows::UsableRows;

/// The words with which both files' comments begin. They change when the system does.
pub fn mark(run: &Run) -> String {
    let about = (!run.passes.is_empty()).then_some(run.solution.key);
    let keys = (run.matrix.key, run.observations.key, run.reference_times.key, about);
    format!("Made by lithoray as system {:.16}.", Key::of_value(&keys))
}

impl Run {
    /// The columns of the defects, which users' Jacobian leaves out: they are held at their values.
    fn defect_columns(&self) -> Range<usize> {
        let blocks = self.space().blocks().iter();
        let own =
            blocks.filter(|block| matches!(block.id, BlockId::Defect(_) | BlockId::PathDelays(_)));
        own.map(Block::columns).reduce(|first, last| first.start..last.end).unwrap_or_default()
    }

    /// The number of the columns of matrix.mtx.
    pub fn jacobian_columns(&self) -> usize {
        self.matrix.a.columns() - self.defect_columns().len()
    }

    /// Calls `visit(row, columns, entries)` for each row of matrix.mtx.
    pub fn visit_jacobian(&self, mut visit: impl FnMut(usize, &[u32], &[f64])) {
        let (hidden, mut columns, mut entries) = (self.defect_columns(), Vec::new(), Vec::new());
        self.matrix.a.visit_rows(&mut self.observations.usable_rows(), &mut |row, all, values| {
            for (&column, &value) in
                all.iter().zip(values).filter(|own| !hidden.contains(&(*own.0 as usize)))
            {
                columns.push(if column as usize >= hidden.end {
                    column - hidden.len() as u32
                } else {
                    column
                });
                entries.push(value);
            }
            visit(row, &columns, &entries);
            columns.clear();
            entries.clear();
        });
    }
}

pub(super) fn write(run: &Run, rows: &UsableRows, files: &mut ExportFolder) -> Result<()> {
    let hidden = run.defect_columns();
    let (mut entries, mut rhs) = (0, Vec::with_capacity(rows.count()));
    run.visit_jacobian(|row, columns, values| {
        entries += columns.len();
        // After several passes, A holds about the final model, and not about the reference.
        let start = if run.passes.is_empty() {
            run.reference_times.times[row]
        } else {
            let value = |&column: &u32| {
                run.solution.model[column as usize
                    + if column as usize >= hidden.start { hidden.len() } else { 0 }]
            };
            let change: f64 =
                columns.iter().zip(values).map(|(column, entry)| entry * value(column)).sum();
            run.solution.predicted[row] - change
        };
        rhs.push(run.observations.times[row] - start);
    });

    files.write("matrix.mtx", &|file| {
        let comment = format!(
            "{} A, unweighted; rows as in residuals.csv, columns from the cells of model.csv on",
            mark(run)
        );
        let mut matrix =
            MatrixMarket::begin(file, &comment, [rows.count(), run.jacobian_columns(), entries])?;
        let mut written = Ok(());
        run.visit_jacobian(|_, columns, values| {
            if written.is_ok() {
                written = matrix.push(columns, values);
            }
        });
        Ok(written.and_then(|()| matrix.finish())?)
    })?;
    let comment = format!("{} t of A s = t, unweighted; rows as in residuals.csv", mark(run));
    files.write("rhs.mtx", &|file| Ok(matrix_market_vector(file, &comment, &rhs)?))
}
