//! Stored rays, laid on the axes of a grid.

use model::{Chart, Point, Route, Track};

use super::labels::route_of;
use crate::{Geometry, Paths, Rays};

#[doc(hidden)]
impl Paths {
    /// Whether they run through or round a sphere.
    pub fn are_round(&self) -> bool {
        self.are_fixed() || matches!(self, Self::Curved { .. })
    }

    /// Whether they are those of the reference alone. A model then adds its integral along them to
    /// their times, and is 0 outside its grid.
    pub fn are_fixed(&self) -> bool {
        matches!(self, Self::Radial { .. } | Self::GreatCircles { .. })
    }
}

#[doc(hidden)]
impl Rays {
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
            Paths::GreatCircles { routes } => {
                let is_major = route_of(routes, pair.event) == Route::MAJOR_ARC;
                let arc = if is_major { chart.arc(ends).major() } else { chart.arc(ends) };
                for third in
                    [0.0, 1.0, 2.0, 3.0].into_iter().step_by(if arc.angle > 2.0 { 1 } else { 3 })
                {
                    track.lead(chart, arc.at(third / 3.0 * arc.angle), 0.0);
                }
            }
            Paths::Radial { earth, routes, rays } => {
                let Some(ray) = &rays[row] else { return };
                let (arc, legs) = (chart.arc(ends), route_of(routes, pair.event).legs(pair.phase));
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
    pub(super) fn path_on_map(&self, geometry: &Geometry, row: usize, path: &mut Vec<Point>) {
        let ([source, receiver], mut track) = (geometry.ends(row), Track::default());
        if let Some(chart) = Chart::of_map(geometry.frame) {
            self.track(geometry, row, Some(&chart), f64::INFINITY, &mut track);
        }
        let inner = track.path.get(1..track.path.len().saturating_sub(1)).unwrap_or_default();
        path.extend([&[source], inner, &[receiver]].concat());
    }
}
