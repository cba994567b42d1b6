//! Student's distribution of the residuals, and its scale.

use model::statistics::median;
use solvers::Student;

use crate::survey::{Event, Pick, UsedPicks};

/// Its tails are heavier than those of the 3-D fit, since the residuals still hold all the structure.
const STUDENT: Student = Student { freedom: 4.0 };

/// The deviation of a normal distribution over its median absolute value.
const MAD_TO_DEVIATION: f64 = 1.4826;

/// The least scale, as a fraction of the median time. It is about the error of the thin layers.
const MIN_SCALE: f64 = 0.002;

/// The negative log-density of Student's distribution in `dimensions` at a squared, scaled distance, and the weight
/// that IRLS gives to it.
pub(crate) fn student(square: f64, dimensions: f64) -> (f64, f64) {
    (STUDENT.cost(square, dimensions), STUDENT.weight(square, dimensions))
}

/// The scale of the residual of a typical pick of each phase. It takes in what a 1-D model cannot fit.
#[derive(Clone)]
pub(crate) struct Noise(Vec<f64>);

impl Noise {
    /// For a model that is yet to be fitted.
    pub(crate) fn wide(survey: &UsedPicks) -> Self {
        Self(survey.times.iter().map(|time| 0.05 * time).collect())
    }

    /// Estimates the scales from each event's residuals.
    pub(crate) fn estimate(survey: &UsedPicks, events: &[&Event], residuals: &[Vec<f64>]) -> Self {
        let scale = |(phase, time): (usize, &f64)| {
            let (scale, count) = robust_scale(events, residuals, phase, |pick| pick.spread);
            // A few residuals are pooled with one wide one, since they may be small by chance.
            let pooled = if count < 20 { 0.05 * time / (1.0 + count as f64) } else { 0.0 };
            scale.unwrap_or(0.0).max(pooled).max(MIN_SCALE * time)
        };
        Self(survey.times.iter().enumerate().map(scale).collect())
    }

    /// For each phase, the lesser of two scales.
    pub(crate) fn least(self, other: Self) -> Self {
        Self(self.0.into_iter().zip(other.0).map(|(a, b)| a.min(b)).collect())
    }

    pub(crate) fn of(&self, pick: &Pick) -> f64 {
        self.0[pick.phase] * pick.spread
    }
}

/// The robust deviation of a phase's residuals over `unit`, and how many it rests on. A robust location fits some
/// picks almost exactly, so each free event's three smallest residuals are left out.
pub(crate) fn robust_scale(
    events: &[&Event],
    residuals: &[Vec<f64>],
    phase: usize,
    unit: impl Fn(&Pick) -> f64,
) -> (Option<f64>, usize) {
    let mut sizes = Vec::new();
    for (event, residuals) in events.iter().zip(residuals) {
        let mut own: Vec<(&Pick, f64)> =
            event.picks.iter().zip(residuals).map(|(pick, r)| (pick, r.abs())).collect();
        own.sort_by(|a, b| (a.1 / a.0.spread).total_cmp(&(b.1 / b.0.spread)));
        let kept = own.iter().skip(if event.is_free { 3 } else { 0 });
        sizes.extend(kept.filter(|own| own.0.phase == phase).map(|(pick, r)| r / unit(pick)));
    }
    let count = sizes.len();
    (median(sizes).map(|size| MAD_TO_DEVIATION * size), count)
}
