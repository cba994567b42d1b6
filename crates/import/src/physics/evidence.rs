//! Which of two readings of a survey its times prefer. Time rises with distance in any ground, so no
//! model is needed.

use std::collections::BTreeMap;

use model::statistics::interpolated::{median, quantile};
use solvers::{add_scaled, dot};

use super::rays::Ray;

/// Another reading fits much better if it leaves less than this fraction of the scatter.
pub(super) const MUCH_BETTER: f64 = 0.6;
/// Fewer picks fit another reading by chance.
pub(super) const ENOUGH_PICKS: usize = 30;
/// The degrees of freedom that the regression takes from the receivers: a mean, two slopes and the answer.
const SPENT_FREEDOM: f64 = 4.0;

/// The median misfit of a line through distances and times; NaN of too few to tell.
pub(super) fn scatter(points: impl Iterator<Item = [f64; 2]>) -> f64 {
    let points = Vec::from_iter(points.filter(|point| point[1] > 0.0));
    if points.len() < ENOUGH_PICKS {
        return f64::NAN;
    }
    let (mut misfits, mut limit) = (vec![0.0; points.len()], f64::INFINITY);
    // Each round leaves out the worst of the round before, so that bad picks do not tilt the line.
    for _ in 0..3 {
        let kept = || points.iter().zip(&misfits).filter(|(_, misfit)| **misfit <= limit);
        let [d, t] =
            [0, 1].map(|axis| kept().map(|(at, _)| at[axis]).sum::<f64>() / kept().count() as f64);
        let moment = |axis: usize, mean: f64| {
            kept().map(|(at, _)| (at[0] - d) * (at[axis] - mean)).sum::<f64>()
        };
        let slope = (moment(1, t) / moment(0, d)).max(0.0);
        misfits = points.iter().map(|at| (at[1] - t - slope * (at[0] - d)).abs()).collect();
        limit = quantile(misfits.iter().copied(), 0.9);
    }
    // The floor keeps rounding from deciding between two exact fits.
    median(misfits) + 1e-9 * median(points.iter().map(|point| point[1]))
}

/// The [`scatter`] of rays whose sources' and receivers' depths are multiplied by these factors.
pub(super) fn scatter_with(rays: &[Ray], factors: [f64; 2]) -> f64 {
    scatter(rays.iter().map(|ray| [ray.length_with(factors), ray.pick.time]))
}

/// What the times say of two readings of the depths.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Preference {
    AsRead,
    Other,
    Undecided,
}

/// Whether rays, in the order of their events, prefer their depths multiplied by these factors.
///
/// The times are regressed on half the difference between the readings' lengths, beside an origin
/// time for each event, a curve in distance and depth, and a trend across the network. Over the
/// slowness, its coefficient is -1 as read and 1 otherwise. A site delays all its picks alike, so the
/// error counts receivers and not picks.
pub(super) fn preference(rays: &[Ray], factors: [f64; 2]) -> Preference {
    let mut rays = Vec::from_iter(rays.iter().filter(|ray| ray.pick.time > 0.0).copied());
    let [mut times, mut gains] = [Vec::new(), Vec::new()];
    for round in 0..3 {
        if round > 0 {
            let slope = dot(&gains, &times) / dot(&gains, &gains);
            add_scaled(&mut times, -slope, &gains);
            let limit = 6.0 * median(times.iter().map(|misfit| misfit.abs()));
            let mut misfits = times.iter();
            rays.retain(|_| misfits.next().is_some_and(|misfit| misfit.abs() <= limit));
        }
        if rays.len() < ENOUGH_PICKS {
            return Preference::Undecided;
        }
        [times, gains] = unexplained(&rays, factors);
    }
    let (size, mut scores) = (dot(&gains, &gains), BTreeMap::<u32, f64>::new());
    let slope = dot(&gains, &times) / size;
    for ((ray, gain), time) in rays.iter().zip(&gains).zip(&times) {
        *scores.entry(ray.pick.sensor).or_default() += gain * (time - slope * gain);
    }
    let (receivers, freedom) = (scores.len() as f64, scores.len() as f64 - SPENT_FREEDOM);
    let squares: f64 = scores.values().map(|score| score * score).sum();
    let slowness = median(rays.iter().map(|ray| ray.pick.time / mean_length(ray, factors)));
    let (found, error) =
        (slope / slowness, (squares * receivers / freedom).sqrt() / size / slowness);
    // Nearly the point of Student's t that chance passes once in 200 times.
    let critical = 2.6 + 2.5 / freedom + 25.0 / freedom.powi(2);
    let is_clear = freedom >= 2.0
        && found.abs() > (2.0 * error).max(0.3)
        && found.abs() + 1.0 > critical * error;
    match (is_clear, found > 0.0) {
        (false, _) => Preference::Undecided,
        (true, true) => Preference::Other,
        (true, false) => Preference::AsRead,
    }
}

fn mean_length(ray: &Ray, factors: [f64; 2]) -> f64 {
    ray.length().midpoint(ray.length_with(factors))
}

/// The times and half the gains in length, less what the other terms of the regression explain of each.
fn unexplained(rays: &[Ray], factors: [f64; 2]) -> [Vec<f64>; 2] {
    let about_event_means = |value: &dyn Fn(&Ray) -> f64| {
        let centred = rays.chunk_by(|a, b| a.pick.event == b.pick.event).flat_map(|gather| {
            let mean = gather.iter().map(value).sum::<f64>() / gather.len() as f64;
            gather.iter().map(move |ray| value(ray) - mean)
        });
        Vec::from_iter(centred)
    };
    let length = |ray: &Ray| mean_length(ray, factors);
    let terms: [&dyn Fn(&Ray) -> f64; 7] = [
        &length,
        &|ray| length(ray).powi(2),
        &|ray| length(ray) * ray.ends[0][2],
        &|ray| ray.ends[1][0] - rays[0].ends[1][0],
        &|ray| ray.ends[1][1] - rays[0].ends[1][1],
        &|ray| ray.pick.time,
        &|ray| length(ray) - ray.length(),
    ];
    let mut columns = terms.map(about_event_means);
    let sizes = columns.each_ref().map(|column| dot(column, column));
    for index in 0..terms.len() - 2 {
        let (earlier, later) = columns.split_at_mut(index + 1);
        let (term, size) = (&earlier[index], dot(&earlier[index], &earlier[index]));
        for column in later.iter_mut().filter(|_| size > 1e-12 * sizes[index]) {
            let part = dot(column, term) / size;
            add_scaled(column, -part, term);
        }
    }
    let [.., times, gains] = columns;
    [times, gains]
}
