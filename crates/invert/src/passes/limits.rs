//! Keeps a model physical: slowness positive and within bounds, and events below the ground.

use artifact::{Geometry, Note, Role};
use model::{Axis, Grid, Point, Surface};

use super::task::TracedSurvey;
use crate::problem::Problem;

/// Where rays are retraced, a cell keeps at least this fraction of its least reference slowness.
const MIN_SLOWNESS_FRACTION: f64 = 0.02;
/// Where rays are retraced, a cell becomes at most this many times as slow as its reference.
const MAX_SLOWNESS_FACTOR: f64 = 50.0;

/// What a model may be.
pub(super) struct ModelLimits<'a> {
    problem: &'a Problem,
    geometry: &'a Geometry,
    surface: Option<&'a Surface>,
    /// The least and the greatest perturbation of each slowness column; empty if they are free.
    ranges: Vec<[f64; 2]>,
}

/// What had to be held at a limit.
#[derive(Clone, Default)]
pub(super) struct Held {
    cells: usize,
    pub(super) events: Vec<u32>,
}

impl<'a> ModelLimits<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        TracedSurvey { geometry, velocity, .. }: TracedSurvey<'a>,
        bounds: Option<[f64; 2]>,
        retraced: bool,
    ) -> Self {
        let (level, space) = (geometry.mean_depth(), problem.space());
        let range = |grid: &Grid, column: usize| {
            let slowness = problem.reference_slowness[column];
            let [slowest, fastest] = bounds.unwrap_or([0.0, f64::INFINITY]);
            // The perturbation is added all over the cell, also where the reference is fastest.
            let [mut top, mut bottom] = grid.corners(space.cell_of(column));
            if !grid.has(Axis::Z) {
                (top[2], bottom[2]) = (level, level);
            }
            let model = &velocity.models[space.slot_of(column)];
            let samples = [1e-6, 0.25, 0.5, 0.75, 1.0 - 1e-6]
                .map(|part| model.slowness_at(model::between(top, bottom, part)));
            let least = samples.into_iter().fold(slowness, f64::min);
            let [floor, ceiling] = match retraced {
                true => {
                    [(MIN_SLOWNESS_FRACTION - 1.0) * least, (MAX_SLOWNESS_FACTOR - 1.0) * slowness]
                }
                false => [f64::NEG_INFINITY, f64::INFINITY],
            };
            let low = floor.max(1.0 / fastest - slowness);
            if space.is_air(column) {
                [0.0; 2]
            } else {
                [low, low.max(ceiling.min(1.0 / slowest - slowness))]
            }
        };
        let grid = space.grid.iter().filter(|_| retraced || bounds.is_some());
        let ranges = grid.flat_map(|grid| space.slowness_columns().map(move |j| range(grid, j)));
        let surface = velocity.models[0].surface.as_ref().or(geometry.ground.as_ref());
        Self { problem, geometry, surface, ranges: ranges.collect() }
    }

    /// Whether [`Self::apply`] would change `model`.
    pub(super) fn are_exceeded_by(&self, model: &[f64]) -> bool {
        let held = self.apply(&mut model.to_vec());
        held.cells + held.events.len() > 0
    }

    /// Moves each value of `model` that is past its limit back to it.
    pub(super) fn apply(&self, model: &mut [f64]) -> Held {
        let mut held = Held::default();
        for (value, &[low, high]) in model.iter_mut().zip(&self.ranges) {
            held.cells += usize::from(*value < low || *value > high);
            *value = value.max(low).min(high);
        }
        // With no surface, the ground is taken to be no higher than the highest station or sea level.
        let summit = self.geometry.stations.iter().map(|station| station[2]).fold(0.0, f64::min);
        for (event, shift) in self.problem.space().shifts_mut(model) {
            let [x, y, z]: Point = self.geometry.events[event as usize];
            let ground = self
                .surface
                .map_or(summit.min(z), |surface| surface.depth_at(x + shift[0], y + shift[1]));
            if z + shift[2] < ground {
                shift[2] = ground - z;
                held.events.push(event);
            }
        }
        held
    }
}

impl Held {
    pub(super) fn notes(&self) -> Vec<Note> {
        let cells = (self.cells > 0).then(|| {
            Note::warning(format!(
                "Cells held at a limit of velocity: {}. Look at invert.bounds and at the worst picks, or raise λ.",
                self.cells
            ))
        });
        let events = (!self.events.is_empty()).then(|| {
            Note::warning(format!("Events that would lie above the ground and are held at it: {}. events.csv flags them.", self.events.len()))
        });
        cells.into_iter().chain(events).collect()
    }

    /// Depth trades against origin time, so an event that was held gets the time that fits it best there.
    pub(super) fn refit_origins(
        &self,
        problem: &Problem,
        model: &mut [f64],
        predicted: &mut [f64],
    ) {
        let Some(geometry) = problem.geometry.as_ref().filter(|_| !self.events.is_empty()) else {
            return;
        };
        let observations = &problem.observations;
        let slot = |row: usize| self.events.binary_search(&geometry.pairs[row].event).ok();
        let mut sums = vec![[0.0, f64::MIN_POSITIVE]; self.events.len()];
        for (row, slot) in
            observations.rows_with(Role::Used).filter_map(|row| Some((row, slot(row)?)))
        {
            let weight = observations.sigmas[row].powi(-2);
            sums[slot][0] += weight * (observations.times[row] - predicted[row]);
            sums[slot][1] += weight;
        }
        problem.partition().add_up(sums.as_flattened_mut());
        let shifts: Vec<f64> = sums.iter().map(|[residual, weight]| residual / weight).collect();
        for (row, time) in predicted.iter_mut().enumerate() {
            *time += slot(row).map_or(0.0, |slot| shifts[slot]);
        }
        for (event, [.., origin]) in problem.space().shifts_mut(model) {
            *origin += self.events.binary_search(&event).map_or(0.0, |slot| shifts[slot]);
        }
    }
}
