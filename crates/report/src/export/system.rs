//! The linear system, with the rows of residuals.csv.

use anyhow::Result;
use artifact::Key;
use formats::write::{MatrixMarket, matrix_market_vector};

use super::folder::ExportFolder;
use crate::Run;
use crate::rows::UsableRows;

/// The words with which both files' comments begin. They change when the system does.
pub fn mark(run: &Run) -> String {
    let about = (!run.passes.is_empty()).then_some(run.solution.key);
    let keys = (run.matrix.key, run.observations.key, run.reference_times.key, about);
    format!("Made by lithoray as system {:.16}.", Key::of_value(&keys))
}

pub(super) fn write(run: &Run, rows: &UsableRows, files: &mut ExportFolder) -> Result<()> {
    let (a, usable) = (&run.matrix.a, || run.observations.usable_rows());
    let (mut entries, mut rhs) = (0, Vec::with_capacity(rows.count()));
    a.visit_rows(&mut usable(), &mut |row, columns, values| {
        entries += columns.len();
        // After several passes, A holds about the final model, and not about the reference.
        let start = if run.passes.is_empty() {
            run.reference_times.times[row]
        } else {
            let terms = columns.iter().zip(values);
            let change: f64 = terms.map(|(&j, value)| value * run.solution.model[j as usize]).sum();
            run.solution.predicted[row] - change
        };
        rhs.push(run.observations.times[row] - start);
    });

    files.write("matrix.mtx", &|file| {
        let comment = format!(
            "{} A, unweighted; rows as in residuals.csv, columns from the cells of model.csv on",
            mark(run)
        );
        let mut matrix = MatrixMarket::begin(file, &comment, [rows.count(), a.columns(), entries])?;
        let mut written = Ok(());
        a.visit_rows(&mut usable(), &mut |_, columns, values| {
            if written.is_ok() {
                written = matrix.push(columns, values);
            }
        });
        Ok(written.and_then(|()| matrix.finish())?)
    })?;
    let comment = format!("{} t of A s = t, unweighted; rows as in residuals.csv", mark(run));
    files.write("rhs.mtx", &|file| Ok(matrix_market_vector(file, &comment, &rhs)?))
}
