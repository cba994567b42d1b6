//! What an inversion asks of a data set.

use std::ops::Range;

use artifact::{Differences, Matrix, Observations, Stored, SurveySizes};

/// Data of one kind, which stand side by side among the rows of an inversion.
///
/// Each method that takes `observations`, or another value for each row, takes those of all sets.
pub trait DataSet: Send + Sync {
    /// Its rows among those of all sets.
    fn rows(&self) -> Range<usize>;

    /// What a model predicts for its rows, given the time of each ray in that model.
    fn predict(&self, ray_times: &[f64]) -> Vec<f64>;

    /// The Jacobian of the rays and the sets before this one, with this one's rows.
    fn jacobian(&self, earlier: Stored<Matrix>) -> Stored<Matrix>;

    /// The pairs of rays whose times its rows subtract, if it is made of differences.
    fn differences(&self) -> Option<&Stored<Differences>> {
        None
    }

    /// How its rows fall into groups that each have one noise.
    fn noise_groups(&self, observations: &Observations, sizes: &SurveySizes) -> NoiseGroups;

    /// The fraction of a row's noise that the model fits, given the leverage of each row.
    fn leverage(&self, row: usize, leverages: &[f32]) -> f32 {
        leverages[row]
    }

    /// For each of its rows, the fraction of its weight that it keeps because other data repeat
    /// what it says.
    fn redundancy_factors(&self, _observations: &Observations, _sigmas: &[f64]) -> Vec<f64> {
        vec![1.0; self.rows().len()]
    }

    /// For each of its rows, a variance that is added to it while velocities and hypocentres are
    /// found together. None if the grid can hold all that the data feel.
    fn modelling_variances(&self, _sizes: &SurveySizes) -> Option<Vec<f32>> {
        None
    }
}

/// The groups of a data set's rows whose noise is estimated together.
pub struct NoiseGroups {
    /// For each group, what its files say of its noise.
    pub stated: Vec<StatedErrors>,
    /// The group of each row.
    pub of_row: Vec<u32>,
    /// For each row, the time with which its noise may grow.
    pub spans: Vec<f64>,
}

/// What the errors that come with a group of data are worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatedErrors {
    /// They are standard deviations of picks.
    Absolute,
    /// They are those of picks up to one factor.
    Relative,
    /// They only rank the data, as correlation coefficients do.
    Ranks,
}
