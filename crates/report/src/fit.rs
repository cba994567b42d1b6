//! How well a run explains its picks.

use artifact::Role;

use crate::Run;

/// The misfit in the reference model and in the final one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The unweighted RMS residual of the fitted picks in the reference model.
    pub rms_before: f64,
    /// The same in the final model.
    pub rms_after: f64,
    /// That of the held-out picks in the final model, if there are any.
    pub rms_held_out: Option<f64>,
    /// The sum of the squares of residual over σ, for the fitted picks in the reference model.
    pub chi2_before: f64,
    /// The same in the final model. Robust weights do not enter it.
    pub chi2_after: f64,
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
        let (rms_before, chi2_before) =
            misfit(Role::Used, &self.reference_times.times).unwrap_or_default();
        let (rms_after, chi2_after) =
            misfit(Role::Used, &self.solution.predicted).unwrap_or_default();
        let rms_held_out = misfit(Role::HeldOut, &self.solution.predicted).map(|(rms, _)| rms);
        Fit { rms_before, rms_after, rms_held_out, chi2_before, chi2_after }
    }

    pub(crate) fn is_robust(&self) -> bool {
        self.observations.rows_with(Role::Used).any(|row| self.solution.weights[row] != 1.0)
    }
}
