//! The error of the forward problem in differential times, as draws of the posterior must simulate it.
//!
//! The weights take it for independent noise, many times as large, so that the fit does not follow it.
//! Noise like that would scatter single events, which the true error does not.

use std::f64::consts::TAU;

use model::Phase;
use rand::Rng;

use crate::Problem;

/// An error of the slowness vector at the source that is alike for neighbouring events.
pub struct ForwardError {
    /// The deviation of each of its components.
    pub slowness: f64,
    /// The distance over which it changes.
    pub reach: f64,
    /// For each difference, the fraction of its stated variance that stands for this error.
    pub fractions: Vec<f32>,
}

impl ForwardError {
    /// Turns unit `noise` of each row into weighted errors as they are in truth. The rays to each station
    /// are late by a plane wave in the place of their source, of random direction and phase.
    pub fn mix(
        &self,
        problem: &Problem,
        weights: &[f64],
        random: &mut impl Rng,
        noise: &mut [f64],
    ) {
        let (Some((rays, pairs)), Some(geometry)) =
            (problem.matrix.a.differences(), &problem.geometry)
        else {
            return;
        };
        let wave = |_| {
            let (up, (sin, cos)) =
                (random.random_range(-1f64..1.0), random.random_range(0.0..TAU).sin_cos());
            let level = (1.0 - up * up).sqrt();
            ([level * cos, level * sin, up], random.random_range(0.0..TAU))
        };
        let waves = Vec::from_iter((0..2 * geometry.stations.len()).map(wave));
        // The mean squares of a direction's component and of a sine are 1/3 and 1/2.
        let amplitude = 6f64.sqrt() * self.slowness * self.reach;
        let late = Vec::from_iter(geometry.pairs.iter().map(|pair| {
            let (direction, phase) =
                waves[2 * pair.station as usize + usize::from(pair.phase == Phase::S)];
            let along = solvers::dot(&direction, &geometry.events[pair.event as usize]);
            amplitude * (along / self.reach + phase).sin()
        }));
        for ((row, &[i, j]), &fraction) in (rays.rows()..).zip(pairs).zip(&self.fractions) {
            noise[row] *= f64::from(1.0 - fraction).max(0.0).sqrt();
            noise[row] += weights[row] * (late[i as usize] - late[j as usize]);
        }
    }
}
