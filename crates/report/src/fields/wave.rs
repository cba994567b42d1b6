//! The fields of one phase.

use artifact::Field;
use model::Phase;

use super::{CellField, FieldRole, Side};
use crate::Run;
use crate::figure_name::{FigureName, PhaseFigure};

/// One phase of a run. It turns values for each column into values for each cell.
#[derive(Clone, Copy)]
pub(crate) struct PhaseView<'a> {
    pub(crate) run: &'a Run,
    pub(crate) slot: usize,
}

impl PhaseView<'_> {
    pub(crate) fn phase(self) -> Phase {
        self.run.layout().phases[self.slot]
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

    /// A title that names the phase, where it could be mistaken.
    pub(crate) fn label(self, plain: &str) -> String {
        match self.run.layout().phases[..] {
            [Phase::P] => plain.into(),
            _ => format!("{plain}, {}", self.phase().name()),
        }
    }

    /// This phase's share of values for each column; NaN in the air.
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

    /// Whether each cell may be read: it is resolved or, where that is unknown, crossed by a ray.
    pub(crate) fn trusted(self) -> Vec<bool> {
        let trusted = |column: usize| match self.resolved() {
            Some(resolved) => resolved[column],
            None => self.run.matrix.info.hits[column] > 0,
        };
        self.columns().map(|column| trusted(column) && !self.run.layout().is_air(column)).collect()
    }

    /// Whether a ray crosses each cell, below the ground.
    pub(crate) fn crossed(self) -> Vec<bool> {
        let info = &self.run.matrix.info;
        self.columns().map(|column| info.hits[column] > 0 && !info.layout.is_air(column)).collect()
    }

    pub(crate) fn columns(self) -> std::ops::Range<usize> {
        let cells = self.run.layout().cells;
        self.slot * cells..(self.slot + 1) * cells
    }

    pub(crate) fn resolved(&self) -> Option<&[bool]> {
        let resolution = self.run.resolution.as_ref()?;
        (!resolution.resolved.is_empty()).then_some(&resolution.resolved)
    }

    fn velocity_error(self, std_error: &[f64], column: usize) -> f64 {
        let slowness = self.run.reference_slowness[column] + self.run.solution.model[column];
        std_error[column] / (slowness * slowness)
    }

    pub(super) fn each(self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let layout = self.run.layout();
        self.columns().map(|at| if layout.is_air(at) { f64::NAN } else { value(at) }).collect()
    }

    /// This phase's part of a stored field, which keeps its label and its quantity.
    fn stored(self, stored: &Field) -> CellField {
        let field = self.field(FieldRole::of_stored(stored), self.of(&stored.values));
        CellField { label: self.label(&stored.label), quantity: stored.quantity, ..field }
    }

    /// This phase's columns of model.csv, in order.
    pub(crate) fn fields(self) -> Vec<CellField> {
        use FieldRole::*;
        let Run { reference_slowness, solution, resolution, errors, truth, .. } = self.run;
        let coverage = &self.run.matrix.info;
        let physical = !reference_slowness.is_empty();
        let mut fields = Vec::new();

        if physical {
            let reference = self.each(|column| 1.0 / reference_slowness[column]);
            fields.push(self.field(ReferenceVelocity, reference));
            fields.push(self.field(Velocity, self.velocity(&solution.model)));
        }
        fields.push(self.field(Ds, self.of(&solution.model)));
        if physical {
            fields.push(self.field(Dv, self.percent(&solution.model)));
        }
        let hits = coverage.hits[self.columns()].iter().map(|&hits| hits.into()).collect();
        fields.push(self.field(Hits, hits));
        fields.push(self.field(RayLength, coverage.ray_length[self.columns()].to_vec()));

        let appraised = resolution.iter().flat_map(|resolution| &resolution.fields);
        let (diagonal, further): (Vec<_>, Vec<_>) =
            appraised.map(|field| self.stored(field)).partition(|field| field.role == Resolution);
        fields.extend(diagonal);
        if let Some(errors) = errors {
            let std_error = &errors.std_error;
            fields.push(self.field(DsError, self.of(std_error)));
            if physical {
                let absolute = self.each(|column| self.velocity_error(std_error, column));
                fields.push(self.field(VelocityError, absolute));
                fields.push(self.field(DvError, self.percent_error(std_error)));
            }
        }
        if self.resolved().is_some() {
            fields.push(self.field(Resolved, self.trusted().into_iter().map(f64::from).collect()));
        }
        if !coverage.direction_spread.is_empty() {
            let spread = self.each(|column| coverage.direction_spread[column].into());
            fields.push(self.field(DirectionSpread, spread));
        }
        fields.extend(further);
        let stored = errors.iter().flat_map(|errors| &errors.fields);
        fields
            .extend(stored.map(|field| self.stored(field)).filter(|field| field.role != VpVsError));
        if let Some(posterior) = self.run.posterior_for_velocity().filter(|_| physical) {
            let absolute = self.each(|column| self.velocity_error(posterior, column));
            fields.push(self.field(PosteriorVelocityError, absolute));
        }
        for test in resolution.iter().flat_map(|resolution| &resolution.recoveries) {
            for (side, ds) in [(Side::Input, &test.input), (Side::Output, &test.output)] {
                fields.push(self.field(TestDs(test.name.clone(), side), self.of(ds)));
            }
        }
        if let Some(truth) = truth {
            fields.push(self.field(TrueDs, self.of(truth)));
            if physical {
                fields.push(self.field(TrueVelocity, self.velocity(truth)));
                fields.push(self.field(TrueDv, self.percent(truth)));
            }
        }
        fields
    }
}
