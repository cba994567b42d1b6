//! How well a run explains its picks.

use artifact::Role;
use model::statistics::interpolated;
use serde::{Deserialize, Deserializer, Serialize};

use crate::Run;

/// The misfit in the reference model and in the final one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// The unweighted RMS residual of the fitted picks in the reference model.
    #[serde(deserialize_with = "number_or_null")]
    pub rms_before: f64,
    /// The unweighted RMS residual of the fitted picks in the final model.
    #[serde(deserialize_with = "number_or_null")]
    pub rms_after: f64,
    /// The RMS residual of the held-out picks in the reference model, if there are any.
    pub rms_held_out_before: Option<f64>,
    /// The RMS residual of the held-out picks in the final model, if there are any.
    pub rms_held_out: Option<f64>,
    /// The median absolute residual of the fitted picks in the reference model.
    #[serde(default, deserialize_with = "number_or_null")]
    pub median_before: f64,
    /// The median absolute residual of the fitted picks in the final model.
    #[serde(default, deserialize_with = "number_or_null")]
    pub median_after: f64,
    /// The median absolute residual of the held-out picks in the reference model, if there are any.
    pub median_held_out_before: Option<f64>,
    /// The median absolute residual of the held-out picks in the final model, if there are any.
    pub median_held_out: Option<f64>,
    /// That median in the 1-D model with all terms of stations, shots and events, under a Matérn prior.
    pub median_held_out_1d: Option<f64>,
    /// The delay that all shots have, which is added to every predicted time, if it was found.
    pub time_zero: Option<f64>,
    /// The RMS difference between the observed times of reciprocal rays of shots, if there are any.
    pub reciprocal_rms: Option<f64>,
    /// The sum of the squares of residual over σ, for the fitted picks in the reference model.
    #[serde(deserialize_with = "number_or_null")]
    pub chi2_before: f64,
    /// The sum of the squares of residual over σ, for the fitted picks in the final model. Robust
    /// weights do not enter it.
    #[serde(deserialize_with = "number_or_null")]
    pub chi2_after: f64,
}

/// Reads a number of summary.json, where null stands for one that is not finite.
pub fn number_or_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

impl Run {
    /// How well the reference model and the final one explain the picks.
    pub fn fit(&self) -> Fit {
        let observed = &self.observations;
        let misfit = |role, predicted: &[f64]| {
            let (mut count, mut squares, mut chi2) = (0usize, 0.0, 0.0);
            for row in observed.rows_with(role) {
                let residual = observed.times[row] - predicted[row];
                count += 1;
                squares += residual * residual;
                chi2 += (residual / observed.sigmas[row]).powi(2);
            }
            (count > 0).then(|| ((squares / count as f64).sqrt(), chi2))
        };
        let (before, after) = (&self.reference_times.times, &self.solution.predicted);
        let (rms_before, chi2_before) = misfit(Role::Used, before).unwrap_or_default();
        let (rms_after, chi2_after) = misfit(Role::Used, after).unwrap_or_default();
        let median_of = |role, predicted: &[f64]| {
            let sizes =
                observed.rows_with(role).map(|row| (observed.times[row] - predicted[row]).abs());
            Some(interpolated::median(sizes)).filter(|median| !median.is_nan())
        };
        let reciprocal = self.reciprocal_differences();
        let squares: f64 = reciprocal.iter().map(|(_, difference)| difference * difference).sum();
        let time_zero = self.space().defect(model::Defect::TimeZero);
        Fit {
            median_held_out_1d: self.significance.as_ref().and_then(|own| own.median_held_out_1d),
            time_zero: time_zero.map(|block| self.solution.model[block.columns().start]),
            reciprocal_rms: (!reciprocal.is_empty())
                .then(|| (squares / reciprocal.len() as f64).sqrt()),
            rms_before,
            rms_after,
            rms_held_out: misfit(Role::HeldOut, after).map(|(rms, _)| rms),
            chi2_before,
            chi2_after,
            rms_held_out_before: misfit(Role::HeldOut, before).map(|(rms, _)| rms),
            median_before: median_of(Role::Used, before).unwrap_or_default(),
            median_after: median_of(Role::Used, after).unwrap_or_default(),
            median_held_out_before: median_of(Role::HeldOut, before),
            median_held_out: median_of(Role::HeldOut, after),
        }
    }

    pub(crate) fn is_robust(&self) -> bool {
        self.observations.rows_with(Role::Used).any(|row| self.solution.weights[row] != 1.0)
    }
}
