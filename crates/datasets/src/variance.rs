//! The noise of one group of data, from their residuals.
//!
//! A fitted pick with leverage `h` leaves a residual of variance `(1 - h) σ²`. Each part of `σ²` is
//! scaled until the residuals that it accounts for have that variance, as in restricted maximum likelihood.

use artifact::Noise;
use solvers::{Norm, RowPartition};

const ROUNDS: usize = 30;
/// The part that grows with the time is at most this many times the level one, at the median time.
const MAX_GROWTH: f64 = 9.0;
/// No pick is taken to be better than this fraction of the median time, for the rays are not.
const MIN_SIGMA: f64 = 2e-4;
/// The estimate before counts as this many degrees of freedom, which steadies that of few picks.
const INERTIA: f64 = 4.0;
/// `Σ w² u² / Σ w²` of normal deviates `u` under Student's weights.
const WEIGHTED_SQUARE: f64 = 0.6607;

/// A fitted pick.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Misfit {
    /// Observed less predicted.
    pub(crate) residual: f64,
    /// The error that its file states.
    pub(crate) stated: f64,
    /// Its travel time.
    pub(crate) time: f64,
    /// An unbiased estimate of its leverage.
    pub(crate) leverage: f64,
}

/// The noise of a group of picks, which the ranks of `partition` hold among them.
pub(crate) fn estimate_noise(partition: RowPartition, picks: &[Misfit]) -> Noise {
    let (time, stated) = (
        partition.median(picks.iter().map(|p| p.time)),
        partition.median(picks.iter().map(|p| p.stated)),
    );
    if time <= 0.0 {
        return Noise { level: 1.0, growth: 0.0 };
    }
    let least = (MIN_SIGMA * time / stated).powi(2);
    let spread =
        1.4826 * partition.median(picks.iter().map(|pick| (pick.residual / pick.stated).abs()));
    // The level, and the growth up to the median time.
    let mut parts = [0.9, 0.1].map(|part| part * (spread * spread).max(least));
    for _ in 0..ROUNDS {
        let mut sums = [[0.0; 2]; 2];
        for pick in picks {
            let own = [parts[0], parts[1] * (pick.time / time).powi(2)];
            let variance = own[0] + own[1];
            let deviate = pick.residual / (pick.stated * variance.sqrt());
            let weight = Norm::student_weight(deviate).powi(2);
            for ([found, expected], own) in sums.iter_mut().zip(own) {
                *found += own / variance * weight * deviate * deviate / WEIGHTED_SQUARE;
                *expected += own / variance * weight * (1.0 - pick.leverage);
            }
        }
        partition.add_up(sums.as_flattened_mut());
        for (part, sums) in parts.iter_mut().zip(sums) {
            let [found, expected] = sums.map(|sum| sum + INERTIA);
            *part *= (found / expected.max(INERTIA)).clamp(0.25, 4.0);
        }
        parts[0] = parts[0].max(least).max(parts[1] / MAX_GROWTH);
    }
    Noise { level: parts[0], growth: parts[1] / (time * time) }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn noise_that_grows_with_time_is_found_among_outliers() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for truth in [Noise { level: 4.0, growth: 0.0 }, Noise { level: 0.25, growth: 0.09 }] {
            let pick = |row: usize| {
                let (stated, time) = (0.01 * (1 + row % 3) as f64, random.random_range(0.5..8.0));
                let noise = truth.sigma(stated, time) * random.sample::<f64, _>(StandardNormal);
                Misfit {
                    residual: if row.is_multiple_of(25) { 3.0 } else { noise },
                    stated,
                    time,
                    leverage: 0.0,
                }
            };
            let found =
                estimate_noise(RowPartition::default(), &(0..20_000).map(pick).collect::<Vec<_>>());
            for time in [1.0, 4.0, 7.0] {
                let ratio = found.sigma(1.0, time) / truth.sigma(1.0, time);
                assert!((ratio - 1.0).abs() < 0.07, "{ratio} at {time} s");
            }
        }
    }
}
