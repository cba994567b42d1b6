//! From true times to observed ones.

use anyhow::Result;
use artifact::{Geometry, Note, Observations, Recipe, Role, Store, Stored, Times};
use model::InputError;
use model::statistics::rounded;
use rand::Rng;
use rand_distr::StandardNormal;

use crate::settings::NoiseScale;
use crate::{Settings, Stream};

/// Adds Gaussian noise, outliers and errors of origin time to the true times.
///
/// The σ of each pick is that of the Gaussian noise alone: the inversion is not told of the rest.
pub fn observe(
    store: &Store,
    settings: &Settings,
    given: &Stored<Geometry>,
    true_times: &Stored<Times>,
    reference_times: &Stored<Times>,
    seed: u64,
) -> Result<Stored<Observations>> {
    let seed = settings.noise_seed.unwrap_or(seed);
    let recipe = Recipe::new("observe", 1)
        .setting("noise", &(settings.noise, settings.noise_scale))
        .setting("sigma", &settings.sigma)
        .setting("outliers", &(settings.outliers, settings.outlier_noise))
        .setting("origin_time_error", &settings.origin_time_error)
        .setting("seed", &seed)
        .input("geometry", given.key)
        .input("true times", true_times.key)
        .input("reference times", reference_times.key);
    store.get_or_build(&recipe, || {
        let (exact, reference) = (&true_times.times, &reference_times.times);
        let level = Level::new(settings, exact, reference)?;
        let times = noisy_times(settings, given, exact, level, seed);
        // σ follows the reference time, for the true one would tell the inversion of the phantom.
        let sigma = |&time: &f64| match settings.sigma {
            Some(sigma) => sigma,
            None if settings.noise == 0.0 => 1.0,
            None => settings.noise * level.at(time),
        };
        let names = |letter: char, count: usize| (1..=count).map(move |n| format!("{letter}{n}"));
        Ok(Observations {
            geometry: Some(given.key),
            event_names: names('E', given.events.len()).collect(),
            station_names: names('S', given.stations.len()).collect(),
            sigmas: reference.iter().map(sigma).collect(),
            roles: vec![Role::Used; times.len()],
            picks_read: times.len(),
            notes: vec![describe(settings, given, level)],
            times,
            ..Observations::default()
        }
        .in_one_set(artifact::Measure::Times, settings.noise > 0.0 || settings.sigma.is_some()))
    })
}

/// The time that a noise of 1 stands for.
#[derive(Clone, Copy)]
enum Level {
    Fixed(f64),
    OwnTime,
}

impl Level {
    fn new(settings: &Settings, exact: &[f64], reference: &[f64]) -> Result<Self, InputError> {
        let squares: f64 = exact.iter().zip(reference).map(|(a, b)| (a - b).powi(2)).sum();
        let signal = (squares / exact.len() as f64).sqrt();
        let level = match settings.noise_scale {
            NoiseScale::Absolute => return Ok(Self::Fixed(1.0)),
            NoiseScale::Time => return Ok(Self::OwnTime),
            NoiseScale::Signal => signal,
            // residual² = signal² + (noise · residual)²
            NoiseScale::Residual => signal / (1.0 - settings.noise.powi(2)).sqrt(),
        };
        if level == 0.0 && (settings.noise > 0.0 || settings.outliers > 0.0) {
            let cause = "is a fraction of the residuals, which are 0, for no ray meets a body";
            return Err(InputError::setting("synthetic.noise", cause));
        }
        Ok(Self::Fixed(level))
    }

    fn at(self, time: f64) -> f64 {
        match self {
            Self::Fixed(level) => level,
            Self::OwnTime => time.max(f64::EPSILON),
        }
    }
}

fn noisy_times(
    settings: &Settings,
    geometry: &Geometry,
    exact: &[f64],
    level: Level,
    seed: u64,
) -> Vec<f64> {
    fn normal(random: &mut impl Rng) -> f64 {
        random.sample(StandardNormal)
    }
    let mut random = Stream::OriginTimes.of(seed);
    let late: Vec<f64> =
        geometry.events.iter().map(|_| settings.origin_time_error * normal(&mut random)).collect();

    let mut random = Stream::Noise.of(seed);
    let rows = exact.iter().zip(&geometry.pairs);
    let mut times: Vec<f64> = rows
        .map(|(&time, pair)| {
            time + late[pair.event as usize] + settings.noise * level.at(time) * normal(&mut random)
        })
        .collect();

    let (mut random, size) = (Stream::Outliers.of(seed), settings.outlier_noise.unwrap_or(0.0));
    for row in rand::seq::index::sample(&mut random, exact.len(), outliers(settings, exact.len())) {
        times[row] += size * level.at(exact[row]) * normal(&mut random);
    }
    times
}

fn outliers(settings: &Settings, rows: usize) -> usize {
    (settings.outliers * rows as f64).round() as usize
}

fn describe(settings: &Settings, geometry: &Geometry, level: Level) -> Note {
    let size = |noise: f64| match level {
        Level::Fixed(level) => {
            format!("{} {}", rounded(noise * level, 3), geometry.frame.units.time.symbol())
        }
        Level::OwnTime => format!("{} % of each time", rounded(100.0 * noise, 3)),
    };
    let mut text = match settings.noise {
        0.0 => "The data are synthetic, without Gaussian noise".to_string(),
        noise => format!("The data are synthetic, with Gaussian noise of {}", size(noise)),
    };
    if let (count @ 1.., Some(noise)) =
        (outliers(settings, geometry.pairs.len()), settings.outlier_noise)
    {
        text += &format!("; {count} picks have a further {}", size(noise));
    }
    Note::info(text + ".")
}
