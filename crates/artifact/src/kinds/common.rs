//! What the results of several stages hold: notes to the user, and fields over the cells.

use serde::{Deserialize, Serialize};

/// Something that the user should hear. It is stored with the result, so a cached run repeats it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Note {
    /// Whether it is a warning, and not mere information.
    pub warning: bool,
    /// A sentence that names no path.
    pub text: String,
}

impl Note {
    /// A choice that the run made.
    pub fn info(text: impl Into<String>) -> Self {
        Self { warning: false, text: text.into() }
    }

    /// A reason not to trust the result.
    pub fn warning(text: impl Into<String>) -> Self {
        Self { warning: true, text: text.into() }
    }
}

/// A named value for each cell, which becomes a column of model.csv and a map in the report.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Field {
    /// The column's name, in snake case.
    pub name: String,
    /// A short title for people.
    pub label: String,
    /// What it measures.
    pub quantity: Quantity,
    /// A value for each slowness column of the [`ModelSpace`](crate::ModelSpace); NaN where there is none.
    pub values: Vec<f64>,
}

/// What a field measures, which decides its unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quantity {
    /// A fraction, mostly between 0 and 1.
    Ratio,
    /// A whole number.
    Count,
    /// A length.
    Length,
    /// A slowness of either sign.
    Slowness,
    /// A standard deviation of slowness.
    SlownessError,
    /// A velocity.
    Velocity,
    /// A percentage of either sign.
    Percent,
}
