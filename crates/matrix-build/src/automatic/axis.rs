//! What all automatic grids have in common: the reach of the rays, and the edges along one axis.

use artifact::{Geometry, Rays, Velocity};
use model::{Axis, InputError, Point, VelocityModel};
use rayon::prelude::*;

use crate::settings::{MAX_STEPS, even_edges, tidy};

/// Each cell of the rim is this much wider than the one before.
const RIM_GROWTH: f64 = 1.5;

/// The least and the greatest coordinate along one axis.
pub(super) type Range = [f64; 2];

pub(super) fn width([low, high]: Range) -> f64 {
    high - low
}

pub(super) fn require_few_steps(axis: Axis, reach: Range, step: f64) -> Result<(), InputError> {
    if width(reach) / step > MAX_STEPS {
        let cause = format!("is too small for rays that span {}", width(reach));
        return Err(InputError::setting(format!("grid.{}.step", axis.name()), cause));
    }
    Ok(())
}

/// For each phase, a model whose background foretells the depth of the rays between these ends.
pub(super) fn guides(velocity: &Velocity, ends: [Range; 3]) -> Vec<VelocityModel> {
    let ends = [0, 1].map(|side| ends.map(|range| range[side]));
    velocity.models.iter().map(|model| model.mean_profile(ends)).collect()
}

/// What `measure` makes of the vertices of each ray. Without `rays` it gets one point, at the depth
/// to which the [`guides`] foretell that the ray dives.
pub(super) fn measure_rays<T: Send>(
    geometry: &Geometry,
    (velocity, guides): (&Velocity, &[VelocityModel]),
    rays: Option<&Rays>,
    measure: impl Fn(&[Point]) -> T + Send + Sync,
) -> impl IndexedParallelIterator<Item = T> {
    let rows = geometry.pairs.par_iter().enumerate().with_min_len(256);
    rows.map_init(Vec::new, move |path, (row, pair)| match rays {
        Some(rays) => {
            rays.path(geometry, row, path);
            measure(path)
        }
        None => {
            let [a, b] = geometry.ends(row);
            measure(&[[a[0], a[1], guides[velocity.slot(pair.phase)].turning_depth(a, b)]])
        }
    })
}

/// The candidate that differs from `size` by the least factor.
pub(super) fn nearest_by_ratio(candidates: &[f64], size: f64) -> f64 {
    let misfit = |candidate: &f64| (candidate / size).ln().abs();
    candidates.iter().copied().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(size)
}

/// The multiples of `step` that enclose `range`.
pub(super) fn multiples([low, high]: Range, step: f64) -> Vec<f64> {
    let edge = |count: f64| tidy(count * step, step);
    let (mut first, mut last) = ((low / step).round(), (high / step).round());
    first -= f64::from(edge(first) > low);
    last += f64::from(edge(last) < high || last <= first);
    even_edges(edge(first), edge(last), (last - first) as usize)
}

/// Adds ever wider cells on both sides until `reach` is enclosed.
pub(super) fn with_rim(mut edges: Vec<f64>, reach: Range, step: f64) -> Vec<f64> {
    for (limit, sign) in [(reach[1], 1.0), (reach[0], -1.0)] {
        let mut steps = 1.0_f64;
        while let Some(&last) = edges.last().filter(|&&last| sign * (limit - last) > 0.0) {
            steps = (steps * RIM_GROWTH).ceil();
            edges.push(tidy(last + sign * steps * step, step));
        }
        edges.reverse();
    }
    edges
}
