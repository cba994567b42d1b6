//! The fields that follow from the blocks of slowness.

use artifact::Field;

use super::cell_field::CellField;
use super::phase_view::PhaseView;
use super::role::{FieldRole, Side};
use crate::Run;

impl PhaseView<'_> {
    /// This phase's part of a stored field, which keeps its label and its quantity.
    fn stored(self, stored: &Field) -> CellField {
        let field = self.field(FieldRole::of_stored(stored), self.of(&stored.values));
        CellField { label: self.label(&stored.label), quantity: stored.quantity, ..field }
    }

    /// The columns of model.csv that this phase's slowness has, in order.
    pub(super) fn slowness_fields(self) -> Vec<CellField> {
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
                fields.push(self.field(VelocityError, self.velocity_errors(std_error)));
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
        if let Some(posterior) = posterior_for_velocity(self.run).filter(|_| physical) {
            fields.push(self.field(PosteriorVelocityError, self.velocity_errors(posterior)));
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

impl Run {
    /// The error of each slowness column, once errors are known: the posterior one if there is that.
    pub fn slowness_errors(&self) -> Option<&[f64]> {
        stored_error(self, &FieldRole::PosteriorDsError)
            .or(self.errors.as_ref().map(|own| &own.std_error[..]))
    }

    /// The fields that need both phases.
    pub(super) fn joint_fields(&self) -> Vec<CellField> {
        if self.space().phases.len() != 2 || self.reference_slowness.is_empty() {
            return Vec::new();
        }
        let [vp, vs] = [0, 1].map(|slot| self.wave(slot).velocity(&self.solution.model));
        let ratio = vp.iter().zip(&vs).map(|(vp, vs)| vp / vs).collect();
        let error = stored_error(self, &FieldRole::VpVsError).map(|error| self.wave(0).of(error));
        let error = error.map(|error| CellField::new(FieldRole::VpVsError, None, error));
        [CellField::new(FieldRole::VpVs, None, ratio)].into_iter().chain(error).collect()
    }
}

/// The posterior error of slowness, where it is to be given for velocity too: for a survey of a
/// stated kind, and beside the error of Vp/Vs.
fn posterior_for_velocity(run: &Run) -> Option<&[f64]> {
    let is_wanted = run.kind.is_some() || stored_error(run, &FieldRole::VpVsError).is_some();
    stored_error(run, &FieldRole::PosteriorDsError).filter(|_| is_wanted)
}

fn stored_error<'a>(run: &'a Run, role: &FieldRole) -> Option<&'a [f64]> {
    let mut fields = run.errors.as_ref()?.fields.iter();
    fields.find(|field| FieldRole::of_stored(field) == *role).map(|field| &field.values[..])
}
