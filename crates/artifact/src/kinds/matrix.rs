//! What matrix-build makes, apart from the entries.

use model::{Grid, ModelSpace};
use serde::{Deserialize, Serialize};

use crate::{Artifact, Note};

/// The shape and the coverage of a [`Matrix`](crate::Matrix).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MatrixInfo {
    /// The number of rows.
    pub rows: usize,
    /// What each column means.
    pub space: ModelSpace,
    /// For each slowness column, the number of rays in it.
    pub hits: Vec<u32>,
    /// For each slowness column, their summed length.
    pub ray_length: Vec<f64>,
    /// For each slowness column, how evenly their directions spread, from 0 (parallel) to 1.
    /// Empty for a bare matrix.
    pub direction_spread: Vec<f32>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

impl Artifact for MatrixInfo {
    const KIND: &'static str = "matrix";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts =
            vec![("rows", self.rows.to_string()), ("columns", self.space.columns().to_string())];
        if let Some([nx, ny, nz]) = self.space.grid.as_ref().map(Grid::shape) {
            facts.push(("grid", format!("{nx} x {ny} x {nz}")));
        }
        let blocks = self.space.blocks().iter();
        let blocks = blocks.map(|block| format!("{} ({})", block.id, block.columns().len()));
        facts.push(("unknowns", Vec::from_iter(blocks).join(", ")));
        facts.push((
            "cells with rays",
            self.hits.iter().filter(|&&hits| hits > 0).count().to_string(),
        ));
        facts
    }
}
