//! Tests against closed forms, other solvers, invented surveys and public data.

mod degenerate;
mod earthquakes;
mod faults;
mod public;
mod shots;
mod times;

use artifact::{Geometry, Observations, Pair, Role, Start, Velocity};
use model::{Background, Layers, Phase, Point, Silent};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use lithoray_start::Task;
use model::SurveyKind;

/// An invented survey.
#[derive(Clone, Default)]
struct Invented {
    geometry: Geometry,
    observations: Observations,
}

impl Invented {
    fn new(events: Vec<Point>, stations: Vec<Point>) -> Self {
        let shots = vec![false; events.len()];
        let geometry = Geometry { events, shots, stations, ..Default::default() };
        Self { geometry, ..Default::default() }
    }

    fn pick(&mut self, event: usize, station: usize, phase: Phase, time: f64, sigma: f64) {
        self.geometry.pairs.push(Pair { event: event as u32, station: station as u32, phase });
        self.observations.times.push(time);
        self.observations.sigmas.push(sigma);
        self.observations.roles.push(Role::Used);
    }

    fn task(&self, kind: SurveyKind) -> Task<'_> {
        let Self { geometry, observations } = self;
        let relocate = kind == SurveyKind::Earthquakes;
        Task { geometry, observations, given: None, surface: None, relocate, kind }
    }

    fn rows_of(&self, event: usize) -> Vec<usize> {
        let pairs = &self.geometry.pairs;
        (0..pairs.len()).filter(|&row| pairs[row].event as usize == event).collect()
    }
}

struct Chance(ChaCha8Rng);

impl Chance {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    fn normal(&mut self, deviation: f64) -> f64 {
        deviation * self.0.sample::<f64, _>(StandardNormal)
    }
}

fn run(task: &Task) -> Start {
    lithoray_start::run(task, &Silent).unwrap()
}

/// Thin layers that follow a velocity from `top` down.
fn layers(top: f64, step: f64, count: usize, velocity: impl Fn(f64) -> f64) -> Layers {
    let tops: Vec<f64> = (0..count).map(|k| top + step * k as f64).collect();
    let velocities = tops.iter().map(|z| velocity(z + 0.5 * step)).collect();
    Layers::new(tops, velocities).unwrap()
}

/// A given model of P and S, with a Vp/Vs of 1.73.
fn given(tops: &[f64], vp: &[f64]) -> Velocity {
    let model = |ratio: f64| {
        let velocities = vp.iter().map(|v| v / ratio).collect();
        Background::Layers(Layers::new(tops.to_vec(), velocities).unwrap()).into()
    };
    let models = vec![model(1.0), model(1.73)];
    Velocity { frame: Default::default(), phases: vec![Phase::P, Phase::S], models }
}

fn velocity_at(start: &Start, phase: usize, depth: f64) -> f64 {
    let (z, v) = (&start.depths, &start.velocities[phase]);
    let k = z.partition_point(|&z| z < depth).clamp(1, z.len() - 1);
    v[k - 1] * (v[k] / v[k - 1]).powf(((depth - z[k - 1]) / (z[k] - z[k - 1])).clamp(0.0, 1.0))
}

#[track_caller]
fn assert_near(value: f64, truth: f64, fraction: f64) {
    assert!(
        (value - truth).abs() <= fraction * truth.abs(),
        "{value} is not within {fraction} of {truth}"
    );
}

#[track_caller]
fn assert_never_falls(start: &Start) {
    for v in &start.velocities {
        assert!(v.windows(2).all(|pair| pair[1] >= pair[0] * (1.0 - 1e-4)), "{v:?}");
    }
}

fn says(start: &Start, words: &str) -> bool {
    start.notes.iter().any(|note| note.text.contains(words))
}
