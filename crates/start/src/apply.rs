//! Turns a start into the survey and the reference from which an inversion goes on, and back.

use artifact::{Geometry, Observations, Paths, Rays, Start, Times, Velocity};
use model::statistics::range;
use model::{Axis, Basis, Grid, InputError, ModelSpace, Perturbation};
use model::{Point, Units, VelocityModel, distance, sphere};
use solvers::add_scaled;

use crate::forward::depth_of;
use crate::ground::ends_in_use;

/// A reference keeps this factor away from a bound, where the transform would hold it fast.
const MARGIN: f64 = 1.02;

/// The time of each row along a straight ray.
pub fn straight_times(geometry: &Geometry, velocity: &Velocity) -> Times {
    let time = |row: usize| velocity.of(geometry.pairs[row].phase).time_along(&geometry.ends(row));
    Times { times: (0..geometry.pairs.len()).map(time).collect() }
}

/// A start with Vs at a given ratio to Vp, and on a sphere if the Earth `is_round`.
pub fn adapted(mut start: Start, vp_vs: Option<f64>, is_round: bool) -> Start {
    if let (Some(ratio), [vp, vs]) = (vp_vs, &mut start.velocities[..]) {
        *vs = vp.iter().map(|vp| vp / ratio).collect();
    }
    if is_round {
        // What fits on a flat Earth is the sphere's model, flattened.
        let depths = start.depths.iter_mut().chain(&mut start.turning_depths);
        depths.for_each(|depth| *depth = sphere::unflattened(*depth));
        for (speed, &depth) in
            start.velocities.iter_mut().flat_map(|own| own.iter_mut().zip(&start.depths))
        {
            *speed *= sphere::shrinkage(depth);
        }
    }
    start
}

/// A survey with its events where the start has located them, and its times counted from their new origins.
pub fn relocated(
    start: &Start,
    geometry: &Geometry,
    observations: &Observations,
) -> (Geometry, Observations) {
    let (mut moved, mut delayed) = (geometry.clone(), observations.clone());
    for (event, shift) in moved.events.iter_mut().zip(&start.shifts) {
        event.iter_mut().zip(shift).for_each(|(at, shift)| *at += shift);
    }
    for (time, pair) in delayed.times.iter_mut().zip(&geometry.pairs) {
        *time -= start.shifts[pair.event as usize][3];
    }
    (moved, delayed)
}

/// Makes a model and the `times` of a [`relocated`] survey count from the catalogue again.
pub fn count_from_catalogue(
    start: &Start,
    geometry: &Geometry,
    (space, model): (&ModelSpace, &mut [f64]),
    times: [&mut [f64]; 2],
) {
    for (event, shift) in space.shifts_mut(model) {
        add_scaled(shift, 1.0, &start.shifts[event as usize]);
    }
    for (time, pair) in times.into_iter().flat_map(|times| times.iter_mut().zip(&geometry.pairs)) {
        *time += start.shifts[pair.event as usize][3];
    }
}

/// From loose soil to the fastest rock, or wider if the start needs it. Without bounds, the late
/// trigger of one shot would be fitted by a single node at the ground that is slower than any soil.
pub fn bounds_of_ground(start: &Start, units: Units) -> [f64; 2] {
    let usual = [100.0, 8000.0].map(|si| si / (units.length.metres() * units.time.per_second()));
    let widened = |[slowest, fastest]: [f64; 2], speed: &f64| {
        [slowest.min(speed / 1.4), fastest.max(speed * 1.4)]
    };
    start.velocities.iter().flatten().fold(usual, widened)
}

/// Moves each event and station that has no usable pick, and lies outside the box of those that have,
/// to the nearest of those. Its rays are still traced, and must stretch neither grid nor tracer.
pub fn draw_in_strays(geometry: &mut Geometry, observations: &Observations) {
    let in_use = ends_in_use(geometry, observations);
    let reach = [0, 1, 2].map(|axis| range(in_use.iter().flatten().map(|end| end[axis])));
    let is_stray =
        |end: &&mut Point| (0..3).any(|i| !(reach[i][0]..=reach[i][1]).contains(&end[i]));
    for (ends, in_use) in [&mut geometry.events, &mut geometry.stations].into_iter().zip(&in_use) {
        for end in ends.iter_mut().filter(is_stray) {
            let nearest =
                in_use.iter().min_by(|a, b| distance(**a, *end).total_cmp(&distance(**b, *end)));
            *end = nearest.copied().unwrap_or(*end);
        }
    }
}

/// The survey of some rows, with each ray as two straight legs through its deepest point, which is all
/// that a grid is fitted to.
pub fn arcs(start: &Start, geometry: &Geometry, rows: &[usize]) -> (Geometry, Rays) {
    let vertex = |&row: &usize| {
        let [a, b] = geometry.ends(row);
        let [x, y, _] = model::between(a, b, 0.5);
        [x, y, start.turning_depths[row]]
    };
    let vertices: Vec<_> = rows.iter().map(vertex).collect();
    let paths = Paths::Bent { starts: (0..=vertices.len() as u64).collect(), vertices };
    let pairs = rows.iter().map(|&row| geometry.pairs[row]).collect();
    (geometry.with_pairs(pairs), Rays { paths, notes: Vec::new() })
}

/// The profile of a start, or else the `given` model, on a grid and within `bounds`. A grid without
/// a z axis lies at the depth `level`. A `truth` that perturbs `given` is made to perturb the result.
pub fn on_grid(
    start: Option<&Start>,
    given: &Velocity,
    (grid, level): (&Grid, f64),
    bounds: Option<[f64; 2]>,
    truth: Option<&mut [f64]>,
) -> Result<Velocity, InputError> {
    let [slowest, fastest] = bounds.unwrap_or([0.0, f64::INFINITY]);
    let margin = MARGIN.min((fastest / slowest).powf(0.25));
    let (mut truth, mut models) = (truth.unwrap_or_default().iter_mut(), Vec::new());
    for (slot, own) in given.models.iter().enumerate() {
        let slowness = |cell: usize| {
            let [x, y, z] = grid.centre(cell);
            let point = [x, y, if grid.has(Axis::Z) { z } else { level }];
            let depth = depth_of(point, own.surface.as_ref());
            let speed = match start {
                Some(start) => velocity_at(&start.depths, &start.velocities[slot], depth),
                None => 1.0 / own.slowness_at(point),
            };
            1.0 / speed.max(slowest * margin).min(fastest / margin)
        };
        let slowness: Vec<f64> = (0..grid.cells()).map(slowness).collect();
        for ((cell, s), ds) in slowness.iter().enumerate().zip(&mut truth) {
            *ds += own.cell_slowness(grid, cell, level) - s;
        }
        let surface = own.surface.clone();
        models.push(if grid.basis() == Basis::Nodes {
            VelocityModel::of_nodes(grid.clone(), &slowness, surface)?
        } else {
            let outside = slowness.iter().copied().fold(0.0, f64::max);
            let slowness = slowness.iter().map(|s| s - outside).collect();
            let perturbations = vec![Perturbation { grid: grid.clone(), slowness }];
            VelocityModel { surface, perturbations, ..VelocityModel::uniform(1.0 / outside) }
        });
    }
    Ok(Velocity { models, ..given.clone() })
}

/// A profile's velocity at a depth. Its logarithm is linear between the depths, and level beyond them.
pub(crate) fn velocity_at(depths: &[f64], values: &[f64], depth: f64) -> f64 {
    let next = depths.partition_point(|&above| above <= depth);
    if next == 0 || next == depths.len() {
        return values[next.saturating_sub(1)];
    }
    let part = (depth - depths[next - 1]) / (depths[next] - depths[next - 1]);
    values[next - 1] * (values[next] / values[next - 1]).powf(part)
}
