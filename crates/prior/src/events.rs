//! The prior of the block on events, and the part of hypocentres' errors that neighbours have in common.
//!
//! Events that were located in one 1-D model are all displaced alike by what it lacks. Taken as
//! independent, N of them would pin their centroid to 1/√N of one's deviation, and so hold it where
//! it is wrong. So a shift that is a low polynomial of position has a deviation of its own.

use std::sync::Arc;

use model::Point;
use solvers::dot;

/// The deviation of each common pattern, over that of an event alone.
const COMMON: f64 = 1.0;

/// What lies outside the grid tilts a teleseism's wavefront, as if its source were elsewhere. Settings
/// give a tilt as that apparent shift, each km of which changes the slowness across the array by so many s/km.
pub const TILT_PER_KM: f64 = 1e-5;

/// The prior of the block on events alone.
pub struct EventPrior {
    pub(crate) common: Arc<CommonShifts>,
    /// Of each unknown of one event, apart from what it has in common with others.
    pub deviations: Vec<f64>,
}

impl EventPrior {
    /// Applies the inverse of the covariance's symmetric root.
    pub fn whiten(&self, shifts: &mut [f64]) {
        self.common.apply(-1, shifts);
        shifts
            .iter_mut()
            .zip(self.deviations.iter().cycle())
            .for_each(|(shift, own)| *shift /= own);
    }
}

/// `I + (g - 1) Q Qᵀ`, the root of `I + N COMMON² Q Qᵀ`, for orthonormal patterns `Q`.
pub(crate) struct CommonShifts {
    patterns: Vec<Vec<f64>>,
    gain: f64,
}

impl CommonShifts {
    pub(crate) fn new(events: &[Point]) -> Self {
        let count = events.len() as f64;
        let centred = [0, 1, 2].map(|axis| {
            let mean = events.iter().map(|event| event[axis]).sum::<f64>() / count;
            events.iter().map(|event| event[axis] - mean).collect::<Vec<f64>>()
        });
        let mut patterns: Vec<Vec<f64>> = Vec::new();
        for mut pattern in [vec![1.0; events.len()]].into_iter().chain(centred) {
            let whole = dot(&pattern, &pattern);
            for earlier in &patterns {
                let part = dot(earlier, &pattern);
                pattern.iter_mut().zip(earlier).for_each(|(value, q)| *value -= part * q);
            }
            let left = dot(&pattern, &pattern);
            if left > 1e-6 * whole {
                patterns.push(pattern.iter().map(|value| value / left.sqrt()).collect());
            }
        }
        Self { patterns, gain: (1.0 + count * COMMON * COMMON).sqrt() }
    }

    /// Applies the root, or with `power` -1 its inverse, to each of the four parts of the shifts.
    pub(crate) fn apply(&self, power: i32, shifts: &mut [f64]) {
        let (shifts, factor) = (shifts.as_chunks_mut::<4>().0, self.gain.powi(power) - 1.0);
        for pattern in &self.patterns {
            let mut parts = [0.0; 4];
            for (shift, q) in shifts.iter().zip(pattern) {
                (0..4).for_each(|i| parts[i] += factor * q * shift[i]);
            }
            for (shift, q) in shifts.iter_mut().zip(pattern) {
                (0..4).for_each(|i| shift[i] += q * parts[i]);
            }
        }
    }

    /// The variance of one event.
    pub(crate) fn variance(&self, event: usize) -> f64 {
        let leverage: f64 = self.patterns.iter().map(|pattern| pattern[event].powi(2)).sum();
        1.0 + (self.gain * self.gain - 1.0) * leverage
    }
}
