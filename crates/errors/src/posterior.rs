//! The errors under a Matérn prior: how far the truth may lie from the model.

use anyhow::Result;
use appraisal::Subject;
use artifact::{Errors, Note, Quantity};

use crate::Settings;

/// Adds the posterior to `errors`. It gives the errors of hypocentres and station terms, and those of
/// the cells unless a resampling has.
pub(crate) fn add(subject: &Subject, settings: &Settings, errors: &mut Errors) -> Result<()> {
    let is_resampled = !errors.std_error.is_empty();
    let samples = if is_resampled { subject.plan.posterior_samples() } else { settings.samples };
    let (posterior, layout) = (subject.posterior(samples)?, subject.layout());
    let deviations: Vec<f64> = posterior.variances.iter().map(|variance| variance.sqrt()).collect();
    let label = "Posterior standard deviation";
    errors.fields.push(subject.field(
        "posterior_error",
        label,
        Quantity::SlownessError,
        deviations.clone(),
    ));
    if !posterior.ratio_variances.is_empty() {
        let (of_p, of_s) = subject.problem.reference_slowness.split_at(layout.cells);
        let cells = posterior.ratio_variances.iter().zip(of_p.iter().zip(of_s));
        let of_ratio = cells.map(|(variance, (p, s))| variance.sqrt() * s / p);
        let label = "Posterior standard deviation of Vp/Vs";
        errors.fields.push(subject.field("vp_vs_error", label, Quantity::Ratio, of_ratio.cycle()));
    }
    if is_resampled {
        let others = layout.slowness_columns().end;
        errors.std_error[others..].copy_from_slice(&deviations[others..]);
    } else {
        errors.std_error = deviations;
        errors.meaning =
            "The posterior standard deviation: how far the truth may lie from the model, \
                          for the noise of the picks and for what the rays cannot resolve."
                .into();
    }
    errors.notes.push(Note::info(match (samples, posterior.log_evidence) {
        (Some(samples), _) => format!(
            "The posterior is sampled with {samples} draws. Each error is itself uncertain by about \
             {:.0} %; errors.samples sets the number.",
            100.0 / (2.0 * samples as f64).sqrt()
        ),
        (None, evidence) => format!(
            "The posterior is exact. The logarithm of the marginal likelihood is {:.1}.",
            evidence.unwrap_or(f64::NAN)
        ),
    }));
    if !posterior.converged {
        errors
            .notes
            .push(Note::warning("The draws did not converge, so the errors are too small."));
    }
    Ok(())
}
