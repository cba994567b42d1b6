//! The velocity, and the gradient, that fit the picks best by weighted least squares.

use artifact::{Geometry, Observations};
use model::statistics::interpolated::median;
use model::{Phase, distance, offset};

/// The uniform velocity; none if no pick has a positive time and distance.
pub(crate) fn fit_uniform(
    geometry: &Geometry,
    observations: &Observations,
    phase: Phase,
) -> Option<f64> {
    let (slowness, _) = fit_scale(picks(geometry, observations, phase), |pick| pick.distance);
    Some(1.0 / slowness).filter(|velocity| velocity.is_finite() && *velocity > 0.0)
}

/// `v` and `g` of `v + g z`, for sources and receivers on the ground.
///
/// There `t = asinh(k d) / (k v)` with `k = g / 2v`. That is linear in `1/v`, so only `k` is searched.
/// Under a slope the gradient, and so `k`, is greater by the secant of the slope's angle.
pub(crate) fn fit_gradient(
    geometry: &Geometry,
    observations: &Observations,
    phase: Phase,
) -> Option<(f64, f64)> {
    let picks: Vec<Pick> = picks(geometry, observations, phase).collect();
    let longest = picks.iter().map(|pick| pick.distance).fold(0.0, f64::max);
    let fit = |log_k: f64| {
        let k = log_k.exp() / longest;
        let shape = |pick: Pick| (k * pick.secant * pick.distance).asinh() / (k * pick.secant);
        fit_scale(picks.iter().copied(), shape)
    };
    // With k d under 0.3 rays would barely dive, and over 100 the ground would have no speed.
    let (mut low, mut high) = (0.3_f64.ln(), 100_f64.ln());
    for _ in 0..40 {
        let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if fit(left).1 < fit(right).1 { high = right } else { low = left }
    }
    let velocity = 1.0 / fit(low).0;
    (velocity.is_finite() && velocity > 0.0)
        .then(|| (velocity, 2.0 * velocity * low.exp() / longest))
}

/// Whether the farthest third of the picks is clearly faster than the nearest.
pub(crate) fn rays_dive(geometry: &Geometry, observations: &Observations, phase: Phase) -> bool {
    let mut picks: Vec<Pick> = picks(geometry, observations, phase).collect();
    picks.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let speed = |picks: &[Pick]| median(picks.iter().map(|pick| pick.distance / pick.time));
    let third = picks.len() / 3;
    third >= 5 && speed(&picks[picks.len() - third..]) > 1.15 * speed(&picks[..third])
}

#[derive(Clone, Copy)]
struct Pick {
    distance: f64,
    /// Of the angle at which the line between its ends slopes, up to that of the steepest ground.
    secant: f64,
    time: f64,
    weight: f64,
}

fn picks<'a>(
    geometry: &'a Geometry,
    observations: &'a Observations,
    phase: Phase,
) -> impl Iterator<Item = Pick> + 'a {
    observations.usable_rows().filter(move |&row| geometry.pairs[row].phase == phase).map(|row| {
        let [source, receiver] = geometry.ends(row);
        Pick {
            distance: distance(source, receiver),
            secant: (distance(source, receiver) / offset(source, receiver)).min(3.0),
            time: observations.times[row],
            weight: observations.sigmas[row].powi(-2),
        }
    })
}

/// The `s` that brings `s · shape(pick)` nearest to the times, and its misfit up to a constant.
fn fit_scale(picks: impl Iterator<Item = Pick>, shape: impl Fn(Pick) -> f64) -> (f64, f64) {
    let (mut product, mut square) = (0.0, 0.0);
    for pick @ Pick { time, weight, .. } in picks {
        let shape = shape(pick);
        product += weight * shape * time;
        square += weight * shape * shape;
    }
    (product / square, -product * product / square)
}

#[cfg(test)]
mod tests {
    use artifact::{Pair, Role};

    use super::*;

    fn line(time: impl Fn(f64) -> f64) -> (Geometry, Observations) {
        let stations: Vec<_> = (1..=40).map(|x| [f64::from(x), 0.0, 0.0]).collect();
        let pairs = (0..40).map(|station| Pair { event: 0, station, phase: Phase::P }).collect();
        let times = stations.iter().map(|station| time(station[0])).collect();
        let observations = Observations {
            times,
            sigmas: vec![1e-3; 40],
            roles: vec![Role::Used; 40],
            ..Default::default()
        };
        (Geometry { events: vec![[0.0; 3]], stations, pairs, ..Default::default() }, observations)
    }

    #[test]
    fn the_times_of_circular_rays_give_back_their_gradient() {
        let (v, g) = (600.0, 150.0);
        let (geometry, observations) = line(|d| (1.0 + g * g * d * d / (2.0 * v * v)).acosh() / g);
        let (velocity, gradient) = fit_gradient(&geometry, &observations, Phase::P).unwrap();
        assert!((velocity / v - 1.0).abs() < 1e-4 && (gradient / g - 1.0).abs() < 1e-4);
    }

    #[test]
    fn a_uniform_velocity_needs_picks_of_its_phase() {
        let (geometry, observations) = line(|d| d / 4.0);
        assert!((fit_uniform(&geometry, &observations, Phase::P).unwrap() - 4.0).abs() < 1e-12);
        assert_eq!(fit_uniform(&geometry, &observations, Phase::S), None);
    }
}
