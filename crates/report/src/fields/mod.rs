//! What a run says of each cell: the one source of the tables and the maps.

mod role;
mod time;
mod wave;

use std::collections::HashSet;

use artifact::{Field, Quantity};
use model::{ModelSpace, Units};

pub use self::role::{ColourRange, FieldRole, FieldSpec, Mask, Side};
pub(crate) use self::wave::PhaseView;
use crate::Run;

/// A value for each cell, with what it means.
pub(crate) struct CellField {
    pub(crate) role: FieldRole,
    /// Its phase, as a place in the layout; none for a field of both phases.
    pub(crate) slot: Option<usize>,
    /// Its column, which is written and never interpreted.
    pub(crate) name: String,
    pub(crate) label: String,
    pub(crate) quantity: Quantity,
    pub(crate) values: Vec<f64>,
}

impl CellField {
    fn new(role: FieldRole, slot: Option<usize>, values: Vec<f64>) -> Self {
        let (name, spec) = (role.column(slot.unwrap_or(0)), role.spec());
        Self { role, slot, name, label: spec.label, quantity: spec.quantity, values }
    }
}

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

    /// The unit of one of [`Run::fields`], such as `km/s` or `%`; empty if it has none.
    pub fn unit_of(&self, field: &Field) -> String {
        self.unit(field.quantity)
    }

    /// [`Run::fields`], with their roles.
    pub(crate) fn cell_fields(&self) -> Vec<CellField> {
        let mut fields: Vec<_> = self.waves().flat_map(PhaseView::fields).collect();
        fields.extend(self.joint_fields());
        let mut names = HashSet::new();
        fields.retain(|field| names.insert(field.name.clone()));
        fields
    }

    /// The fields that need both phases.
    pub(crate) fn joint_fields(&self) -> Vec<CellField> {
        if self.layout().phases.len() != 2 || self.reference_slowness.is_empty() {
            return Vec::new();
        }
        let [vp, vs] = [0, 1].map(|slot| self.wave(slot).velocity(&self.solution.model));
        let ratio = vp.iter().zip(&vs).map(|(vp, vs)| vp / vs).collect();
        let error = self.stored_error(&FieldRole::VpVsError).map(|error| self.wave(0).of(error));
        let error = error.map(|error| CellField::new(FieldRole::VpVsError, None, error));
        [CellField::new(FieldRole::VpVs, None, ratio)].into_iter().chain(error).collect()
    }

    /// The posterior error of slowness, where it is to be given for velocity too: for a survey of a
    /// stated kind, and beside the error of Vp/Vs.
    fn posterior_for_velocity(&self) -> Option<&[f64]> {
        let is_wanted = self.kind.is_some() || self.stored_error(&FieldRole::VpVsError).is_some();
        self.stored_error(&FieldRole::PosteriorDsError).filter(|_| is_wanted)
    }

    fn stored_error(&self, role: &FieldRole) -> Option<&[f64]> {
        let mut fields = self.errors.as_ref()?.fields.iter();
        fields.find(|field| FieldRole::of_stored(field) == *role).map(|field| &field.values[..])
    }

    /// The unknowns of the run.
    pub fn layout(&self) -> &ModelSpace {
        &self.matrix.info.layout
    }

    /// The part of the run that concerns the phase in this place of the layout.
    pub(crate) fn wave(&self, slot: usize) -> PhaseView<'_> {
        PhaseView { run: self, slot }
    }

    pub(crate) fn waves(&self) -> impl Iterator<Item = PhaseView<'_>> {
        (0..self.layout().phases.len()).map(|slot| self.wave(slot))
    }

    /// A bare matrix has none.
    pub(crate) fn units(&self) -> Option<Units> {
        self.geometry.as_ref().map(|geometry| geometry.frame.units)
    }

    /// The unit of time, if there is one.
    pub(crate) fn time_unit(&self) -> &'static str {
        self.units().map_or("", |units| units.time.symbol())
    }

    pub(crate) fn unit(&self, quantity: Quantity) -> String {
        match (quantity, self.units()) {
            (Quantity::Percent, _) => "%".into(),
            (Quantity::Length, Some(units)) => units.length.symbol().into(),
            (Quantity::Velocity, Some(units)) => units.velocity(),
            (Quantity::Slowness | Quantity::SlownessError, Some(units)) => units.slowness(),
            _ => String::new(),
        }
    }
}
