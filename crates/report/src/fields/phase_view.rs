//! One phase of a run.

use std::ops::Range;

use model::{BlockId, Phase};
use plot::Figure;

use super::cell_field::CellField;
use super::role::FieldRole;
use crate::Run;
use crate::figure_name::{FigureName, PhaseFigure};

/// One phase of a run. It turns values for each column into values for each cell.
#[derive(Clone, Copy)]
pub(crate) struct PhaseView<'a> {
    pub(crate) run: &'a Run,
    /// The place of the phase in the list of phases.
    pub(crate) slot: usize,
}

impl Run {
    /// A view of the phase in this place of the list of phases.
    pub(crate) fn wave(&self, slot: usize) -> PhaseView<'_> {
        PhaseView { run: self, slot }
    }

    /// A view of each phase.
    pub(crate) fn waves(&self) -> impl Iterator<Item = PhaseView<'_>> {
        (0..self.space().phases.len()).map(|slot| self.wave(slot))
    }
}

impl PhaseView<'_> {
    pub(crate) fn phase(self) -> Phase {
        self.run.space().phases[self.slot]
    }

    /// This phase's field in a role, from a value for each cell.
    pub(crate) fn field(self, role: FieldRole, values: Vec<f64>) -> CellField {
        let field = CellField::new(role, Some(self.slot), values);
        CellField { label: self.label(&field.label), ..field }
    }

    /// The name of this phase's figure.
    pub(crate) fn stem(self, figure: PhaseFigure) -> FigureName {
        FigureName::OfPhase(figure, self.slot)
    }

    /// A figure of this phase without panels, whose title names the phase where need be.
    pub(crate) fn figure(
        self,
        figure: PhaseFigure,
        title: &str,
        caption: impl Into<String>,
    ) -> Figure {
        Figure::new(self.stem(figure), self.label(title), caption)
    }

    /// A title that names the phase, where it could be mistaken.
    pub(crate) fn label(self, plain: &str) -> String {
        match self.run.space().phases[..] {
            [Phase::P] => plain.into(),
            _ => format!("{plain}, {}", self.phase().name()),
        }
    }

    /// This phase's part of a list with a value for each slowness column; NaN in the air.
    pub(crate) fn of(self, columns: &[f64]) -> Vec<f64> {
        self.each(|column| columns[column])
    }

    pub(crate) fn velocity(self, ds: &[f64]) -> Vec<f64> {
        self.each(|column| 1.0 / (self.run.reference_slowness[column] + ds[column]))
    }

    /// The change of velocity, in per cent, that a perturbation of slowness makes.
    pub(crate) fn percent(self, ds: &[f64]) -> Vec<f64> {
        // Subtracting from 0 keeps an unchanged cell from reading -0.
        self.each(|column| {
            0.0 - 100.0 * ds[column] / (self.run.reference_slowness[column] + ds[column])
        })
    }

    /// The standard error of [`PhaseView::percent`], to first order.
    pub(crate) fn percent_error(self, std_error: &[f64]) -> Vec<f64> {
        self.each(|column| {
            100.0 * self.run.reference_slowness[column] * self.velocity_error(std_error, column)
        })
    }

    /// The standard error of [`PhaseView::velocity`], to first order.
    pub(crate) fn velocity_errors(self, std_error: &[f64]) -> Vec<f64> {
        self.each(|column| self.velocity_error(std_error, column))
    }

    /// Whether each cell may be read: it is resolved or, where that is unknown, crossed by a ray.
    pub(crate) fn trusted(self) -> Vec<bool> {
        let trusted = |column: usize| match self.resolved() {
            Some(resolved) => resolved[column],
            None => self.run.matrix.info.hits[column] > 0,
        };
        self.columns().map(|column| trusted(column) && !self.run.space().is_air(column)).collect()
    }

    /// Whether a ray crosses each cell, below the ground.
    pub(crate) fn crossed(self) -> Vec<bool> {
        let info = &self.run.matrix.info;
        self.columns().map(|column| info.hits[column] > 0 && !info.space.is_air(column)).collect()
    }

    /// The columns of this phase's block of slowness.
    pub(crate) fn columns(self) -> Range<usize> {
        self.run.space().columns_of(BlockId::Slowness(self.phase()))
    }

    /// Whether each slowness column is resolved, if that is known.
    pub(crate) fn resolved(&self) -> Option<&[bool]> {
        let resolution = self.run.resolution.as_ref()?;
        (!resolution.resolved.is_empty()).then_some(&resolution.resolved)
    }

    fn velocity_error(self, std_error: &[f64], column: usize) -> f64 {
        let slowness = self.run.reference_slowness[column] + self.run.solution.model[column];
        std_error[column] / (slowness * slowness)
    }

    /// A value for each cell, from its slowness column; NaN in the air.
    pub(super) fn each(self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let space = self.run.space();
        self.columns().map(|at| if space.is_air(at) { f64::NAN } else { value(at) }).collect()
    }
}
