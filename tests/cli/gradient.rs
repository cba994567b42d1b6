//! Earthquakes in a velocity that rises along a slanted axis, where travel times have a closed form.

use std::fmt::Write;

use model::{Point, distance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// In km/s for each km: a contrast of 14 % across the network.
const GRADIENT: Point = [0.03, -0.015, 0.15];
pub(crate) const VP_VS: f64 = 1.75;
/// The noise of P, in s.
pub(crate) const NOISE: f64 = 0.01;
/// All origin times of the catalogue are this early, in s.
pub(crate) const EARLY: f64 = 0.1;

pub(crate) fn vp(point: Point) -> f64 {
    4.5 + (0..3).map(|axis| GRADIENT[axis] * point[axis]).sum::<f64>()
}

/// `t = arcosh(1 + g² d² / 2 v₁ v₂) / g`
fn time(from: Point, to: Point) -> f64 {
    let g = distance(GRADIENT, [0.0; 3]);
    (1.0 + (g * distance(from, to)).powi(2) / (2.0 * vp(from) * vp(to))).acosh() / g
}

/// The true events, and a table of picks whose catalogue is 0.7 km off along each axis. Lengths and
/// times are multiplied by `scale`. One pick in forty is late by up to half a second.
pub(crate) fn survey(scale: f64) -> (Vec<Point>, String) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut places = |count: usize, reach: f64, [top, bottom]: [f64; 2]| -> Vec<Point> {
        let ranges = [-reach..=reach, -reach..=reach, top..=bottom];
        (0..count).map(|_| ranges.clone().map(|range| random.random_range(range))).collect()
    };
    let (events, stations) = (places(36, 7.0, [2.5, 9.0]), places(16, 11.0, [-0.3, 0.0]));
    let mut text = String::from(
        "event,origin_time,source_x,source_y,source_z,station,receiver_x,receiver_y,receiver_z,phase,time\n",
    );
    for (i, &event) in events.iter().enumerate() {
        let [x, y, z] =
            event.map(|at| scale * (at + 0.7 * random.sample::<f64, _>(StandardNormal)));
        for (j, &station) in stations.iter().enumerate() {
            for (phase, slower) in [("P", 1.0), ("S", VP_VS)] {
                let late =
                    if random.random_ratio(1, 40) { random.random_range(0.0..0.5) } else { 0.0 };
                let noise = NOISE * random.sample::<f64, _>(StandardNormal);
                let time = scale * (slower * (time(event, station) + noise) + late + EARLY);
                let [u, v, w] = station.map(|at| scale * at);
                let origin = format!("2021-03-04T05:{i:02}:30Z");
                writeln!(text, "E{i},{origin},{x},{y},{z},S{j},{u},{v},{w},{phase},{time}")
                    .unwrap();
            }
        }
    }
    (events, text)
}
