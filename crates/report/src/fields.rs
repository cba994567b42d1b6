//! What a run says of each cell, and how well it fits: the one source of the tables and the maps.

use std::collections::HashSet;

use artifact::{Field, Layout, Quantity, Role};
use model::Phase;

use crate::Run;

/// The misfit in the reference model and in the final one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The unweighted RMS residual of the fitted picks in the reference model.
    pub rms_before: f64,
    /// The same in the final model.
    pub rms_after: f64,
    /// That of the held-out picks in the final model, if there are any.
    pub rms_held_out: Option<f64>,
    /// The sum of the squares of residual over σ, for the fitted picks in the reference model.
    pub chi2_before: f64,
    /// The same in the final model. Robust weights do not enter it.
    pub chi2_after: f64,
}

impl Run {
    /// The columns of model.csv that follow the cell's number and place, in order. Here each
    /// field has one value for each *cell*. Cells in the air hold NaN, or 0 where rays are counted.
    ///
    /// With both phases, the plain names are those of P. Those of S follow, then `vp_vs`.
    pub fn fields(&self) -> Vec<Field> {
        let mut fields: Vec<_> = self.waves().flat_map(Wave::fields).collect();
        fields.extend(self.vp_vs());
        let mut names = HashSet::new();
        fields.retain(|field| names.insert(field.name.clone()));
        fields
    }

    /// How well the reference model and the final one explain the picks.
    pub fn fit(&self) -> Fit {
        let observed = &self.observations;
        let misfit = |role, predicted: &[f64]| {
            let (mut count, mut squares, mut chi2) = (0usize, 0.0, 0.0);
            for row in observed.rows_with(role) {
                let residual = observed.times[row] - predicted[row];
                count += 1;
                squares += residual * residual;
                chi2 += (residual / observed.sigmas[row]).powi(2);
            }
            (count > 0).then(|| ((squares / count as f64).sqrt(), chi2))
        };
        let (rms_before, chi2_before) =
            misfit(Role::Used, &self.reference_times.times).unwrap_or_default();
        let (rms_after, chi2_after) =
            misfit(Role::Used, &self.solution.predicted).unwrap_or_default();
        let rms_held_out = misfit(Role::HeldOut, &self.solution.predicted).map(|(rms, _)| rms);
        Fit { rms_before, rms_after, rms_held_out, chi2_before, chi2_after }
    }

    pub(crate) fn is_robust(&self) -> bool {
        self.observations.rows_with(Role::Used).any(|row| self.solution.weights[row] != 1.0)
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.matrix.info.layout
    }

    /// The part of the run that concerns the phase in this place of the layout.
    pub(crate) fn wave(&self, slot: usize) -> Wave<'_> {
        Wave { run: self, slot }
    }

    pub(crate) fn waves(&self) -> impl Iterator<Item = Wave<'_>> {
        (0..self.layout().phases.len()).map(|slot| self.wave(slot))
    }

    pub(crate) fn vp_vs(&self) -> Option<Field> {
        (self.layout().phases.len() == 2 && !self.reference_slowness.is_empty()).then(|| {
            let [vp, vs] = [0, 1].map(|slot| self.wave(slot).velocity(&self.solution.model));
            let values = vp.iter().zip(&vs).map(|(vp, vs)| vp / vs).collect();
            Field { name: "vp_vs".into(), label: "Vp/Vs".into(), quantity: Quantity::Ratio, values }
        })
    }
}

/// One phase of a run. It turns values for each column into values for each cell.
#[derive(Clone, Copy)]
pub(crate) struct Wave<'a> {
    pub(crate) run: &'a Run,
    pub(crate) slot: usize,
}

impl Wave<'_> {
    pub(crate) fn phase(self) -> Phase {
        self.run.layout().phases[self.slot]
    }

    /// The name of this phase's column, given that of the first phase.
    pub(crate) fn column(self, plain: &str) -> String {
        match (self.slot, plain) {
            (0, _) => plain.into(),
            _ if plain.contains("velocity") => plain.replace("velocity", "vs"),
            _ if plain.contains("dv_") => plain.replace("dv_", "dvs_"),
            _ => format!("{plain}_s"),
        }
    }

    /// The name of this phase's figure, given that of the first phase.
    pub(crate) fn stem(self, plain: &str) -> String {
        if self.slot == 0 { plain.into() } else { format!("s-{plain}") }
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

    /// The standard error of [`Wave::percent`], to first order.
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

    fn each(self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let layout = self.run.layout();
        self.columns().map(|at| if layout.is_air(at) { f64::NAN } else { value(at) }).collect()
    }

    pub(crate) fn fields(self) -> Vec<Field> {
        use Quantity::*;
        let Run { reference_slowness, solution, resolution, errors, truth, .. } = self.run;
        let coverage = &self.run.matrix.info;
        let physical = !reference_slowness.is_empty();
        let mut fields = Vec::new();
        let mut add = |name: &str, label: &str, quantity, values| {
            let (name, label) = (self.column(name), self.label(label));
            fields.push(Field { name, label, quantity, values });
        };

        if physical {
            let reference = self.each(|column| 1.0 / reference_slowness[column]);
            add("reference_velocity", "Reference velocity", Velocity, reference);
            add("velocity", "Velocity", Velocity, self.velocity(&solution.model));
        }
        add("ds", "Slowness perturbation", Slowness, self.of(&solution.model));
        if physical {
            add("dv_percent", "Velocity perturbation", Percent, self.percent(&solution.model));
        }
        let hits = coverage.hits[self.columns()].iter().map(|&hits| hits.into()).collect();
        add("hits", "Rays in the cell", Count, hits);
        add("ray_length", "Ray length", Length, coverage.ray_length[self.columns()].to_vec());

        let appraised = resolution.iter().flat_map(|resolution| &resolution.fields);
        let (diagonal, further): (Vec<_>, Vec<_>) =
            appraised.partition(|field| field.name == "resolution");
        for field in diagonal {
            add(&field.name, &field.label, field.quantity, self.of(&field.values));
        }
        if let Some(errors) = errors {
            let std_error = &errors.std_error;
            add("std_error", "Standard error of slowness", SlownessError, self.of(std_error));
            if physical {
                let absolute = self.each(|column| self.velocity_error(std_error, column));
                add("velocity_error", "Standard error of velocity", Velocity, absolute);
                let relative = self.percent_error(std_error);
                add("dv_error_percent", "Standard error of the perturbation", Percent, relative);
            }
        }
        if self.resolved().is_some() {
            add("resolved", "Resolved", Count, self.trusted().into_iter().map(f64::from).collect());
        }
        if !coverage.direction_spread.is_empty() {
            let spread = self.each(|column| coverage.direction_spread[column].into());
            add("direction_spread", "Spread of ray directions", Ratio, spread);
        }
        for field in further.into_iter().chain(errors.iter().flat_map(|errors| &errors.fields)) {
            add(&field.name, &field.label, field.quantity, self.of(&field.values));
        }
        for test in resolution.iter().flat_map(|resolution| &resolution.recoveries) {
            for (side, values) in [("input", &test.input), ("output", &test.output)] {
                let label = format!("Test of {}: {side}", test.name);
                add(&format!("{}_{side}", test.name), &label, Slowness, self.of(values));
            }
        }
        if let Some(truth) = truth {
            add("true_ds", "True slowness perturbation", Slowness, self.of(truth));
            if physical {
                add("true_velocity", "True velocity", Velocity, self.velocity(truth));
                add("true_dv_percent", "True velocity perturbation", Percent, self.percent(truth));
            }
        }
        fields
    }
}
