//! What matrix-build makes, apart from the entries.

use std::ops::Range;

use model::{Grid, Group, ModelSpace, Phase};
use serde::{Deserialize, Serialize};

use crate::{Artifact, Note};

/// The shape and the coverage of a [`Matrix`](crate::Matrix).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MatrixInfo {
    /// The number of rows.
    pub rows: usize,
    /// What each column means.
    pub layout: Layout,
    /// For each slowness column, the number of rays in it.
    pub hits: Vec<u32>,
    /// For each slowness column, their summed length.
    pub ray_length: Vec<f64>,
    /// For each slowness column, how evenly their directions spread, from 0 (parallel) to 1.
    /// Empty for a bare matrix.
    pub direction_spread: Vec<f32>,
    /// Choices and doubts.
    pub notes: Vec<Note>,
}

/// The unknowns: the cells of each phase, then x, y, z and origin time of each free event, then
/// the station terms.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// The cells; none for a bare matrix.
    pub grid: Option<Grid>,
    /// The number of cells, or of the columns of a bare matrix.
    pub cells: usize,
    /// Each has one column for each cell. A bare matrix has P alone.
    pub phases: Vec<Phase>,
    /// For each cell, whether it lies wholly above the ground; empty without topography.
    pub air: Vec<bool>,
    /// The events whose hypocentres are unknowns, in rising order.
    pub free_events: Vec<u32>,
    /// The number of stations that have a term for each phase: all or none.
    pub term_stations: usize,
}

impl Layout {
    /// What the columns mean.
    #[inline]
    pub fn space(&self) -> ModelSpace<'_> {
        let epochs = self.grid.as_ref().and_then(Grid::epochs);
        ModelSpace::new(&self.phases, self.cells, &self.free_events, self.term_stations)
            .with_epochs(epochs.map_or(1, |epochs| epochs.times().len()))
    }

    /// The columns that hold slowness.
    pub fn slowness_columns(&self) -> Range<usize> {
        self.space().slowness()
    }

    /// The columns of the hypocentres, four for each free event.
    pub fn event_columns(&self) -> Range<usize> {
        self.space().columns(Group::Hypocentres)
    }

    /// The columns of the station terms: all stations for the first phase, then for the second.
    pub fn station_columns(&self) -> Range<usize> {
        self.space().station_terms()
    }

    /// The number of all columns.
    pub fn columns(&self) -> usize {
        self.space().dimension()
    }

    /// Whether a slowness column is that of a cell above the ground.
    pub fn is_air(&self, column: usize) -> bool {
        !self.air.is_empty() && self.air[self.space().cell_of(column)]
    }
}

impl Artifact for MatrixInfo {
    const KIND: &'static str = "matrix";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts =
            vec![("rows", self.rows.to_string()), ("columns", self.layout.columns().to_string())];
        if let Some([nx, ny, nz]) = self.layout.grid.as_ref().map(Grid::shape) {
            facts.push(("grid", format!("{nx} x {ny} x {nz}")));
        }
        facts.push((
            "cells with rays",
            self.hits.iter().filter(|&&hits| hits > 0).count().to_string(),
        ));
        facts
    }
}
