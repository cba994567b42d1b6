//! The parts of summary.json.

use std::collections::BTreeMap;

use artifact::{Key, PassRecord};
use report::{Fit, Significant};
use serde::{Deserialize, Serialize};

use crate::Stage;
use crate::log::Work;

/// The figures of a run, as summary.json holds them. A part is there once its stage has run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The experiment's title.
    pub title: String,
    /// The version of lithoray.
    pub version: String,
    /// A hash of all settings that bear on a result.
    pub fingerprint: String,
    /// What each stage did.
    pub stages: BTreeMap<Stage, Work>,
    /// The files that were read.
    pub inputs: Vec<Input>,
    /// The picks.
    pub data: Data,
    /// The units of all numbers; none for a bare matrix.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub units: Option<model::Units>,
    /// The size of the Jacobian.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub matrix: Option<Shape>,
    /// How the solver fared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub invert: Option<Solve>,
    /// The Matérn prior and the noise, as they were given or estimated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior: Option<Prior>,
    /// Whether the data call for each kind of structure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub significant: Option<Significant>,
    /// How well the picks are explained.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fit: Option<Fit>,
    /// How well the differential times are explained.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub differential: Option<Differential>,
    /// The distances of a synthetic result from its truth, by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distances: Option<BTreeMap<String, Option<f64>>>,
    /// The start and each pass of a non-linear inversion.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub passes: Vec<PassRecord>,
    /// What is resolved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resolution: Option<Resolution>,
    /// What the errors are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
    /// What may make the result wrong.
    pub warnings: Vec<String>,
    /// The choices that the run made.
    pub notes: Vec<String>,
    /// A point for each λ of a sweep.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sweep: Vec<SweepPoint>,
    pub(crate) keys: Keys,
    /// The variants, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub variants: BTreeMap<String, Variant>,
}

/// A file that was read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Input {
    /// Its key in `[data]`, or else its name.
    pub name: String,
    /// The hash of its content.
    pub blake3: String,
}

/// The counts of the data.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Data {
    /// The sources that have picks.
    pub events: usize,
    /// The receivers that have picks.
    pub stations: usize,
    /// The picks of the chosen phases that were read.
    pub picks_read: usize,
    /// The picks that are fitted.
    pub picks_used: usize,
    /// The picks that are held out, and only predicted.
    pub picks_held_out: usize,
    /// The number of dropped picks, by reason.
    pub dropped: BTreeMap<String, usize>,
}

/// The size of a sparse matrix.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shape {
    /// The number of rows: one for each ray.
    pub rows: usize,
    /// The number of columns: one for each unknown.
    pub columns: usize,
    /// The entries that are stored.
    pub nonzeros: usize,
    /// The threads that a product can keep busy in one process: with one vector, and with a block of eight.
    #[serde(default)]
    pub tasks: [usize; 2],
}

/// The solve that gave the model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solve {
    /// The solver, by its name in the settings.
    pub solver: String,
    /// The λ that was used.
    pub lambda: f64,
    /// The rule that chose λ, unless it was given.
    pub lambda_rule: Option<String>,
    /// The iterations, summed over the rounds of a robust fit.
    pub iterations: usize,
    /// Why the solver stopped.
    pub stop: Stop,
    /// The time that the solve took; 0 for a cached solution.
    pub solve_seconds: f64,
    /// The size of all vectors that MPI ranks summed or copied for the solve.
    #[serde(default)]
    pub exchanged_bytes: u64,
}

/// The scales of a Matérn prior at λ = 1, in the units of `[prior]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prior {
    /// The deviation of velocity about the 1-D model, in percent.
    pub amplitude: f64,
    /// The correlation lengths of velocity.
    pub lengths: Lengths,
    /// The deviation of the 1-D model, in percent.
    pub profile: f64,
    /// The deviation of Vp/Vs, in percent, if there are both phases.
    pub vp_vs: Option<f64>,
    /// The deviation of a station's term for P, if there are terms.
    pub stations: Option<f64>,
    /// The deviation of a hypocentre about its start, if events are relocated.
    pub hypocentres: Option<f64>,
    /// The deviation of a shot's delay, if shots have delays.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shots: Option<f64>,
    /// The deviation of the change of velocity from one epoch to the next, in percent, if there are several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<f64>,
    /// The correlation lengths of the change of velocity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change_lengths: Option<Lengths>,
    /// The median standard deviation of the fitted picks of each phase.
    pub noise: BTreeMap<String, f64>,
}

/// Correlation lengths.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lengths {
    /// The correlation length on the map.
    pub horizontal: f64,
    /// The correlation length in depth.
    pub vertical: f64,
}

/// Why a solver stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// It met the tolerance.
    Converged,
    /// It ran all the iterations that it was allowed.
    IterationLimit,
}

/// The differential times, and how well they are explained.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Differential {
    /// The fit of the cross-correlation times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cc: Option<DifferentialFit>,
    /// The fit of the differences of catalogue picks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ct: Option<DifferentialFit>,
    /// How many cross-correlation times are taken for cycle skips.
    pub cycle_skips: usize,
    /// How many were left out, for each reason.
    pub dropped: BTreeMap<String, usize>,
}

/// One kind of differential times. Medians are of absolute residuals.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DifferentialFit {
    /// How many are fitted.
    pub used: usize,
    /// How many are only predicted.
    pub held_out: usize,
    /// The median of the fitted ones at the start of the passes.
    pub median_before: f64,
    /// The median of the fitted ones at the end of the passes.
    pub median_after: f64,
    /// The median of the held-out ones at the end of the passes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub median_held_out: Option<f64>,
    /// The median of the estimated standard deviations.
    pub noise: f64,
}

/// What the stage resolution did and found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resolution {
    /// The methods that ran.
    pub methods: Vec<String>,
    /// The cells of all phases that count as resolved.
    pub resolved_cells: usize,
    /// The rule by which a cell counts as resolved, as a sentence.
    pub rule: String,
}

/// What the stage errors computed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Errors {
    /// The method that ran.
    pub method: String,
    /// A sentence on what the errors measure.
    pub meaning: String,
}

/// What one λ of a sweep gives.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// λ.
    pub lambda: f64,
    /// The sum of the squared weighted residuals.
    pub chi2: f64,
    /// The norm that λ multiplies.
    pub roughness: f64,
    /// The error of prediction.
    #[serde(deserialize_with = "report::number_or_null")]
    pub validation_error: f64,
}

/// The main figures of a variant.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    /// How its solver fared.
    pub invert: Option<Solve>,
    /// How well it explains the picks.
    pub fit: Option<Fit>,
    /// Its distances from the truth of a synthetic survey, by name.
    pub distances: Option<BTreeMap<String, Option<f64>>>,
}

/// The stored results that a folder shows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Keys {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) solution: Option<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) resolution: Option<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) errors: Option<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sweep: Option<Hex>,
    /// The problem and the `[invert]` of the sweep.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sweep_basis: Option<Hex>,
}

/// A key, written as text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct Hex(pub(crate) Key);

impl From<Hex> for String {
    fn from(Hex(key): Hex) -> Self {
        key.to_string()
    }
}

impl TryFrom<String> for Hex {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse().map(Self)
    }
}
