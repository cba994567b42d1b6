//! Differential times: the travel time from one event less that from another, to one station.

use model::Point;
use serde::{Deserialize, Serialize};

use crate::{Artifact, Note, Pair};

/// How a differential time was measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum DifferenceKind {
    /// By the cross-correlation of two waveforms.
    Correlation,
    /// As the difference of two picks.
    Catalogue,
}

impl DifferenceKind {
    /// Both, in the order of their discriminants.
    pub const ALL: [Self; 2] = [Self::Correlation, Self::Catalogue];

    /// Its name in hypoDD, and in every output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Correlation => "cc",
            Self::Catalogue => "ct",
        }
    }
}

/// The differential times of a survey. The first four lists have an element for each.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Differences {
    /// The rows of its two rays.
    pub rays: Vec<[u32; 2]>,
    /// The first travel time less the second, both counted from the catalogue's origin times.
    pub times: Vec<f64>,
    /// Its standard deviation, up to a factor for each kind.
    pub sigmas: Vec<f32>,
    /// How it was measured.
    pub kinds: Vec<DifferenceKind>,
    /// The rays that no pick has. Their rows follow those of the picks.
    pub added_rays: Vec<Pair>,
    /// The stations that no pick has, which follow those that one has.
    pub added_stations: Vec<(String, Point)>,
    /// Those that were read and cannot be used.
    pub dropped: Vec<DroppedDifference>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

/// A differential time that was left out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DroppedDifference {
    /// Why, in snake case.
    pub reason: String,
    /// The place of its file in `data.differential`, from 1.
    pub file: u32,
    /// Its line there.
    pub line: u32,
    /// The names of its events.
    pub events: [String; 2],
    /// The name of its station.
    pub station: String,
}

impl Artifact for Differences {
    const KIND: &'static str = "differences";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![
            ("usable", self.rays.len().to_string()),
            ("dropped", self.dropped.len().to_string()),
            ("rays without a pick", self.added_rays.len().to_string()),
        ]
    }
}

/// How far each event may lie from its true place, relative to the events that differences tie it to.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RelativeVariances {
    /// Of x, y and z, for each free event; NaN for one that has no such neighbour.
    pub variances: Vec<[f64; 3]>,
}

impl Artifact for RelativeVariances {
    const KIND: &'static str = "relative";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![("events", self.variances.len().to_string())]
    }
}
