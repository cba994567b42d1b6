//! A least-squares problem with no geometry.

use std::path::Path;

use anyhow::Result;
use artifact::{Key, Matrix, MatrixInfo, Measure, Observations, Recipe, Role, Store, Stored};
use model::{InputError, ModelSpace};
use solvers::{Permutation, SparseMatrix};

const REVISION: u32 = 2;

/// The two are stored apart, so that a new right-hand side reuses the matrix.
pub(crate) fn import(
    store: &Store,
    matrix: (&Path, Key),
    rhs: (&Path, Key),
) -> Result<(Stored<Matrix>, Stored<Observations>)> {
    let stored = store.matrix(
        &Recipe::new("import-matrix", REVISION).input("matrix", matrix.1),
        |blocks| {
            let entries = formats::read_matrix(matrix.0)?;
            let (rows, cells) = entries.shape();
            let (mut hits, mut ray_length) = (vec![0; cells], vec![0.0; cells]);
            for (value, (_, column)) in entries.iter() {
                hits[column] += u32::from(*value != 0.0);
                ray_length[column] += value.abs();
            }
            if !ray_length.iter().all(|sum: &f64| (sum * sum).is_finite()) {
                let cause = "has entries whose squares overflow: scale it down";
                return Err(InputError::in_file(matrix.0, cause).into());
            }
            let a = SparseMatrix::from_sprs(&entries);
            (0..a.blocks()).try_for_each(|index| blocks.push(a.block(index).into_owned()))?;
            let space = ModelSpace::bare(cells);
            let info = MatrixInfo {
                rows,
                space,
                hits,
                ray_length,
                direction_spread: vec![],
                notes: vec![],
            };
            Ok((info, Permutation::identity(cells)))
        },
    )?;
    let observations =
        store.get_or_build(&Recipe::new("import-rhs", REVISION).input("rhs", rhs.1), || {
            let times = formats::read_vector(rhs.0)?;
            if !times.iter().map(|value| value * value).sum::<f64>().is_finite() {
                let cause = "has values whose squares overflow: scale it down";
                return Err(InputError::in_file(rhs.0, cause).into());
            }
            let rows = times.len();
            Ok(Observations {
                times,
                sigmas: vec![1.0; rows],
                roles: vec![Role::Used; rows],
                picks_read: rows,
                ..Observations::default()
            }
            .in_one_set(Measure::Times, false))
        })?;
    require_value_for_each_row(rhs.0, observations.times.len(), stored.info.rows)?;
    Ok((stored, observations))
}

pub(crate) fn require_value_for_each_row(
    rhs: &Path,
    values: usize,
    rows: usize,
) -> Result<(), InputError> {
    if values == rows {
        return Ok(());
    }
    Err(InputError::in_file(rhs, format!("has {values} values, but the matrix has {rows} rows")))
}
