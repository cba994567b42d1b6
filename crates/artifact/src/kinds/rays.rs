//! Ray paths, their travel times, and their tracks on the axes of a grid.

use model::radial::{RadialModel, RadialRay};
use model::{Chart, LayeredRay, Layers, Point, Track};
use serde::{Deserialize, Serialize};

use super::velocity::slot;
use crate::{Artifact, Geometry, Note};

/// The path of every pair of a geometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rays {
    /// The paths, in the least room that their method allows.
    pub paths: Paths,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

/// Paths, by the method that found them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Paths {
    /// From end to end, whatever the velocity.
    Straight,
    /// First arrivals in flat layers.
    Layered {
        /// The layers of each phase of the geometry.
        layers: Vec<Layers>,
        /// One for each pair.
        rays: Vec<LayeredRay>,
    },
    /// First arrivals in any model.
    Bent {
        /// Row `i` has the vertices `starts[i]..starts[i + 1]`.
        starts: Vec<u64>,
        /// The vertices between the ends, from the source on.
        vertices: Vec<Point>,
    },
    /// First arrivals in any model on a sphere.
    Curved {
        /// Row `i` has the vertices `starts[i]..starts[i + 1]`.
        starts: Vec<u64>,
        /// The vertices between the ends on the survey's map, from the source on.
        vertices: Vec<Point>,
    },
    /// Body waves in a radial Earth.
    Radial {
        /// The model in which they were traced.
        earth: RadialModel,
        /// One for each pair; none where the route does not reach the station.
        rays: Vec<Option<RadialRay>>,
    },
    /// Surface waves, each along the arc that the route of its event names.
    GreatCircles,
}

impl Paths {
    /// Whether they run through or round a sphere.
    pub fn are_round(&self) -> bool {
        self.are_fixed() || matches!(self, Self::Curved { .. })
    }

    /// Whether they are those of the reference alone. A model then adds its integral along them to
    /// their times, and is 0 outside its grid.
    pub fn are_fixed(&self) -> bool {
        matches!(self, Self::Radial { .. } | Self::GreatCircles)
    }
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
            Paths::Radial { .. } | Paths::GreatCircles => self.path_on_map(geometry, row, path),
            Paths::Bent { starts, vertices } | Paths::Curved { starts, vertices } => {
                path.push(source);
                path.extend(&vertices[starts[row] as usize..starts[row + 1] as usize]);
                path.push(receiver);
            }
        }
    }

    /// Replaces `track` with a row's ray: on the axes of `chart`, or without one on a flat Earth. Of a
    /// radial ray it keeps the legs of the wave that arrives, as far as they lie above `floor`.
    pub fn track(
        &self,
        geometry: &Geometry,
        row: usize,
        chart: Option<&Chart>,
        floor: f64,
        track: &mut Track,
    ) {
        track.clear();
        let Some(chart) = chart else { return self.path(geometry, row, &mut track.path) };
        let (pair, ends) = (geometry.pairs[row], geometry.ends(row));
        match &self.paths {
            Paths::GreatCircles => {
                let arc = geometry.arc(chart, row);
                for third in
                    [0.0, 1.0, 2.0, 3.0].into_iter().step_by(if arc.angle > 2.0 { 1 } else { 3 })
                {
                    track.lead(chart, arc.at(third / 3.0 * arc.angle), 0.0);
                }
            }
            Paths::Radial { earth, rays } => {
                let Some(ray) = &rays[row] else { return };
                let (arc, legs) = (chart.arc(ends), geometry.route(pair.event).legs(pair.phase));
                // The last vertex, while it lies below the floor.
                let mut below = None;
                earth.path(legs, ends.map(|end| end[2]), ray, floor, |wave, angle, depth| {
                    let mut lead =
                        |[angle, depth]: [f64; 2]| track.lead(chart, arc.at(angle), depth);
                    if wave != pair.phase {
                        below = None;
                        track.lift();
                    } else if depth <= floor {
                        below.take().into_iter().chain([[angle, depth]]).for_each(lead);
                    } else if below.replace([angle, depth]).is_none() {
                        lead([angle, depth]);
                        track.lift();
                    }
                });
            }
            _ => {
                let mut path = Vec::new();
                self.path(geometry, row, &mut path);
                path.into_iter().for_each(|at| track.lead(chart, chart.direction(at), at[2]));
            }
        }
    }

    /// Appends the vertices of a fixed ray on the survey's map.
    fn path_on_map(&self, geometry: &Geometry, row: usize, path: &mut Vec<Point>) {
        let ([source, receiver], mut track) = (geometry.ends(row), Track::default());
        if let Some(chart) = Chart::of_map(geometry.frame) {
            self.track(geometry, row, Some(&chart), f64::INFINITY, &mut track);
        }
        let inner = track.path.get(1..track.path.len().saturating_sub(1)).unwrap_or_default();
        path.extend([&[source], inner, &[receiver]].concat());
    }
}

impl Artifact for Rays {
    const KIND: &'static str = "rays";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let method = match self.paths {
            Paths::Straight => "straight",
            Paths::Layered { .. } => "layered",
            Paths::Bent { .. } | Paths::Curved { .. } => "eikonal",
            Paths::Radial { .. } => "radial",
            Paths::GreatCircles => "great-circle",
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
