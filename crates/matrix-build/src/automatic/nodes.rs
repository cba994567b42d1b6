//! Nodes that are fine and even where rays cross, and ever further apart beyond.
//!
//! Every length is a multiple of one of the survey's own, so a scaled survey gets a scaled grid.

use artifact::{Geometry, Rays, Velocity};
use model::statistics::{median, quantile, range, rounded};
use model::{Axis, Grid, InputError, Point, VelocityModel, distance, offset};
use rayon::prelude::*;

use super::axis::{Range, guides, measure_rays, multiples, require_few_steps, width};
use crate::settings::{Wish, tidy};

/// The open axes coarsen until the grid has no more nodes than this.
const MAX_NODES: usize = 40_000;
/// A ray that is this much longer than three quarters of all has no say in the core.
const FAR: f64 = 2.0;
/// The fraction of the other rays' ends, on each side, that may lie outside the even core.
const OUTLYING: f64 = 0.03;
/// The fraction of the rays that keep above the floor of the core.
const SHALLOW_RAYS: f64 = 0.9;
/// Outside the core each spacing is this much wider than the one before.
const PADDING_GROWTH: f64 = 1.4;
/// The growth of the spacing in depth under a refraction survey, as deep as most of its rays dive.
const DEPTH_GROWTH: f64 = 1.1;
/// The room for events to move and rays to bend, as a fraction of the core's width.
const ROOM: f64 = 0.15;

/// A grid of nodes that holds every ray.
pub(super) fn fit(
    mut wishes: [Wish; 3],
    geometry: &Geometry,
    velocity: &Velocity,
    rays: Option<&Rays>,
) -> Result<Grid, InputError> {
    let survey = SurveyExtent::new(geometry, velocity, rays);
    let model = &velocity.models[0];
    // Rays leave a level only for a velocity that changes with depth.
    let is_level =
        model.background.is_uniform() && model.surface.is_none() && model.perturbations.is_empty();
    let idle = |&i: &usize| {
        matches!(wishes[i], Wish::Nothing)
            && width(survey.reach[i]) <= 1e-9 * survey.size
            && (i < 2 || is_level)
    };
    if let Some(axis) =
        [1, 2, 0].into_iter().find(idle).filter(|_| !wishes.iter().any(Wish::is_absent))
    {
        wishes[axis] = Wish::Edges(Vec::new());
    }
    let plan = survey.plan(wishes.each_ref().map(|wish| !wish.is_absent()));
    for (i, wish) in wishes.iter().enumerate() {
        if let Wish::Step(step) = *wish {
            require_few_steps(Axis::ALL[i], plan[i].outer, step)?;
        }
    }
    let mut coarsening = 1.0;
    loop {
        let nodes = [0, 1, 2].map(|i| match wishes[i] {
            Wish::Edges(ref nodes) => nodes.clone(),
            Wish::Step(step) => Span { core: survey.reach[i], ..plan[i] }.nodes(step),
            // Three digits are short to write, yet so fine that rounding favours no unit of length.
            Wish::Nothing => plan[i].nodes(rounded(coarsening * plan[i].step, 3)),
        });
        let count =
            nodes.iter().fold(1_usize, |count, list| count.saturating_mul(list.len().max(1)));
        // Axes that are given may leave little to the others, but not less than a useful number.
        let may_coarsen = |i: usize| matches!(wishes[i], Wish::Nothing) && nodes[i].len() > 12;
        if count <= MAX_NODES || !(0..3).any(may_coarsen) {
            return Grid::of_nodes(nodes);
        }
        coarsening *= 1.03;
    }
}

/// How one axis is divided.
#[derive(Clone, Copy)]
struct Span {
    /// The even part, and its spacing.
    core: Range,
    step: f64,
    /// The spacing grows slowly up to here, after the core.
    slow_until: f64,
    /// What the nodes enclose.
    outer: Range,
}

impl Span {
    fn nodes(&self, step: f64) -> Vec<f64> {
        // A step so small beside the core comes from a degenerate survey.
        let step = step.max(width(self.core) / crate::settings::MAX_STEPS);
        let mut nodes = multiples(self.core, step);
        for (limit, sign) in [(self.outer[1], 1.0), (self.outer[0], -1.0)] {
            let mut steps = 1.0_f64;
            while let Some(&last) = nodes.last().filter(|&&last| sign * (limit - last) > 0.0) {
                steps *= if sign > 0.0 && last < self.slow_until {
                    DEPTH_GROWTH
                } else {
                    PADDING_GROWTH
                };
                nodes.push(tidy(last + sign * 0.1 * (10.0 * steps).round() * step, step));
            }
            nodes.reverse();
        }
        nodes
    }
}

/// What the nodes are fitted to.
struct SurveyExtent<'a> {
    geometry: &'a Geometry,
    model: &'a VelocityModel,
    /// The range of all rays and of the ground over them, and the greatest of its widths.
    reach: [Range; 3],
    size: f64,
    /// The range of most of the rays.
    core: [Range; 3],
    /// The greatest offset of a ray that is not far.
    long_offset: f64,
    rays_of_a_phase: f64,
}

impl<'a> SurveyExtent<'a> {
    fn new(geometry: &'a Geometry, velocity: &'a Velocity, rays: Option<&Rays>) -> Self {
        let model = &velocity.models[0];
        let mut reach = [0, 1, 2]
            .map(|i| range(geometry.events.iter().chain(&geometry.stations).map(|end| end[i])));
        let guides = guides(velocity, reach);
        let deepest = |path: &[Point]| range(path.iter().map(|vertex| vertex[2]))[1];
        let depths: Vec<f64> = measure_rays(geometry, (velocity, &guides), rays, deepest).collect();
        reach[2] = range(depths.iter().copied().chain(reach[2]));
        let span = |row: usize| geometry.ends(row);
        let lengths: Vec<f64> = (0..depths.len()).map(span).map(|[a, b]| distance(a, b)).collect();
        let far = FAR * quantile(lengths.iter().copied(), 0.75).unwrap_or(0.0);
        let near: Vec<usize> = (0..depths.len()).filter(|&row| lengths[row] <= far).collect();
        let of_near = |fraction: f64, value: &dyn Fn(usize) -> f64| {
            quantile(near.iter().map(|&row| value(row)), fraction).unwrap_or(0.0)
        };
        let mut core = [0, 1, 2].map(|i| {
            let bounds = |end: usize| {
                [OUTLYING, 1.0 - OUTLYING].map(|f| of_near(f, &|row| span(row)[end][i]))
            };
            range((0..2).flat_map(bounds))
        });
        if let Some(surface) = &model.surface {
            let ground =
                surface.depth_range([reach[0][0], reach[1][0]], [reach[0][1], reach[1][1]]);
            reach[2] = range(reach[2].into_iter().chain(ground));
        }
        core[2] = [reach[2][0], of_near(SHALLOW_RAYS, &|row| depths[row]).max(core[2][1])];
        Self {
            geometry,
            model,
            reach,
            size: reach.map(width).into_iter().fold(f64::MIN_POSITIVE.sqrt(), f64::max),
            core,
            long_offset: of_near(1.0, &|row| offset(span(row)[0], span(row)[1])),
            rays_of_a_phase: (geometry.pairs.len() / velocity.models.len()).max(1) as f64,
        }
    }

    fn plan(&self, present: [bool; 3]) -> [Span; 3] {
        let Self { geometry, core, reach, .. } = *self;
        let widest = core.map(width).into_iter().fold(1e-3 * self.size, f64::max);
        let widths = core.map(|core| width(core).max(0.1 * widest));
        let room = ROOM * widest;
        let mut plan = [0, 1, 2].map(|i| Span {
            core: core[i],
            step: 0.0,
            slow_until: f64::NEG_INFINITY,
            outer: [reach[i][0] - room, reach[i][1] + room],
        });
        let on_ground = lie_on_ground(&geometry.stations);
        if on_ground || self.model.surface.is_some() {
            // Whatever constant gradient is found, no ray dives deeper than half its offset.
            let deepest = self.lowest_ground() + 0.5 * self.long_offset;
            plan[2].outer = [reach[2][0], plan[2].outer[1].max(deepest)];
        }
        let steps = if present[2] && on_ground && self.has_sources_on_ground() {
            let denser = if geometry.events.len() > geometry.stations.len() {
                &geometry.events
            } else {
                &geometry.stations
            };
            let step = (0.5 * spacing(denser, 1e-4 * widest).unwrap_or(widest)).min(widest / 20.0);
            // The sensors at the ends of a line are no outliers.
            for (span, reach) in plan[..2].iter_mut().zip(reach) {
                let margin = 0.1 * width(span.core);
                span.core =
                    [reach[0].max(span.core[0] - margin), reach[1].min(span.core[1] + margin)];
            }
            let lowest_ground = self.lowest_ground();
            plan[2].core[1] = lowest_ground + step;
            plan[2].slow_until = core[2][1].max(lowest_ground + 0.1 * self.long_offset);
            [step, step, 0.5 * step]
        } else {
            self.steps_in_volume(widths, present, on_ground)
        };
        plan.iter_mut().zip(steps).for_each(|(span, step)| span.step = step);
        plan
    }

    /// About one node of the core for each ray, and under a network four from one station to the next.
    fn steps_in_volume(&self, widths: Point, present: [bool; 3], on_ground: bool) -> Point {
        let axes = || (0..3).filter(|&i| present[i]);
        // The crust changes faster with depth than sideways.
        let shape = [1.0, 1.0, if on_ground { 0.5 } else { 1.0 }];
        let volume: f64 = axes().map(|i| widths[i] / shape[i]).product();
        let mut step = (volume / self.rays_of_a_phase).powf(1.0 / axes().count() as f64);
        if on_ground && present == [true; 3] {
            let inside =
                |at: &&Point| (0..2).all(|i| (self.core[i][0]..=self.core[i][1]).contains(&at[i]));
            let stations = self.geometry.stations.iter().filter(inside).count().max(1);
            step = (step * 0.25 * (widths[0] * widths[1] / stations as f64).sqrt()).sqrt();
        }
        let widest = axes().map(|i| widths[i]).fold(0.0, f64::max);
        let mut steps = shape.map(|shape| shape * step.min(widest / 10.0));
        // A regional survey is far wider than its crust is thick.
        steps[2] = steps[2].min(width(self.core[2]).max(0.02 * widest) / 12.0);
        steps
    }

    /// Whether it is a refraction survey. Shots may lie in holes; earthquakes count only if none has any depth.
    fn has_sources_on_ground(&self) -> bool {
        let Geometry { events, stations, shots, .. } = self.geometry;
        let all_shots = shots.iter().all(|&shot| shot);
        let is_shallow = |&event: &Point| {
            let cover = match (&self.model.surface, nearest(stations, event, -1.0)) {
                (Some(surface), _) => surface.cover(event),
                (None, Some(at)) if all_shots => event[2] - at[2] - 0.5 * offset(event, at),
                (None, at) => event[2] - at.map_or(0.0, |at| at[2]),
            };
            cover <= if all_shots { 0.05 } else { 0.01 } * self.long_offset
        };
        sample(events).all(is_shallow)
    }

    fn lowest_ground(&self) -> f64 {
        let [x, y, z] = self.core;
        match &self.model.surface {
            Some(surface) => surface.depth_range([x[0], y[0]], [x[1], y[1]])[1],
            None => self.geometry.stations.iter().map(|at| at[2]).fold(z[0], f64::max),
        }
    }
}

/// Whether sensors are spread over the ground, and not strung down boreholes.
fn lie_on_ground(sensors: &[Point]) -> bool {
    let is_steep = |&&sensor: &&Point| {
        let others = sensors.iter().filter(|&&other| other != sensor);
        let next = others.min_by(|a, b| offset(**a, sensor).total_cmp(&offset(**b, sensor)));
        next.is_some_and(|&next| (next[2] - sensor[2]).abs() > 2.0 * offset(next, sensor))
    };
    2 * sample(sensors).filter(is_steep).count() <= sample(sensors).count()
}

/// The median distance on the map from a sensor to the next that is further than `least`.
fn spacing(sensors: &[Point], least: f64) -> Option<f64> {
    let gap = |&sensor: &Point| nearest(sensors, sensor, least).map(|next| offset(sensor, next));
    median(sample(sensors).filter_map(gap))
}

/// The one of `points` that is nearest to `to` on the map, but further than `least`.
fn nearest(points: &[Point], to: Point, least: f64) -> Option<Point> {
    let apart = points.iter().copied().filter(|&point| offset(point, to) > least);
    apart.min_by(|&a, &b| offset(a, to).total_cmp(&offset(b, to)))
}

/// Enough points to stand for all, so that searches among them stay linear.
fn sample(points: &[Point]) -> impl Iterator<Item = &Point> {
    points.iter().step_by(points.len().div_ceil(200).max(1))
}
