//! Tables with a row for each cell.

use artifact::Quantity;
use formats::write::CsvTable;
use model::{Axis, ModelSpace};

use super::columns::{add_degrees, add_east_and_north};
use crate::Run;
use crate::edges::centres;
use crate::fields::CellField;
use crate::places::Places;

pub(super) fn model<'a>(
    run: &'a Run,
    fields: &'a [CellField],
    places: Option<&Places>,
    epochs: &'a [String],
) -> CsvTable<'a> {
    let space = run.space();
    let mut table = numbered(space, space.cells * epochs.len().max(1));
    if let Some(places) = run.cells_on_map() {
        add_east_and_north(&mut table, places);
    }
    add_degrees(&mut table, places);
    if !epochs.is_empty() {
        table.text("epoch", |row| &epochs[row / space.cells]);
    }
    for CellField { name, quantity, values, .. } in fields {
        if *quantity == Quantity::Count && !values.iter().any(|value| value.is_nan()) {
            table.integer(name, |cell| values[cell] as usize);
        } else {
            table.number(name, |cell| values[cell]);
        }
    }
    table
}

/// A row for each cell of each phase, and a column for each named list of their values.
pub(super) fn by_column<'a>(
    space: &'a ModelSpace,
    lists: impl Iterator<Item = (String, &'a [f64])>,
) -> CsvTable<'a> {
    let mut table = numbered(space, space.slowness_columns().len());
    if space.phases.len() > 1 {
        table.text("phase", |column| space.phase_of(column).name());
    }
    for (name, values) in lists {
        table.number(&name, |column| if space.is_air(column) { f64::NAN } else { values[column] });
    }
    table
}

/// The columns `cell`, and with a grid `x, y, z`.
fn numbered(space: &ModelSpace, rows: usize) -> CsvTable<'_> {
    let mut table = CsvTable::new(rows);
    table.integer("cell", |row| row % space.cells);
    let Some(grid) = &space.grid else { return table };
    let mut stride = 1;
    for (axis, count) in Axis::ALL.into_iter().zip(grid.shape()) {
        let centres = centres(grid, axis);
        table.number(axis.name(), move |row| centres[row / stride % count]);
        stride *= count;
    }
    table
}
