//! The artifacts of one run, gathered.

use std::sync::Arc;

use artifact::*;
use artifact::{Labels, Origins, Pair};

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
    pub passes: Vec<Pass>,
    /// The free events that had to be held at the ground, by their index in the geometry.
    pub grounded_events: Vec<u32>,
    /// A sweep of λ, if one has run.
    pub sweep: Option<Stored<Sweep>>,
    /// The resolution, if that stage has run.
    pub resolution: Option<Stored<Resolution>>,
    /// The errors, if that stage has run.
    pub errors: Option<Stored<Errors>>,
}

/// The state after one pass of a non-linear inversion.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pass {
    /// The RMS residual of the fitted picks, along retraced rays.
    pub rms: f64,
    /// The objective, along retraced rays.
    pub objective: f64,
    /// The share of the linear step that was taken; 0 for the start.
    pub step: f64,
}

/// What is known of a run beside [`Run`].
#[derive(Debug, Clone, Default)]
pub struct Supplement {
    /// When its events happened.
    pub origins: Origins,
    /// What its rays are.
    pub labels: Arc<Labels>,
    /// Whose survey it is, if a preset says so.
    pub audience: Option<crate::Audience>,
    /// Its differential times, if it has any.
    pub differential: Option<Arc<crate::Differential>>,
    /// With those, the errors of each free event's x, y and z relative to its neighbours, once they are known.
    pub relative_errors: Vec<[f64; 3]>,
}

impl Supplement {
    /// The name of a ray's phase.
    pub(crate) fn phase(&self, pair: &Pair) -> &'static str {
        self.labels.route(pair.event).name(pair.phase)
    }
}
