//! What raytrace reads and makes.

use model::Route;
use model::radial::{RadialModel, RadialRay};
use model::{LayeredRay, Layers, Phase, Point, VelocityModel};
use serde::{Deserialize, Serialize};

use crate::codec::decode;
use crate::{Artifact, Geometry, Note, ReadError};

/// A velocity model for each phase of a geometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Velocity {
    /// The frame in which the models stand.
    #[serde(with = "crate::twins")]
    pub frame: model::Frame,
    /// The phases, as [`Geometry::phases`] lists them.
    #[serde(with = "crate::twins")]
    pub phases: Vec<Phase>,
    /// One for each phase. All have the same surface.
    #[serde(with = "crate::twins")]
    pub models: Vec<VelocityModel>,
}

impl Velocity {
    /// The model of a phase, which must be one of [`Velocity::phases`].
    pub fn of(&self, phase: Phase) -> &VelocityModel {
        &self.models[self.slot(phase)]
    }

    /// The place of a phase in [`Velocity::phases`].
    pub fn slot(&self, phase: Phase) -> usize {
        slot(phase, self.models.len())
    }
}

/// The place of a phase in a list of one entry for each phase present.
fn slot(phase: Phase, phases: usize) -> usize {
    usize::from(phase == Phase::S && phases > 1)
}

impl Artifact for Velocity {
    const KIND: &'static str = "velocity";
    const FORMAT: u32 = 3;

    fn format(&self) -> u32 {
        let parts = self.models.iter().flat_map(|model| &model.perturbations);
        parts.map(|part| crate::twins::format_of(&part.grid)).fold(1, u32::max)
    }

    fn migrate(_format: u32, body: &[u8]) -> Result<Self, ReadError> {
        decode(body)
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let phases: Vec<_> = self.phases.iter().map(|phase| phase.name()).collect();
        vec![("phases", phases.join(", ")), ("unit", self.frame.units.velocity())]
    }
}

/// The path of every pair of a geometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rays {
    /// The paths, in the least room that their method allows.
    pub paths: Paths,
    /// Choices and doubts.
    pub notes: Vec<Note>,
}

/// Paths, by the method that found them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Paths {
    /// From end to end, whatever the velocity.
    Straight,
    /// First arrivals in flat layers.
    Layered {
        /// The layers of each phase of the geometry.
        #[serde(with = "crate::twins")]
        layers: Vec<Layers>,
        /// One for each pair.
        #[serde(with = "crate::twins")]
        rays: Vec<LayeredRay>,
    },
    /// First arrivals in any model.
    Bent {
        /// Row `i` has the vertices `starts[i]..starts[i + 1]`.
        starts: Vec<u64>,
        /// The vertices between the ends, from the source on.
        vertices: Vec<Point>,
    },
    /// The same on a sphere.
    #[doc(hidden)]
    Curved { starts: Vec<u64>, vertices: Vec<Point> },
    /// Body waves in a radial Earth. A pair whose route does not reach its station has no ray.
    #[doc(hidden)]
    Radial {
        #[serde(with = "crate::twins")]
        earth: RadialModel,
        #[serde(with = "crate::twins")]
        routes: Vec<Route>,
        #[serde(with = "crate::twins")]
        rays: Vec<Option<RadialRay>>,
    },
    /// Surface waves, with the route of each event.
    #[doc(hidden)]
    GreatCircles {
        #[serde(with = "crate::twins")]
        routes: Vec<Route>,
    },
}

impl Rays {
    /// Replaces `path` with the vertices of a row's ray, from its source to its receiver.
    pub fn path(&self, geometry: &Geometry, row: usize, path: &mut Vec<Point>) {
        let [source, receiver] = geometry.ends(row);
        path.clear();
        match &self.paths {
            Paths::Straight => path.extend([source, receiver]),
            Paths::Layered { layers, rays } => {
                let layers = &layers[slot(geometry.pairs[row].phase, layers.len())];
                layers.path(source, receiver, rays[row], path);
            }
            Paths::Radial { .. } | Paths::GreatCircles { .. } => {
                self.path_on_map(geometry, row, path)
            }
            Paths::Bent { starts, vertices } | Paths::Curved { starts, vertices } => {
                path.push(source);
                path.extend(&vertices[starts[row] as usize..starts[row + 1] as usize]);
                path.push(receiver);
            }
        }
    }
}

impl Artifact for Rays {
    const KIND: &'static str = "rays";
    const FORMAT: u32 = 2;

    /// Format 2 adds the paths on a sphere.
    fn format(&self) -> u32 {
        1 + u32::from(self.paths.are_round())
    }

    fn migrate(_format: u32, body: &[u8]) -> Result<Self, ReadError> {
        decode(body)
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let method = match self.paths {
            Paths::Straight => "straight",
            Paths::Layered { .. } => "layered",
            Paths::Bent { .. } | Paths::Curved { .. } => "eikonal",
            Paths::Radial { .. } => "radial",
            Paths::GreatCircles { .. } => "great-circle",
        };
        vec![("method", method.into())]
    }
}

/// The times of rays in a velocity model. They stand apart because straight rays outlive a change of model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Times {
    /// The integral of slowness along each ray.
    pub times: Vec<f64>,
}

impl Artifact for Times {
    const KIND: &'static str = "times";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let longest = self.times.iter().copied().fold(0.0, f64::max);
        vec![("rays", self.times.len().to_string()), ("longest time", longest.to_string())]
    }
}
