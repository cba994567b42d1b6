//! Whether the data call for the structure that a model has.

use serde::{Deserialize, Serialize};

use crate::Artifact;

/// What a model has beyond one profile of each wave that holds for all time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Structure {
    /// The lateral variation of the first wave's velocity.
    Velocity,
    /// The lateral variation of Vp/Vs.
    Ratio,
    /// The change between epochs.
    Change,
}

/// The comparison of a model with its rival that lacks one structure.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// What the rival lacks.
    pub structure: Structure,
    /// By how much the rival's least objective is greater.
    pub gain: f64,
    /// The mean of that gain if the rival is true.
    pub chance: f64,
    /// Whether the gain is beyond chance.
    pub is_significant: bool,
}

/// How a model fares beside simpler ones that have all its other unknowns.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Significance {
    /// One for each structure that the model can have.
    pub comparisons: Vec<Comparison>,
    /// The median absolute residual of the held-out picks in the 1-D model, if there are any.
    pub median_held_out_1d: Option<f64>,
}

impl Significance {
    /// Whether the data call for a structure; none if the model cannot have it.
    pub fn of(&self, structure: Structure) -> Option<bool> {
        self.comparisons.iter().find(|own| own.structure == structure).map(|own| own.is_significant)
    }
}

impl Artifact for Significance {
    const KIND: &'static str = "significance";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let fact = |Comparison { structure, gain, chance, .. }: &Comparison| {
            ("gain", format!("{structure:?}: {gain:.1}, and by chance {chance:.1}"))
        };
        self.comparisons.iter().map(fact).collect()
    }
}
