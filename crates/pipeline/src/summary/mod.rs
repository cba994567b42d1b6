//! summary.json: the figures of a run, for programs.

mod differential;
mod gather;

use std::collections::BTreeMap;

use artifact::Key;
use serde::{Deserialize, Deserializer, Serialize};

use crate::Stage;
pub use crate::log::{Status, Work};
pub use artifact::PassRecord as Pass;
pub use differential::{Differential, DifferentialFit};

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
    /// How well the picks are explained.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fit: Option<Fit>,
    /// The same for the differential times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub differential: Option<Differential>,
    /// The distances of a synthetic result from its truth, by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distances: Option<BTreeMap<String, Option<f64>>>,
    /// The start and each pass of a non-linear inversion.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub passes: Vec<Pass>,
    /// What is resolved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resolution: Option<Resolution>,
    /// What the errors are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
    /// The reasons for doubt.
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
    /// Those that are fitted.
    pub picks_used: usize,
    /// Those that are only predicted.
    pub picks_held_out: usize,
    /// The others, by their reason.
    pub dropped: BTreeMap<String, usize>,
}

/// The size of a sparse matrix.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shape {
    /// One for each ray.
    pub rows: usize,
    /// One for each unknown.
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
    /// The rule that chose it, unless it was given.
    pub lambda_rule: Option<String>,
    /// The iterations, summed over the rounds of a robust fit.
    pub iterations: usize,
    /// Why the solver stopped.
    pub stop: Stop,
    /// The time that it took; 0 for a cached solution.
    pub solve_seconds: f64,
    /// The size of all vectors that MPI ranks summed or copied for it.
    #[serde(default)]
    pub exchanged_bytes: u64,
}

/// The scales of a Matérn prior at λ = 1, in the units of `[prior]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prior {
    /// The deviation of velocity about the 1-D model, in percent.
    pub amplitude: f64,
    /// Its correlation lengths.
    pub lengths: Lengths,
    /// The deviation of the 1-D model, in percent.
    pub profile: f64,
    /// That of Vp/Vs, in percent, if there are both phases.
    pub vp_vs: Option<f64>,
    /// That of a station's term for P, if there are terms.
    pub stations: Option<f64>,
    /// That of a hypocentre about its start, if events are relocated.
    pub hypocentres: Option<f64>,
    /// That of the change of velocity from one epoch to the next, in percent, if there are several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<f64>,
    /// The correlation lengths of that change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change_lengths: Option<Lengths>,
    /// The median standard deviation of the fitted picks of each phase.
    pub noise: BTreeMap<String, f64>,
}

/// Correlation lengths.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lengths {
    /// On the map.
    pub horizontal: f64,
    /// In depth.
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

/// The misfit in the reference model and in the final one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// The unweighted RMS residual of the fitted picks in the reference model.
    #[serde(deserialize_with = "number")]
    pub rms_before: f64,
    /// The same in the final model.
    #[serde(deserialize_with = "number")]
    pub rms_after: f64,
    /// That of the held-out picks in the reference model, if there are any.
    pub rms_held_out_before: Option<f64>,
    /// The same in the final model.
    pub rms_held_out: Option<f64>,
    /// The median of the absolute residuals, beside [`Fit::rms_before`].
    #[serde(default, deserialize_with = "number")]
    pub median_before: f64,
    /// The same beside [`Fit::rms_after`].
    #[serde(default, deserialize_with = "number")]
    pub median_after: f64,
    /// The same beside [`Fit::rms_held_out_before`].
    pub median_held_out_before: Option<f64>,
    /// The same beside [`Fit::rms_held_out`].
    pub median_held_out: Option<f64>,
    /// The sum of the squares of residual over σ, for the fitted picks in the reference model.
    #[serde(deserialize_with = "number")]
    pub chi2_before: f64,
    /// The same in the final model.
    #[serde(deserialize_with = "number")]
    pub chi2_after: f64,
}

/// The stage resolution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resolution {
    /// The methods that ran.
    pub methods: Vec<String>,
    /// The cells of all phases that count as resolved.
    pub resolved_cells: usize,
    /// The rule for that, as a sentence.
    pub rule: String,
}

/// The stage errors.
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
    #[serde(deserialize_with = "number")]
    pub validation_error: f64,
}

/// The main figures of a variant.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    /// As [`Summary::invert`].
    pub invert: Option<Solve>,
    /// As [`Summary::fit`].
    pub fit: Option<Fit>,
    /// As [`Summary::distances`].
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

/// JSON writes null for what is not finite.
fn number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}
