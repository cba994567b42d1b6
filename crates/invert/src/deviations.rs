//! The table of `prior.file`: the deviation that each cell's perturbation is expected to have.

use std::path::Path;

use artifact::Key;
use model::{InputError, ModelSpace};

/// The column of each phase, named as in model.csv.
const COLUMNS: [&str; 2] = ["deviation", "deviation_s"];

/// The key of the table, by its content.
pub(crate) fn key_of(path: &Path) -> Result<Key, InputError> {
    let unreadable = |error| InputError::in_file(path, format!("cannot be read: {error}"));
    // A text has the key of its bytes.
    Ok(Key::of_value(&std::fs::read(path).map_err(unreadable)?))
}

/// A deviation for each slowness column. Rows are in the order of the cells unless they name theirs.
pub(crate) fn read(path: &Path, space: &ModelSpace) -> Result<Vec<f64>, InputError> {
    let (cells, phases) = (space.cells, space.phases.len());
    let (mut deviations, mut seen) = (vec![0.0; cells * phases], vec![false; cells]);
    let mut rows = Vec::new();
    formats::read_rows(path, &[&COLUMNS[..1], &COLUMNS[1..], &["cell"]], phases, |line, row| {
        rows.push((line, [row[0], row[1], row[2]]));
        Ok(())
    })?;
    // The row of a cell in the air may be empty, and is then passed over like any empty row.
    let lacks_air = rows.len() < cells;
    let mut in_order = (0..).filter(|&cell| !(lacks_air && cell < cells && space.is_air(cell)));
    for (line, row) in rows {
        let fault = |cause: String| Err(InputError::at_line(path, line, cause));
        let named = row[2].unwrap_or_else(|| in_order.next().unwrap_or(cells) as f64);
        if named.fract() != 0.0 || !(0.0..cells as f64).contains(&named) {
            return fault(format!("is of no cell: they run from 0 to {}", cells - 1));
        }
        let cell = named as usize;
        if std::mem::replace(&mut seen[cell], true) {
            return fault(format!("gives cell {cell} a second time"));
        }
        for phase in (0..phases).filter(|_| !space.is_air(cell)) {
            let (value, name) = (row[phase].unwrap_or(f64::NAN), COLUMNS[phase]);
            if value != 0.0 && !(1e-30..=1e30).contains(&value) {
                return fault(format!("`{name}` must be 0 or from 1e-30 to 1e30, not {value:?}"));
            }
            deviations[phase * cells + cell] = value;
        }
    }
    if let Some(cell) = (0..cells).find(|&cell| !seen[cell] && !space.is_air(cell)) {
        return Err(InputError::in_file(path, format!("has no row for cell {cell} of {cells}")));
    }
    if deviations.iter().all(|&deviation| deviation == 0.0) {
        return Err(InputError::in_file(path, "holds every cell at 0, so nothing can be fitted"));
    }
    Ok(deviations)
}
