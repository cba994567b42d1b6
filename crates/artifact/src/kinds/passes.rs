//! What a non-linear inversion leaves beside its model.

use serde::{Deserialize, Serialize};

use crate::{Artifact, Key, Noise, Note, Scales};

/// The history of the Gauss-Newton passes. With it, no pass but the last is ever read again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Passes {
    /// The key of the final [`Solution`](crate::Solution).
    pub solution: Key,
    /// The start, and then each pass.
    pub history: Vec<PassRecord>,
    /// The events that are held at the ground.
    pub grounded_events: Vec<u32>,
    /// The final scales of a Matérn prior.
    pub scales: Option<Scales>,
    /// The final noise of each group of data.
    pub noise: Vec<Noise>,
    /// What was held at a limit, and why the passes ended.
    pub notes: Vec<Note>,
}

/// The state after one pass, along retraced rays.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PassRecord {
    /// The RMS residual of the fitted picks.
    pub rms: f64,
    /// The objective.
    pub objective: f64,
    /// The fraction of the linear step that was taken.
    pub step: f64,
}

impl Artifact for Passes {
    const KIND: &'static str = "passes";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let passes = self.history.len().saturating_sub(1);
        vec![("passes", passes.to_string()), ("solution", self.solution.to_string())]
    }
}
