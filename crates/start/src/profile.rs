//! The 1-D part of a final model, from which its anomalies count.
//!
//! A start is fitted with fewer unknowns than the model, and so is off at most depths by more than a weak
//! anomaly. The 1-D part is the start times the mean factor by which the model differs from it at each depth.

use artifact::Start;
use model::statistics::quantile;
use model::{Axis, Grid, Surface};

use crate::apply::velocity_at;
use crate::forward::depth_of;

/// A cell has half its say in the mean if it has as much ray length as this fraction of the crossed
/// cells at its depth. So neither the fringe of the rays nor a swarm of events sets the mean.
const HALF_COVERED: f64 = 0.5;
/// The say of a cell that no ray crosses, which matters only where none is crossed.
const UNCROSSED: f64 = 1e-6;

/// A 1-D model with its errors.
#[derive(Debug, Clone)]
pub struct Profile {
    /// Rising, and counted from the ground where there is one.
    pub depths: Vec<f64>,
    /// For each phase, the velocity at each depth.
    pub velocities: Vec<Vec<f64>>,
    /// The standard errors of those: the start's, until [`Profile::with_errors`].
    pub errors: Vec<Vec<f64>>,
    /// For each phase and depth, the slowness columns of its mean with their weights, which add up to 1.
    means: Vec<Vec<Vec<(usize, f64)>>>,
}

impl Profile {
    /// The start itself.
    pub fn of_start(Start { depths, velocities, errors, .. }: &Start) -> Self {
        let (depths, velocities, errors) = (depths.clone(), velocities.clone(), errors.clone());
        Self { depths, velocities, errors, means: Vec::new() }
    }

    /// The 1-D part of a model, and the slowness of that part in each column. The model has a `slowness`
    /// and a `ray_length` for each column. A grid without a z axis lies at the depth `level`.
    pub fn of_model(
        start: &Start,
        (grid, level): (&Grid, f64),
        surface: Option<&Surface>,
        [slowness, ray_length]: [&[f64]; 2],
    ) -> (Self, Vec<f64>) {
        let ([nx, ny, nz], cells) = (grid.shape(), grid.cells());
        let depth = |cell: usize| {
            let [x, y, z] = grid.centre(cell);
            let depth = depth_of([x, y, if grid.has(Axis::Z) { z } else { level }], surface);
            if surface.is_some() { depth.max(0.0) } else { depth }
        };
        // The profile has the depths of the column with the highest ground.
        let column =
            (0..nx * ny).max_by(|&a, &b| depth(cells - 1 - a).total_cmp(&depth(cells - 1 - b)));
        let column = nx * ny - 1 - column.unwrap_or(0);
        let mut depths = Vec::from_iter((0..nz).map(|k| depth(column + k * nx * ny)));
        depths.dedup();
        let shares = Vec::from_iter((0..cells).map(|cell| shares(&depths, depth(cell))));

        let mut profile = Self { depths, velocities: vec![], errors: vec![], means: vec![] };
        let mut reference = Vec::with_capacity(slowness.len());
        for (slot, (speeds, errors)) in start.velocities.iter().zip(&start.errors).enumerate() {
            let of_start = |depth: f64| velocity_at(&start.depths, speeds, depth);
            let means = means(&shares, profile.depths.len(), slot * cells, ray_length);
            let ln_factor = |&(j, weight): &(usize, f64)| {
                -weight * (slowness[j] * of_start(depth(j % cells))).ln()
            };
            let ln_factors =
                Vec::from_iter(means.iter().map(|mean| mean.iter().map(ln_factor).sum::<f64>()));
            reference.extend(shares.iter().enumerate().map(|(cell, shares)| {
                let ln_factor: f64 = shares.iter().map(|&(k, share)| share * ln_factors[k]).sum();
                1.0 / (of_start(depth(cell)) * ln_factor.exp())
            }));
            let depths = || profile.depths.iter().copied();
            profile
                .velocities
                .push(depths().zip(&ln_factors).map(|(z, ln)| of_start(z) * ln.exp()).collect());
            profile.errors.push(depths().map(|z| velocity_at(&start.depths, errors, z)).collect());
            profile.means.push(means);
        }
        (profile, reference)
    }

    /// This profile with the errors of its model, given that of each column as a fraction of its value.
    /// The mean of the errors bounds the error of the mean.
    pub fn with_errors(mut self, relative: impl Fn(usize) -> f64) -> Self {
        for ((errors, speeds), means) in
            self.errors.iter_mut().zip(&self.velocities).zip(&self.means)
        {
            for ((error, speed), mean) in errors.iter_mut().zip(speeds).zip(means) {
                *error = speed * mean.iter().map(|&(j, weight)| weight * relative(j)).sum::<f64>();
            }
        }
        self
    }
}

/// The two of the rising `depths` between which one lies, each with its share in a linear interpolation.
fn shares(depths: &[f64], depth: f64) -> [(usize, f64); 2] {
    let below = depths.partition_point(|&z| z <= depth).min(depths.len() - 1);
    let above = below.saturating_sub(1);
    let part = (depth - depths[above]) / (depths[below] - depths[above]).max(f64::MIN_POSITIVE);
    [(above, 1.0 - part.clamp(0.0, 1.0)), (below, part.clamp(0.0, 1.0))]
}

/// For each of `count` depths, the columns of one phase, which begin at `first`, with their weights in its mean.
fn means(
    shares: &[[(usize, f64); 2]],
    count: usize,
    first: usize,
    ray_length: &[f64],
) -> Vec<Vec<(usize, f64)>> {
    let mut means = vec![Vec::new(); count];
    for (column, shares) in (first..).zip(shares) {
        shares
            .iter()
            .filter(|own| own.1 > 0.0)
            .for_each(|&(k, share)| means[k].push((column, share)));
    }
    for mean in &mut means {
        let crossed = mean.iter().map(|own| ray_length[own.0]).filter(|&length| length > 0.0);
        let half = quantile(crossed, HALF_COVERED).unwrap_or(1.0);
        for (column, weight) in mean.iter_mut() {
            let length = ray_length[*column].max(0.0);
            *weight *= UNCROSSED + length * length / (length * length + half * half);
        }
        let total: f64 = mean.iter().map(|own| own.1).sum();
        mean.iter_mut().for_each(|own| own.1 /= total);
    }
    means
}
