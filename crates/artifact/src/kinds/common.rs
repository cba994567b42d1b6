//! What the results of several stages hold: fields over the cells.

use serde::{Deserialize, Serialize};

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
