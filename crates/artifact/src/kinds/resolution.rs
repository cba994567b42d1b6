//! What resolution makes.

use model::Point;
use serde::{Deserialize, Serialize};

use crate::{Artifact, Field, Note};

/// What the rays and the regularisation can resolve.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Resolution {
    /// The methods that ran, by their names in the settings.
    pub methods: Vec<String>,
    /// Their maps. The one named `resolution` is the diagonal of R.
    pub fields: Vec<Field>,
    /// For each slowness column, whether it counts as resolved.
    pub resolved: Vec<bool>,
    /// The rule for that, as a sentence.
    pub rule: String,
    /// Kernels and responses at the points that were asked for.
    pub kernels: Vec<Kernel>,
    /// Known patterns, and what the inversion makes of them.
    pub recoveries: Vec<Recovery>,
    /// Further columns of residuals.csv, such as `leverage`: a name, and a value for each row.
    pub pick_columns: Vec<(String, Vec<f64>)>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

/// How the estimate at one point depends on the cells, or they on it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Kernel {
    /// The method and the kind, in snake case, such as `exact_kernel` or `spike_response`.
    pub name: String,
    /// A short title for people.
    pub label: String,
    /// The point that was asked for.
    pub point: Point,
    /// The fraction of each slowness column. An unbiased kernel sums to 1.
    pub values: Vec<f64>,
    /// Its width, as a length.
    pub width: Option<f64>,
    /// The local average of the slowness perturbation.
    pub average: Option<f64>,
    /// The standard deviation of that average.
    pub deviation: Option<f64>,
    /// Width against standard deviation, where the method can trade one for the other.
    pub trade_off: Vec<[f64; 2]>,
}

/// A recovery test.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Recovery {
    /// `checkerboard` or `spikes`.
    pub name: String,
    /// The slowness perturbation that went in, for each slowness column.
    pub input: Vec<f64>,
    /// The one that came out.
    pub output: Vec<f64>,
}

impl Artifact for Resolution {
    const KIND: &'static str = "resolution";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let resolved = self.resolved.iter().filter(|&&resolved| resolved).count();
        vec![("methods", self.methods.join(", ")), ("resolved cells", resolved.to_string())]
    }
}
