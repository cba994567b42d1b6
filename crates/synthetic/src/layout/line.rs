//! A refraction line: shots and geophones along the top of a section.

use model::InputError;
use serde::{Deserialize, Serialize};

use super::pairs::{PlacedEnds, evenly, fault, limit_rays, require_count};
use crate::space::Space;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Line {
    stations: usize,
    sources: usize,
}

impl Default for Line {
    fn default() -> Self {
        Self { stations: 48, sources: 13 }
    }
}

impl Line {
    pub(super) fn validate(&self) -> Result<(), InputError> {
        require_count("stations", self.stations)?;
        require_count("sources", self.sources)?;
        limit_rays("sources", self.stations as f64 * self.sources as f64)
    }

    pub(super) fn plan(&self, space: &Space) -> Result<PlacedEnds, InputError> {
        if space.axes() != [0, 2] {
            return Err(fault("layout", "a line needs a grid with the axes x and z alone"));
        }
        let top = space.low[2];
        let receivers = space.face(2, top, [self.stations; 3]);
        let sources: Vec<_> =
            evenly(self.sources).map(|at| [space.along(0, at), 0.0, top]).collect();
        // A geophone at the shot itself times nothing.
        let least = 1e-9 * (space.high[0] - space.low[0]);
        let pairs = (0..self.sources as u32)
            .flat_map(|source| (0..self.stations as u32).map(move |receiver| [source, receiver]))
            .filter(|&[s, r]| (sources[s as usize][0] - receivers[r as usize][0]).abs() > least);
        let pairs: Vec<_> = pairs.collect();
        if pairs.is_empty() {
            return Err(fault("stations", "the only geophone stands at the only shot"));
        }
        Ok(PlacedEnds { sources, receivers, pairs })
    }
}
