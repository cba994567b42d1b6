//! A user's overlays on maps and sections. assets/paint.js draws them in the viewer.

use std::path::PathBuf;

use model::{Axis, InputError, LatLon, Point};
use plot::{Mark, Pen, Plot};

use super::atlas::Atlas;
use super::cut::Plane;
use super::geography::Placer;
use crate::overlay::{self, Feature, Target};
use crate::sampling::{sample, spread_over};

const PEN: Pen = Pen::PURPLE.wide(1.3);
const MAX_POINTS: usize = 2000;

type Line = Vec<[f64; 2]>;

impl Atlas<'_> {
    /// Reads the overlays, and puts them on the axes of the maps.
    pub(super) fn place_overlays(
        &self,
        files: &[PathBuf],
        placer: Option<Placer>,
    ) -> Result<Vec<Feature>, InputError> {
        let mut placed = Vec::new();
        let metres = self.geometry.frame.units.length.metres();
        let target =
            Target { has_degrees: placer.is_some(), has_y: self.grid.has(Axis::Y), metres };
        for file in files {
            let (features, in_degrees) = overlay::read(file, target)?;
            let Some(placer) = placer.as_ref().filter(|_| in_degrees) else {
                placed.extend(features);
                continue;
            };
            let place = |&[lon, lat, _]: &Point| LatLon { lat, lon };
            let on_axes = |vertex: &Point| {
                let [x, y] = placer.place(place(vertex));
                [x, y, vertex[2]]
            };
            for Feature { name, vertices } in features {
                let runs = vertices.chunk_by(|a, b| !placer.is_torn(place(a), place(b)));
                let lines = runs.map(|run| run.iter().map(on_axes).collect());
                placed.extend(lines.map(|vertices| Feature { name: name.clone(), vertices }));
            }
        }
        Ok(placed)
    }

    pub(super) fn draw_features(&self, plot: &mut Plot, plane: Plane) {
        let speck = 3.0 * plot.x.span() / plot.frame_size()[0];
        let (mut lines, mut points, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for feature in self.features.iter() {
            let pieces = match plane {
                Plane::Level { .. } => {
                    vec![feature.vertices.iter().map(|&[x, y, _]| [x, y]).collect()]
                }
                Plane::Vertical { .. } => self.in_section(feature, plane, plot.y.ends[1]),
            };
            let mut anchors = Vec::new();
            for piece in pieces {
                let (first, last) = (piece[0], piece[piece.len() - 1]);
                // A vertical well is a point on a map.
                if piece.iter().all(|at| (at[0] - first[0]).hypot(at[1] - first[1]) < speck) {
                    points.push(first);
                    anchors.push(first);
                } else {
                    let middles = piece
                        .windows(2)
                        .map(|ends| [0, 1].map(|i| ends[0][i].midpoint(ends[1][i])));
                    let inside = Vec::from_iter(middles.filter(|&at| plot.holds(at)));
                    anchors.extend(spread_over(&inside, 5).chain([&first, &last]));
                    lines.push(piece);
                }
            }
            names.push((anchors, &feature.name));
        }
        plot.detailed_lines(&lines, PEN);
        points.retain(|&at| plot.holds(at));
        let dots = sample(points.len(), MAX_POINTS).map(|index| points[index]);
        plot.marks(dots, Mark::Dot, PEN.wide(5.5));
        // The parts of one feature share its name, which is written once.
        for parts in names.chunk_by(|a, b| a.1 == b.1) {
            let anchors = Vec::from_iter(parts.iter().flat_map(|part| part.0.iter().copied()));
            plot.name(&anchors, parts[0].1);
        }
    }

    /// The pieces of a feature within reach of a section, none of them empty. A line without depths
    /// is a trace on the ground, and shows where it crosses.
    fn in_section(&self, Feature { vertices, .. }: &Feature, plane: Plane, top: f64) -> Vec<Line> {
        let Plane::Vertical { from, to } = plane else { return Vec::new() };
        let projected = |[x, y, z]: Point| {
            let ground =
                || self.run.surface.as_ref().map_or(top, |ground| ground.depth_at(x, y).max(top));
            plane.project([x, y, if z.is_nan() { ground() } else { z }]).0
        };
        let side = |at: Point| {
            (at[1] - from[1]) * (to[0] - from[0]) - (at[0] - from[0]) * (to[1] - from[1])
        };
        let crossing = |ends: &[Point]| {
            let [a, b] = [side(ends[0]), side(ends[1])];
            ((a < 0.0) != (b < 0.0))
                .then(|| vec![projected(model::between(ends[0], ends[1], a / (a - b)))])
        };
        let is_trace = vertices.len() > 1 && vertices.iter().all(|vertex| vertex[2].is_nan());
        let is_near = |at: &Point| self.is_near(plane, *at);
        let runs =
            vertices.chunk_by(|a, b| is_near(a) == is_near(b)).filter(|run| is_near(&run[0]));
        let near = Vec::from_iter(runs.map(|run| run.iter().copied().map(projected).collect()));
        let crossings = Vec::from_iter(vertices.windows(2).filter_map(crossing));
        let has_y = self.grid.has(Axis::Y) || vertices.iter().any(|vertex| vertex[1] != 0.0);
        if (is_trace && has_y) || near.is_empty() { crossings } else { near }
    }
}
