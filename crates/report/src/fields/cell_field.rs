//! A value for each cell, with what it means.

use artifact::Quantity;

use super::role::FieldRole;

/// A value for each cell, with what it means.
pub(crate) struct CellField {
    pub(crate) role: FieldRole,
    /// The place of its phase in the list of phases; none for a field of both phases.
    pub(crate) slot: Option<usize>,
    /// The field's column, which is written and never interpreted.
    pub(crate) name: String,
    pub(crate) label: String,
    pub(crate) quantity: Quantity,
    pub(crate) values: Vec<f64>,
}

impl CellField {
    pub(super) fn new(role: FieldRole, slot: Option<usize>, values: Vec<f64>) -> Self {
        let (name, spec) = (role.column(slot.unwrap_or(0)), role.spec());
        Self { role, slot, name, label: spec.label, quantity: spec.quantity, values }
    }
}
