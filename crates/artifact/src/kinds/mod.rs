//! The stored types, a file for each stage.

mod differences;
mod errors;
mod estimate;
mod labels;
mod matrix;
mod passes;
mod rays;
mod resolution;
mod solution;
mod survey;
mod tracks;

#[doc(hidden)]
pub use differences::*;
pub use errors::*;
#[doc(hidden)]
pub use estimate::*;
#[doc(hidden)]
pub use labels::*;
pub use matrix::*;
#[doc(hidden)]
pub use passes::*;
pub use rays::*;
pub use resolution::*;
pub use solution::*;
pub use survey::*;

use serde::{Deserialize, Serialize};

use crate::Artifact;

/// Calls a macro with the working type of every kind.
macro_rules! with_all_kinds {
    ($each:ident) => {
        $each!(
            Geometry,
            Observations,
            Differences,
            RelativeVariances,
            Velocity,
            Rays,
            Times,
            MatrixInfo,
            Solution,
            Origins,
            Labels,
            Start,
            Passes,
            Posterior,
            Sweep,
            Resolution,
            Errors,
            Variances,
            Checkpoint
        );
    };
}
pub(crate) use with_all_kinds;

macro_rules! register {
    ($($kind:ty),*) => {
        pub(crate) const KINDS: &[&str] = &[$(<$kind>::KIND),*];
        const FORMATS: &[u32] = &[$(<$kind>::FORMAT),*];
    };
}
with_all_kinds!(register);

/// The newest format of a kind that this lithoray reads.
pub(crate) fn newest_format(kind: &str) -> Option<u32> {
    KINDS.iter().position(|known| *known == kind).map(|place| FORMATS[place])
}

/// Something that the user should hear. It is stored with the result, so a cached run repeats it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Note {
    /// Whether it casts doubt on the result.
    pub warning: bool,
    /// A sentence that names no path.
    pub text: String,
}

impl Note {
    /// A choice that the run made.
    pub fn info(text: impl Into<String>) -> Self {
        Self { warning: false, text: text.into() }
    }

    /// A reason for doubt.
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
    /// A value for each slowness column of the [`Layout`]; NaN where there is none.
    pub values: Vec<f64>,
}

/// What a field measures, which decides its unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Quantity {
    /// A share, mostly between 0 and 1.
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
