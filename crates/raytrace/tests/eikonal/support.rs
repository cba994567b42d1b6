//! Surveys to trace, and measures of their times.

use artifact::{Geometry, Pair, Velocity};
use lithoray_raytrace::eikonal::Eikonal;
use model::{Background, Grid, Phase, Point, Silent, VelocityModel, distance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Every source with every receiver, in one model.
pub(crate) struct Survey {
    pub(crate) geometry: Geometry,
    pub(crate) velocity: Velocity,
}

pub(crate) struct Traced {
    pub(crate) paths: Vec<Vec<Point>>,
    pub(crate) times: Vec<f64>,
    pub(crate) warnings: Vec<String>,
}

impl Survey {
    pub(crate) fn new(model: VelocityModel, events: Vec<Point>, stations: Vec<Point>) -> Self {
        let receivers = stations.len() as u32;
        let pair = |n: u32| Pair { event: n / receivers, station: n % receivers, phase: Phase::P };
        let pairs = (0..events.len() as u32 * receivers).map(pair).collect();
        let shots = vec![true; events.len()];
        let geometry = Geometry { events, shots, stations, pairs, ..Geometry::default() };
        let velocity =
            Velocity { frame: geometry.frame, phases: vec![Phase::P], models: vec![model] };
        Self { geometry, velocity }
    }

    /// Lends the tracer in this survey's model to `work`.
    pub(crate) fn with_tracer<T>(
        &self,
        grid: Option<&Grid>,
        spacing: Option<f64>,
        work: impl FnOnce(Eikonal) -> T,
    ) -> T {
        let velocity = &artifact::Stored::by_content(self.velocity.clone());
        work(Eikonal { origins: None, velocity, grid, spacing, memory_limit: None })
    }

    pub(crate) fn trace(&self, grid: Option<&Grid>, spacing: Option<f64>) -> Traced {
        let Self { geometry, velocity } = self;
        let rays = self
            .with_tracer(grid, spacing, |tracer| tracer.first_arrivals(geometry, &Silent))
            .unwrap();
        let mut paths = vec![Vec::new(); geometry.pairs.len()];
        paths.iter_mut().enumerate().for_each(|(row, path)| rays.path(geometry, row, path));
        let times = paths.iter().map(|path| velocity.models[0].time_along(path)).collect();
        let warnings = rays.notes.into_iter().filter(|note| note.warning).map(|note| note.text);
        Traced { paths, times, warnings: warnings.collect() }
    }

    pub(crate) fn each(&self, time: impl Fn(Point, Point) -> f64) -> Vec<f64> {
        let ends = (0..self.geometry.pairs.len()).map(|row| self.geometry.ends(row));
        ends.map(|[source, receiver]| time(source, receiver)).collect()
    }
}

pub(crate) fn rms(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

/// The mean and the greatest relative difference.
pub(crate) fn relative(a: &[f64], b: &[f64]) -> (f64, f64) {
    let each = || a.iter().zip(b).map(|(a, b)| (a / b - 1.0).abs());
    (each().sum::<f64>() / a.len() as f64, each().fold(0.0, f64::max))
}

pub(crate) fn scattered(seed: u64, count: usize, low: Point, high: Point) -> Vec<Point> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| [0, 1, 2].map(|i| random.random_range(low[i]..=high[i]))).collect()
}

pub(crate) fn edges(from: f64, step: f64, cells: usize) -> Vec<f64> {
    (0..=cells).map(|i| from + step * i as f64).collect()
}

pub(crate) fn gradient() -> VelocityModel {
    Background::Gradient { velocity: 4.0, gradient: 0.1 }.into()
}

pub(crate) fn time_in_gradient(a: Point, b: Point) -> f64 {
    let speeds = (4.0 + 0.1 * a[2]) * (4.0 + 0.1 * b[2]);
    (1.0 + 0.01 * distance(a, b).powi(2) / (2.0 * speeds)).acosh() / 0.1
}
