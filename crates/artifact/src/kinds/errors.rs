//! What errors makes.

use serde::{Deserialize, Serialize};

use crate::{Artifact, Field, Note};

/// The standard errors of a solution.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Errors {
    /// The method, by its name in the settings.
    pub method: String,
    /// A sentence on what the errors measure.
    pub meaning: String,
    /// One for each column of the model space, hypocentres and station terms included.
    pub std_error: Vec<f64>,
    /// Further maps, such as the bias-corrected model.
    pub fields: Vec<Field>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

impl Artifact for Errors {
    const KIND: &'static str = "errors";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![("method", self.method.clone()), ("unknowns", self.std_error.len().to_string())]
    }
}

/// Finished folds of a resampling, kept so that a killed run resumes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The model of each.
    pub models: Vec<Vec<f64>>,
    /// How many of their solves ran into the limit of iterations.
    pub unconverged: usize,
}

impl Artifact for Checkpoint {
    const KIND: &'static str = "folds";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![("folds", self.models.len().to_string())]
    }
}

/// What the dense inverse says of the errors, kept so that two stages need only one inverse.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Variances {
    /// The variance of each unknown that the noise of the data causes, if σ is right.
    pub noise: Vec<f64>,
    /// Its posterior variance, with the regulariser as the prior.
    pub posterior: Vec<f64>,
    /// The trace of the resolution matrix: the degrees of freedom that the model takes from the data.
    pub freedom: f64,
    /// Whether the normal matrix is singular, so that there is no posterior.
    pub singular: bool,
}

impl Artifact for Variances {
    const KIND: &'static str = "variances";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![("unknowns", self.noise.len().to_string()), ("trace of R", self.freedom.to_string())]
    }
}
