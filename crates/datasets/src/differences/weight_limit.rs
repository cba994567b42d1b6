//! A limit on the weight of differential times, which holds while the velocities are found.
//!
//! Thousands of differences feel the curvature of the wavefronts in a cluster, which depends on rock finer
//! than any grid, and they magnify the small errors of the Jacobian. At full weight they would bend the
//! velocities to the first, and the second would hold the cluster at the wrong place.

use std::collections::HashMap;

use artifact::{Geometry, SurveySizes};
use model::distance;

/// The differences of a patch of events at one station together weigh no more than one datum with this
/// error, as a fraction of the median travel time. It was chosen on synthetic surveys.
const PATCH_ERROR: f64 = 6e-4;
/// The rays of events within this fraction of the median ray length have nearly the same path.
const PATCH_RADIUS: f64 = 0.1;

/// For each pair of rays, the variance that limits its weight.
///
/// A patch holds the events near its first. A difference goes with the patch of its earlier event.
pub(super) fn added_variances(
    geometry: &Geometry,
    pairs: &[[u32; 2]],
    sizes: &SurveySizes,
) -> Vec<f32> {
    let reach = PATCH_RADIUS * sizes.length;
    // The first event of each patch, by the cube that holds it.
    let mut firsts = HashMap::<[i64; 3], Vec<u32>>::new();
    let mut patch_of = |event: u32| {
        let place = geometry.events[event as usize];
        let cube @ [i, j, k] = place.map(|at| (at / reach).floor().clamp(-1e15, 1e15) as i64);
        let around =
            (0..27).filter_map(|n| firsts.get(&[i + n % 3 - 1, j + n / 3 % 3 - 1, k + n / 9 - 1]));
        let apart = around
            .flatten()
            .map(|&first| (distance(place, geometry.events[first as usize]), first));
        let nearest = apart.filter(|one| one.0 <= reach).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map(|one| one.1).unwrap_or_else(|| {
            firsts.entry(cube).or_default().push(event);
            event
        })
    };
    let mut patches = vec![None; geometry.events.len()];
    let mut group = |rays: &[u32; 2]| {
        let [ray, other] = rays.map(|ray| geometry.pairs[ray as usize]);
        let event = ray.event.min(other.event);
        (*patches[event as usize].get_or_insert_with(|| patch_of(event)), ray.station, ray.phase)
    };
    let mut counts = HashMap::<_, f64>::new();
    pairs.iter().for_each(|rays| *counts.entry(group(rays)).or_default() += 1.0);
    let variance = (PATCH_ERROR * sizes.time).powi(2);
    pairs.iter().map(|rays| (counts[&group(rays)] * variance) as f32).collect()
}

#[cfg(test)]
mod tests {
    use artifact::Pair;
    use model::Phase;

    use super::*;

    #[test]
    fn each_patch_weighs_as_one_datum_however_many_differences_it_has() {
        let events = Vec::from_iter((0..60).map(|e| {
            [if e < 40 { 0.01 } else { 0.0 } * f64::from(e) - f64::from(e / 40) * 9.0, 0.0, 3.0]
        }));
        let pairs = (0..60).map(|event| Pair { event, station: 0, phase: Phase::P }).collect();
        let geometry = Geometry { events, pairs, ..Geometry::default() };
        let sizes = SurveySizes { length: 10.0, time: 5.0, ..SurveySizes::default() };
        let all = (0..60).flat_map(|i| (0..i).map(move |j| [i, j]));
        let tied = Vec::from_iter(all.filter(|[i, j]| i / 40 == j / 40));
        let variances = added_variances(&geometry, &tied, &sizes);
        for patch in [0..40, 40..60] {
            let own = tied.iter().zip(&variances).filter(|row| patch.contains(&row.0[0]));
            let precision: f64 = own.map(|row| 1.0 / f64::from(*row.1)).sum();
            assert!((precision * (5.0 * PATCH_ERROR).powi(2) - 1.0).abs() < 1e-5);
        }
    }
}
