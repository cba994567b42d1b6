//! What a run says of each cell: the one source of the tables and the maps.

mod blocks;
mod cell_field;
mod phase_view;
mod role;
mod slowness;
mod time;

use artifact::Field;

pub(crate) use self::cell_field::CellField;
pub(crate) use self::phase_view::PhaseView;
pub use self::role::{ColourRange, FieldRole, FieldSpec, Mask, Side};
use crate::Run;

impl Run {
    /// The columns of model.csv that follow the cell's number and place, in order. Here each
    /// field has one value for each *cell*. Cells in the air hold NaN, or 0 where rays are counted.
    ///
    /// With epochs, each has the cells of one epoch after another.
    ///
    /// With both phases, the plain names are those of P. Those of S follow, then `vp_vs` and
    /// its error.
    pub fn fields(&self) -> Vec<Field> {
        let plain = |CellField { name, label, quantity, values, .. }| Field {
            name,
            label,
            quantity,
            values,
        };
        self.fields_in_time().into_iter().map(plain).collect()
    }
}
