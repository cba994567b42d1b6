//! Nolet's fan of plane waves from below. Each ray begins where it enters the grid.

use model::{Axis, Grid, InputError, Point};
use serde::{Deserialize, Serialize};

use super::pairs::{PlacedEnds, evenly, fault, limit_rays, require_count};
use crate::space::{Space, finite};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PlaneWaves {
    /// The first and the last angle from the vertical, in degrees toward the azimuth.
    angles: [f64; 2],
    /// The number of angles.
    waves: usize,
    /// In 3-D, the directions from which the fans come, in degrees east of north.
    azimuths: Option<Vec<f64>>,
    /// The stations along each level axis; as many as cells by default.
    stations: Option<usize>,
    /// The stations along x, y and z, once the grid is known.
    #[serde(skip_deserializing)]
    counts: Option<[usize; 3]>,
}

impl Default for PlaneWaves {
    fn default() -> Self {
        Self { angles: [-30.0, 30.0], waves: 20, azimuths: None, stations: None, counts: None }
    }
}

impl PlaneWaves {
    pub(super) fn validate(&self) -> Result<(), InputError> {
        if !self.angles.iter().all(|angle| angle.abs() < 90.0) {
            return Err(fault("angles", "must lie between -90 and 90 degrees from the vertical"));
        }
        if let Some(azimuths) = &self.azimuths {
            require_count("azimuths", azimuths.len())?;
            finite("azimuths", azimuths).map_err(|cause| fault("azimuths", cause))?;
        }
        require_count("stations", self.stations.unwrap_or(1))?;
        require_count("waves", self.waves)
    }

    pub(super) fn resolved(&self, grid: &Grid) -> Self {
        let counts = self.stations.map_or(grid.shape(), |stations| [stations; 3]);
        let level = |axis: Axis| axis != Axis::Z && grid.has(axis);
        let counts = Axis::ALL.map(|axis| if level(axis) { counts[axis as usize] } else { 1 });
        Self { counts: Some(counts), ..self.clone() }
    }

    pub(super) fn plan(&self, space: &Space) -> Result<PlacedEnds, InputError> {
        if !space.has(Axis::Z) {
            return Err(fault("layout", "plane waves from below need a grid with a z axis"));
        }
        let toward = |azimuth: &f64| azimuth.to_radians().sin_cos();
        let headings: Vec<(f64, f64)> = match (&self.azimuths, &space.axes()[..]) {
            (Some(_), [_, _]) => return Err(fault("azimuths", "needs a 3-D grid")),
            (Some(azimuths), _) => azimuths.iter().map(toward).collect(),
            (None, [0, _]) => vec![(1.0, 0.0)],
            (None, [_, _]) => vec![(0.0, 1.0)],
            (None, _) => vec![(1.0, 0.0), (0.0, 1.0)],
        };
        let counts = self.counts.unwrap_or([1; 3]);
        let factors = [counts[0], counts[1], headings.len(), self.waves];
        limit_rays("waves", factors.iter().map(|&factor| factor as f64).product())?;

        let receivers = space.face(2, space.low[2], counts);
        let [first, last] = self.angles;
        let mut sources = Vec::new();
        for (east, north) in headings {
            for fraction in evenly(self.waves) {
                let (sin, cos) = (first + fraction * (last - first)).to_radians().sin_cos();
                let down = [sin * east, sin * north, cos];
                sources.extend(receivers.iter().map(|&receiver| exit(space, receiver, down)));
            }
        }
        let pairs = (0..sources.len() as u32).map(|ray| [ray, ray % receivers.len() as u32]);
        Ok(PlacedEnds { pairs: pairs.collect(), sources, receivers })
    }
}

/// Where the line from a point in the box leaves it.
fn exit(space: &Space, from: Point, direction: Point) -> Point {
    let reach = (0..3).filter(|&axis| direction[axis] != 0.0).map(|axis| {
        let side = if direction[axis] > 0.0 { space.high } else { space.low };
        (side[axis] - from[axis]) / direction[axis]
    });
    let reach = reach.fold(f64::INFINITY, f64::min);
    [0, 1, 2].map(|i| (from[i] + reach * direction[i]).clamp(space.low[i], space.high[i]))
}
