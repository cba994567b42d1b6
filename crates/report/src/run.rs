//! The artifacts of one run, gathered.

use std::sync::Arc;

use artifact::*;
use datasets::DifferenceFit;
use model::{Axis, Grid, ModelSpace, SurveyKind, Units};

/// All that one experiment, or one of its variants, has produced.
#[derive(Clone)]
pub struct Run {
    /// The experiment's title, or the variant's name.
    pub title: String,
    /// Whom the data must be credited to; may be empty.
    pub credit: String,
    /// Every setting as resolved, as TOML.
    pub settings: String,
    /// The name and the hash of each input file.
    pub inputs: Vec<(String, Key)>,
    /// The notes of all stages and of the driver, in order.
    pub notes: Vec<Note>,
    /// The survey as it was given, before any relocation; none for a bare matrix.
    pub geometry: Option<Stored<Geometry>>,
    /// The times, with their final roles.
    pub observations: Stored<Observations>,
    /// The time of each row in the reference model; 0 for a bare matrix.
    pub reference_times: Stored<Times>,
    /// The reference slowness of each slowness column; empty for a bare matrix.
    pub reference_slowness: Vec<f64>,
    /// The ground, where topography counts.
    pub surface: Option<model::Surface>,
    /// The rays of the last pass, with the geometry in which they were traced.
    pub rays: Option<(Stored<Geometry>, Stored<Rays>)>,
    /// The matrix of the last pass.
    pub matrix: Stored<Matrix>,
    /// The final model.
    pub solution: Stored<Solution>,
    /// The true perturbation of each slowness column, for synthetic data.
    pub truth: Option<Vec<f64>>,
    /// The distances of the result from the truth and from the data, by name, for synthetic data.
    pub distances: Option<[(&'static str, f64); 5]>,
    /// Where the events of a synthetic survey truly are, if they were given displaced.
    pub true_events: Option<Vec<model::Point>>,
    /// The start and each pass of a non-linear inversion; empty for a linear one.
    pub passes: Vec<PassRecord>,
    /// The free events that had to be held at the ground, by their index in the geometry.
    pub grounded_events: Vec<u32>,
    /// The scales of a Matérn prior, with the faults that it has freed.
    pub scales: Option<Scales>,
    /// How the model fares beside simpler ones, under a Matérn prior.
    pub significance: Option<Significance>,
    /// A sweep of λ, if one has run.
    pub sweep: Option<Stored<Sweep>>,
    /// The resolution, if that stage has run.
    pub resolution: Option<Stored<Resolution>>,
    /// The errors, if that stage has run.
    pub errors: Option<Stored<Errors>>,
    /// The kind of survey that the experiment states. Without one, the layout of the survey decides
    /// the words and the figures.
    pub kind: Option<SurveyKind>,
    /// The differential times and their fit, if there are any.
    pub differential: Option<Arc<DifferenceFit>>,
    /// The errors of each free event's x, y and z relative to its neighbours; empty without
    /// differential times or before the stage errors.
    pub relative_errors: Vec<[f64; 3]>,
}

impl Run {
    /// A run of no more than a linear system and its solution.
    pub fn new(
        observations: Stored<Observations>,
        reference_times: Stored<Times>,
        matrix: Stored<Matrix>,
        solution: Stored<Solution>,
    ) -> Self {
        Self {
            title: String::new(),
            credit: String::new(),
            settings: String::new(),
            inputs: Vec::new(),
            notes: Vec::new(),
            geometry: None,
            observations,
            reference_times,
            reference_slowness: Vec::new(),
            surface: None,
            rays: None,
            matrix,
            solution,
            truth: None,
            distances: None,
            true_events: None,
            passes: Vec::new(),
            grounded_events: Vec::new(),
            scales: None,
            significance: None,
            sweep: None,
            resolution: None,
            errors: None,
            kind: None,
            differential: None,
            relative_errors: Vec::new(),
        }
    }

    /// The unknowns of the run.
    pub fn space(&self) -> &ModelSpace {
        &self.matrix.info.space
    }

    /// The grid of the model; none for a bare matrix.
    pub(crate) fn grid(&self) -> Option<&Grid> {
        self.matrix.info.space.grid.as_ref()
    }

    /// The observed time of a row less that in the final model.
    pub(crate) fn residual(&self, row: usize) -> f64 {
        self.observations.times[row] - self.solution.predicted[row]
    }

    /// The resolving kernels and point-spread functions that were asked for.
    pub(crate) fn kernels(&self) -> &[Kernel] {
        self.resolution.as_ref().map_or(&[], |resolution| &resolution.kernels)
    }

    /// The units of the survey; none for a bare matrix.
    pub(crate) fn units(&self) -> Option<Units> {
        self.geometry.as_ref().map(|geometry| geometry.frame.units)
    }

    /// The unit of time, if there is one.
    pub(crate) fn time_unit(&self) -> &'static str {
        self.units().map_or("", |units| units.time.symbol())
    }

    /// A time to three digits, with its unit.
    pub(crate) fn time_text(&self, time: f64) -> String {
        format!("{} {}", plot::significant(time, 3), self.time_unit())
    }

    /// The unit of a quantity; empty if it has none.
    pub(crate) fn unit(&self, quantity: Quantity) -> String {
        match (quantity, self.units()) {
            (Quantity::Percent, _) => "%".into(),
            (Quantity::Length, Some(units)) => units.length.symbol().into(),
            (Quantity::Velocity, Some(units)) => units.velocity(),
            (Quantity::Slowness | Quantity::SlownessError, Some(units)) => units.slowness(),
            _ => String::new(),
        }
    }

    /// The unit of one of [`Run::fields`], such as `km/s` or `%`; empty if it has none.
    pub fn unit_of(&self, field: &Field) -> String {
        self.unit(field.quantity)
    }

    /// The name of a ray's phase.
    pub(crate) fn phase_name(&self, pair: &Pair) -> &'static str {
        self.geometry.as_ref().map_or("", |geometry| geometry.phase_name(pair))
    }

    /// Whether a run can be drawn in this run's planes: its axes are the same, and lie alike.
    pub(crate) fn is_comparable(&self, other: &Run) -> bool {
        let placing = |run: &Run| {
            let axes = run.grid().map(|grid| Axis::ALL.map(|axis| grid.has(axis)));
            (axes, run.geometry.as_ref().map(|geometry| geometry.frame))
        };
        placing(self) == placing(other)
    }
}
