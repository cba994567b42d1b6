//! Time as the fourth axis of a model.

use serde::{Deserialize, Serialize};

/// The times at which a survey was repeated: two or more, rising.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Epochs {
    times: Vec<f64>,
    are_dates: bool,
}

impl Epochs {
    /// The most that a survey may have.
    pub const MAX: usize = 200;

    /// Dates count in days since 1970. None unless the times are finite and rise.
    pub fn new(times: Vec<f64>, are_dates: bool) -> Option<Self> {
        let are_sound =
            times.iter().all(|time| time.abs() < 1e30) && times.is_sorted_by(|a, b| a < b);
        (are_sound && (2..=Self::MAX).contains(&times.len())).then_some(Self { times, are_dates })
    }

    /// The time of each.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Whether those are days since 1970.
    pub fn are_dates(&self) -> bool {
        self.are_dates
    }
}
