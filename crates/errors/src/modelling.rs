//! The errors that come from what the model cannot hold, and which the posterior therefore lacks.

use artifact::{Geometry, Scales};
use invert::Problem;
use model::statistics::{median, quantile, range};
use model::{Axis, Chart, Defect, Grid, Point, distance};

/// A sharp contrast comes out about so many nodes wide.
const BLUR: f64 = 3.0;
/// The shallowest events are those above this quantile of the depths.
const SHALLOWEST: f64 = 0.05;

/// For each cell, the fraction of the field's variance that is too fine for the grid, and so is an error
/// of any model on it. A field with the correlation `exp(-r / l)` departs from the straight line that fits it
/// best over a length `h` by `2 h / 15 l` of its variance.
pub(crate) fn between_nodes(grid: &Grid, scales: &Scales) -> Vec<f64> {
    let lengths = [scales.horizontal, scales.horizontal, scales.vertical];
    let of_cell = |cell: usize| {
        let sides = grid.sides(cell).into_iter().zip(lengths);
        let steps: f64 = sides.map(|(side, length)| (side / length).powi(2)).sum();
        (2.0 / 15.0 * steps.sqrt()).min(0.5)
    };
    (0..grid.cells()).map(of_cell).collect()
}

/// For each cell, the variance of the logarithm of the mean velocity at its depth that only the
/// smoothness of the prior denies.
///
/// All rays cross the rock above the shallowest events, so its profile trades with the origin times. It is
/// known at those events, and a wrong curvature leaves it at the highest station as uncertain as before the data.
pub(crate) fn above_events(problem: &Problem, grid: &Grid, scales: &Scales) -> Vec<f64> {
    let ends =
        problem.geometry.as_ref().filter(|_| problem.space().relocates() && grid.has(Axis::Z));
    let span = ends.and_then(|geometry| {
        let top = range(geometry.stations.iter().map(|station| station[2]))[0];
        let events = quantile(geometry.events.iter().map(|event| event[2]), SHALLOWEST)?;
        (events > top).then_some([top, events])
    });
    let of_cell = |cell: usize| {
        let height = |[top, events]: [f64; 2]| (events - grid.centre(cell)[2]) / (events - top);
        (scales.profile * span.map_or(0.0, height).clamp(0.0, 1.0).powi(2)).powi(2)
    };
    (0..grid.cells()).map(of_cell).collect()
}

/// The errors from the skin of the ground, which is thinner than half of the shots' shortest offsets.
pub(crate) struct Skin {
    /// For each cell, the variance of the logarithm of its slowness.
    pub(crate) cells: Vec<f64>,
    /// The variance of the time zero.
    pub(crate) time_zero: f64,
}

/// First breaks cannot tell a slow skin from a late time zero. So each may be off by all that the
/// model's skin differs from the ground below it. None unless shots and geophones lie on the ground.
pub(crate) fn skin(problem: &Problem, grid: &Grid) -> Option<Skin> {
    let (space, geometry) = (problem.space(), problem.geometry.as_ref()?);
    let is_in_wells = space.defect(Defect::Anisotropy).is_some();
    space
        .defect(Defect::TimeZero)
        .filter(|_| !is_in_wells && !space.relocates() && grid.has(Axis::Z))?;
    let mut shortest = vec![f64::INFINITY; geometry.events.len()];
    for (row, pair) in geometry.pairs.iter().enumerate() {
        let ([shot, geophone], own) = (geometry.ends(row), &mut shortest[pair.event as usize]);
        *own = own.min(if shot == geophone { f64::INFINITY } else { distance(shot, geophone) });
    }
    // Each rank knows the offsets of its own picks.
    let shortest = shortest.into_iter().filter(|offset| offset.is_finite());
    let thickness = 0.5 * problem.partition().median(shortest);
    let level = median(geometry.stations.iter().map(|station| station[2]))?;
    let ([nx, ny, nz], slowness) = (grid.shape(), &problem.reference_slowness);
    let (mut cells, mut delays) = (vec![0.0; grid.cells()], Vec::new());
    for column in 0..nx * ny {
        let nodes = (0..nz).map(|k| column + k * nx * ny).filter(|&cell| !space.is_air(cell));
        let cover = |cell: usize| {
            let centre = grid.centre(cell);
            geometry.ground.as_ref().map_or(centre[2] - level, |ground| ground.cover(centre))
        };
        let Some(base) = nodes.clone().find(|&cell| cover(cell) >= thickness) else { continue };
        let mut delay = 0.0;
        for cell in nodes.take_while(|&cell| cell != base) {
            // Below the skin the contrast goes on, and is known.
            let part = (thickness - cover(cell)) / (cover(base) - cover(cell));
            let contrast = part * (slowness[cell] / slowness[base]).ln().max(0.0);
            cells[cell] = contrast * contrast;
            let height = (cover(cell + nx * ny).min(thickness) - cover(cell).max(0.0)).max(0.0);
            delay += slowness[cell] * (1.0 - (-contrast).exp()) * height;
        }
        delays.push(delay);
    }
    Some(Skin { cells, time_zero: median(delays)?.powi(2) })
}

/// The variances of an event's x, y and z that structure causes which the model blurs or lacks.
///
/// A gradient of the model may be a step in the Earth. That displaces an event by about the contrast
/// times the width of its blur. Without any lateral structure, it is the usual amplitude times the
/// distance to the nearest station.
pub(crate) fn of_hypocentre(
    problem: &Problem,
    geometry: &Geometry,
    scales: &Scales,
    event: Point,
) -> Point {
    let Some(grid) = &problem.space().grid else { return [0.0; 3] };
    if !scales.without.is_empty() {
        let nearest = range(geometry.stations.iter().map(|&station| distance(event, station)))[0];
        return [(scales.amplitude * nearest).powi(2) / 3.0; 3];
    }
    let on_axes = Chart::of_grid(geometry.frame, grid).map_or(event, |chart| chart.on_axes(event));
    let Some(cell) = grid.locate(on_axes) else { return [0.0; 3] };
    let (indices, width) = (grid.indices(cell), BLUR * grid.sides(cell)[0]);
    [0, 1, 2].map(|axis| {
        let [before, after] = [indices[axis].saturating_sub(1), indices[axis] + 1].map(|index| {
            let mut neighbour = indices;
            neighbour[axis] = index.min(grid.shape()[axis] - 1);
            problem.reference_slowness[grid.cell(neighbour)]
        });
        (0.5 * (after / before).ln() * width).powi(2)
    })
}
