//! What invert makes.

use serde::{Deserialize, Serialize};
pub use solvers::Stop;

use crate::{Artifact, Note, Stored};

/// The result of one inversion.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    /// The whole perturbation of each column of the model space.
    pub model: Vec<f64>,
    /// The time that it predicts for each row, whatever the row's role.
    pub predicted: Vec<f64>,
    /// The final robust weight of each row; 1 in a least-squares fit.
    pub weights: Vec<f64>,
    /// The solver, by its name in the settings.
    pub solver: String,
    /// The λ that was used.
    pub lambda: f64,
    /// How it was chosen, unless the user gave it.
    pub choice: Option<LambdaChoice>,
    /// The number of iterations, summed over the rounds of a robust fit.
    pub iterations: usize,
    /// Why the solver stopped.
    pub stop: Stop,
    /// The regularising term of the objective at `model`, λ² included.
    pub penalty: f64,
    /// The start, then the state after each iteration.
    pub history: Vec<Iterate>,
    /// The singular values that the solver found, largest first; empty for most solvers.
    pub singular_values: Vec<f64>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

impl Solution {
    /// A solution without the predictions and weights of the rows after the first so many.
    pub fn of_first_rows(whole: Stored<Self>, rows: usize) -> Stored<Self> {
        if whole.predicted.len() == rows {
            return whole;
        }
        let (predicted, weights) = (whole.predicted[..rows].into(), whole.weights[..rows].into());
        Stored::in_memory(whole.key, Self { predicted, weights, ..Self::clone(&whole) })
    }
}

/// The state of a solver after one iteration.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Iterate {
    /// The sum of the squared weighted residuals of the fitted rows.
    pub chi2: f64,
    /// Nolet's R: the norm of those residuals over that at the start.
    pub misfit: f64,
    /// The distance d1 to the truth, where that is known.
    pub distance: Option<f64>,
}

/// How λ was chosen.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LambdaChoice {
    /// The rule, by its name in the settings.
    pub rule: String,
    /// One sentence on why this λ won.
    pub reason: String,
    /// What the rule's score is, as an axis label.
    pub score_label: String,
    /// The values that were tried, λ rising.
    pub curve: Vec<LambdaPoint>,
}

/// What one λ gives.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LambdaPoint {
    /// λ.
    pub lambda: f64,
    /// The sum of the squared weighted residuals of the fitted rows.
    pub chi2: f64,
    /// The norm that λ multiplies in the objective.
    pub roughness: f64,
    /// The rule's score, or in a sweep the validation error.
    pub score: f64,
}

impl Artifact for Solution {
    const KIND: &'static str = "solution";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![
            ("solver", self.solver.clone()),
            ("lambda", self.lambda.to_string()),
            ("iterations", self.iterations.to_string()),
            ("stop", self.stop.name().into()),
            ("unknowns", self.model.len().to_string()),
        ]
    }
}

/// The results of many λ on one problem.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    /// A point for each λ, rising.
    pub curve: Vec<LambdaPoint>,
    /// What the validation error is, as an axis label.
    pub score_label: String,
    /// The model of each λ.
    pub models: Vec<Vec<f64>>,
    /// The iterations that each took.
    pub iterations: Vec<usize>,
    /// Why each stopped.
    pub stops: Vec<Stop>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

impl Artifact for Sweep {
    const KIND: &'static str = "sweep";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![("values of lambda", self.curve.len().to_string())]
    }
}
