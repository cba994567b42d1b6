//! A run on longitude and latitude, resampled on a flat sheet so that it is drawn like any other.

use std::f64::consts::SQRT_2;

use artifact::{Errors, Geometry, Matrix, MatrixInfo, Resolution, Solution, Stored};
use model::sphere::{RADIUS, wrapped};
use model::{Axis, Basis, Block, Chart, Earth, Frame, Grid, Point, Support};
use plot::extent;
use solvers::{Permutation, SparseMatrix};

use crate::Run;
use crate::edges::{range, usual_width};

/// A sheet has about so many columns to a cell of the grid, and at most so many cells.
const FINENESS: [f64; 2] = [16.0, 2.0];
const MAX_CELLS: f64 = 160_000.0;
/// A grid that reaches farther from the middle of the survey, in km, is drawn on a map of the world.
const MAX_REGION_RADIUS: f64 = 7000.0;

/// The projection of a grid in degrees.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sheet {
    pub(crate) chart: Chart,
    /// The central meridian of Hammer's equal-area projection; none for the survey's own map.
    pub(crate) world: Option<f64>,
}

impl Sheet {
    /// The projection for a run's grid; none unless that is in degrees.
    pub(crate) fn of(run: &Run) -> Option<Self> {
        let grid = run.grid().filter(|grid| grid.earth() == Earth::Globe)?;
        let mut sheet =
            Self { chart: Chart::of_grid(run.geometry.as_ref()?.frame, grid)?, world: None };
        let [west, east] = range(grid.edges(Axis::X));
        let is_far = sheet.lattice(whole(grid)).any(|[x, y, _]| x.hypot(y) > MAX_REGION_RADIUS);
        sheet.world = is_far.then_some(west.midpoint(east));
        Some(sheet)
    }

    /// Where a longitude and a latitude lie on it.
    pub(crate) fn project(&self, point @ [lon, lat, depth]: Point) -> Point {
        let Some(meridian) = self.world else { return self.chart.in_survey(point) };
        let turn = if (lon - meridian).abs() > 180.0 + 1e-9 {
            wrapped(lon - meridian)
        } else {
            lon - meridian
        };
        let [(sin, cos), (north, level)] =
            [0.5 * turn, lat].map(|angle| angle.to_radians().sin_cos());
        let size = RADIUS * SQRT_2 / (1.0 + level * cos).sqrt();
        [2.0 * size * level * sin, size * north, depth]
    }

    /// The longitude and the latitude at a point of it, and whether that is on the globe at all.
    pub(crate) fn unproject(&self, point @ [x, y, depth]: Point) -> (Point, bool) {
        let Some(meridian) = self.world else { return (self.chart.on_axes(point), true) };
        let outward = (x / (2.0 * SQRT_2 * RADIUS)).hypot(y / (SQRT_2 * RADIUS));
        let [x, y] = [x, y].map(|length| length / RADIUS / outward.max(1.0));
        let z = (1.0 - (x / 4.0).powi(2) - (y / 2.0).powi(2)).sqrt();
        let (turn, lat) =
            (2.0 * (z * x).atan2((4.0 * z * z - 2.0).max(0.0)), (z * y).clamp(-1.0, 1.0).asin());
        ([meridian + turn.to_degrees(), lat.to_degrees(), depth], outward <= 1.0)
    }

    /// Points all over the map between two corners.
    fn lattice(&self, [low, high]: [Point; 2]) -> impl Iterator<Item = Point> + Clone {
        (0..33 * 33).map(move |at| {
            let [[lon, ..], [_, lat, _]] =
                [at % 33, at / 33].map(|step| model::between(low, high, f64::from(step) / 32.0));
            self.project([lon, lat, 0.0])
        })
    }

    /// A flat grid over all of `grid`, with its levels.
    fn grid_for(&self, grid: &Grid) -> Option<Grid> {
        let ([nx, ny, nz], has_nodes) = (grid.shape(), grid.basis() == Basis::Nodes);
        let on_sheet =
            |corners| [0, 1].map(|axis| extent(self.lattice(corners).map(|point| point[axis])));
        let ([x, y], [all_x, all_y]) =
            (on_sheet(if has_nodes { unpadded(grid) } else { whole(grid) }), on_sheet(whole(grid)));
        let ([x, y], wanted) =
            ([x?, y?], FINENESS[usize::from(has_nodes && nz > 1)].powi(2) * (nx * ny) as f64);
        let step =
            ((x[1] - x[0]) * (y[1] - y[0]) / wanted.min(MAX_CELLS / nz as f64).max(1e4)).sqrt();
        let [x, y] = [(x, all_x?), (y, all_y?)].map(|([from, to], [first, last])| {
            let parts = ((to - from) / step).ceil().max(2.0);
            let even = (0..=parts as u32).map(|part| from + (to - from) * f64::from(part) / parts);
            let before = padding(from - first, step).into_iter().rev().map(|away| from - away);
            let after = padding(last - to, step).into_iter().map(|away| to + away);
            Vec::from_iter(before.chain(even).chain(after))
        });
        let flat = match has_nodes {
            true => Grid::of_nodes([x, y, grid.nodes(Axis::Z).into()]),
            false => Grid::new([x, y, grid.edges(Axis::Z).into()]),
        };
        Some(flat.ok()?.at(grid.epochs().cloned()))
    }

    /// A run as it is drawn. It has no matrix and no rays, and what lies outside its grid is air.
    pub(crate) fn resample(&self, run: &Run) -> Option<Run> {
        let (space, geometry) = (run.space(), run.geometry.as_ref()?);
        let grid = space.grid.as_ref().filter(|grid| grid.earth() == Earth::Globe)?;
        let (flat, own) = (self.grid_for(grid)?, Chart::of_grid(geometry.frame, grid)?);
        let resampler = Resampler::new(self, grid, &flat);
        let fields = |values: &[f64]| resampler.fields(values, 1);
        let columns = |values: &[f64]| {
            let of_block = |block: &Block| match block.support {
                Support::Volume(_) => resampler.fields(&values[block.columns()], block.width()),
                _ => values[block.columns()].into(),
            };
            space.blocks().iter().flat_map(of_block).collect()
        };
        let MatrixInfo { hits, ray_length, direction_spread, .. } = &run.matrix.info;
        let air = (0..flat.cells())
            .map(|cell| resampler.weights[cell % resampler.weights.len()].is_empty())
            .collect();
        let info = MatrixInfo {
            space: space.on_grid(flat, air),
            hits: resampler.converted(hits, |hits| hits.round() as u32),
            ray_length: fields(ray_length),
            direction_spread: resampler.converted(direction_spread, |spread| spread as f32),
            rows: run.matrix.info.rows,
            notes: Vec::new(),
        };
        let a = Box::new(SparseMatrix::from_blocks(Permutation::identity(0), Vec::new())?);
        let on_sheet = |points: &[Point]| {
            points.iter().map(|&point| self.project(own.on_axes(point))).collect()
        };
        let frame = Frame {
            origin: geometry.frame.origin.filter(|_| self.world.is_none()),
            ..geometry.frame
        };
        let moved = Geometry {
            frame,
            events: on_sheet(&geometry.events),
            stations: on_sheet(&geometry.stations),
            ..Geometry::clone(geometry)
        };
        let solution =
            Solution { model: columns(&run.solution.model), ..Solution::clone(&run.solution) };
        let resolution = run.resolution.as_ref().map(|stored| {
            let mut found = Resolution::clone(stored);
            let kernels = found.kernels.iter_mut().map(|kernel| {
                kernel.point = self.project(kernel.point);
                &mut kernel.values
            });
            let tests =
                found.recoveries.iter_mut().flat_map(|test| [&mut test.input, &mut test.output]);
            let stored_fields = found.fields.iter_mut().map(|field| &mut field.values);
            stored_fields.chain(kernels).chain(tests).for_each(|values| *values = fields(values));
            found.resolved = resampler.converted(&found.resolved, |part| part >= 0.5);
            Stored::in_memory(stored.key, found)
        });
        let errors = run.errors.as_ref().map(|stored| {
            let mut found =
                Errors { std_error: columns(&stored.std_error), ..Errors::clone(stored) };
            found.fields.iter_mut().for_each(|field| field.values = fields(&field.values));
            Stored::in_memory(stored.key, found)
        });
        Some(Run {
            geometry: Some(Stored::in_memory(geometry.key, moved)),
            reference_slowness: fields(&run.reference_slowness),
            rays: None,
            matrix: Stored::in_memory(run.matrix.key, Matrix { info, a }),
            solution: Stored::in_memory(run.solution.key, solution),
            resolution,
            errors,
            ..run.clone()
        })
    }
}

fn whole(grid: &Grid) -> [Point; 2] {
    [grid.corners(0)[0], grid.corners(grid.cells() - 1)[1]]
}

/// The corners of a grid without the coarse cells at its sides.
fn unpadded(grid: &Grid) -> [Point; 2] {
    let mut corners = whole(grid);
    for axis in [Axis::X, Axis::Y] {
        let (edges, i) = (grid.edges(axis), axis as usize);
        let widest = 1.01 * usual_width(edges);
        let fine = edges.windows(2).filter(|ends| ends[1] - ends[0] <= widest);
        // The cell of an outermost node is half as wide as its spacing.
        let inner = fine.filter(|ends| ends[0] > corners[0][i] && ends[1] < corners[1][i]);
        let found = extent(inner.flatten().copied()).unwrap_or([corners[0][i], corners[1][i]]);
        for (corner, end) in corners.iter_mut().zip(found) {
            corner[i] = if (end - corner[i]).abs() > widest { end } else { corner[i] };
        }
    }
    corners
}

/// Distances up to `width`, whose gaps grow from about `step`.
fn padding(width: f64, step: f64) -> Vec<f64> {
    let (mut distances, mut gap, mut away) = (Vec::new(), step, 0.0);
    while away < width - 1e-6 * step {
        gap *= 1.2;
        away += gap;
        distances.push(away);
    }
    distances.iter().map(|distance| distance * width / away).collect()
}

/// For each column of a sheet, the columns of a grid that make it up.
struct Resampler {
    weights: Vec<Vec<(usize, f64)>>,
    columns: usize,
}

impl Resampler {
    fn new(sheet: &Sheet, grid: &Grid, flat: &Grid) -> Self {
        let ([nx, ny, _], top) = (grid.shape(), grid.centre(0)[2]);
        let [west, east] = range(grid.edges(Axis::X));
        let of_column = |column: usize| {
            let (([lon, lat, _], is_on_globe), mut weights) =
                (sheet.unproject(flat.centre(column)), Vec::new());
            let point = [west.midpoint(east) + wrapped(lon - west.midpoint(east)), lat, top];
            if is_on_globe && grid.locate(point).is_some() {
                grid.weights_at(point, |cell, weight| weights.push((cell % (nx * ny), weight)));
            }
            weights
        };
        Self {
            weights: (0..flat.shape()[0] * flat.shape()[1]).map(of_column).collect(),
            columns: nx * ny,
        }
    }

    /// A field of counts or flags, resampled as numbers and then turned `back`.
    fn converted<T: Copy + Into<f64>>(&self, values: &[T], back: fn(f64) -> T) -> Vec<T> {
        let numbers = Vec::from_iter(values.iter().map(|&value| value.into()));
        self.fields(&numbers, 1).into_iter().map(back).collect()
    }

    /// Any number of levels, one after another, with `width` values for each cell.
    fn fields(&self, values: &[f64], width: usize) -> Vec<f64> {
        let mut resampled = Vec::new();
        for level in values.chunks(self.columns * width) {
            for weights in &self.weights {
                resampled.extend((0..width).map(|part| match weights[..] {
                    [] => f64::NAN,
                    _ => {
                        weights.iter().map(|&(at, weight)| weight * level[at * width + part]).sum()
                    }
                }));
            }
        }
        resampled
    }
}
