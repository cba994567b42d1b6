//! The noise of the data, carried through the normal equations: `C = H⁻¹ BᵀB H⁻¹`.

use anyhow::Result;
use appraisal::{BLOCK, Draw, Inverse, SolvedInversion};
use artifact::{Errors, Field, Note, Quantity, Variances};

use crate::Settings;

pub(crate) const MEANING: &str = "The standard deviation that the noise of the picks causes in the model (propagated data noise).";

/// The exact errors, or those of so many samples as the settings give.
pub(crate) fn errors(solved: &SolvedInversion, settings: &Settings) -> Result<Errors> {
    let mut notes = Vec::new();
    let variances = match settings.samples {
        Some(samples) => sampled(solved, samples, settings.posterior, &mut notes)?,
        None => exact(solved)?,
    };
    let level = solved.noise_level(variances.freedom, &mut notes);
    let deviations = |variances: &[f64]| -> Vec<f64> {
        let deviation = |v: &f64| if v.is_finite() { level * v.sqrt() } else { f64::NAN };
        variances.iter().map(deviation).collect()
    };
    let mut fields = Vec::new();
    if variances.singular {
        notes.push(Note::info(
            "The rays and the regularisation leave part of the model free. The errors are those \
             of the model of least norm, and there is no posterior error.",
        ));
    } else if !variances.posterior.is_empty() {
        fields.push(posterior_field(solved, deviations(&variances.posterior)));
    }
    let std_error = deviations(&variances.noise);
    Ok(Errors { meaning: MEANING.into(), std_error, fields, notes, ..Errors::default() })
}

/// The map of the posterior standard deviations.
pub(crate) fn posterior_field(solved: &SolvedInversion, deviations: Vec<f64>) -> Field {
    let label = "Posterior standard deviation";
    solved.field("posterior_error", label, Quantity::SlownessError, deviations)
}

/// The stage resolution has left these in the store if it has made the inverse.
fn exact(solved: &SolvedInversion) -> Result<Variances> {
    let stored = solved.store.get_or_build(&solved.variances_recipe, || {
        let inverse = Inverse::new(&solved.normal, solved.progress)?;
        Ok(inverse.scan(|_| [(); BLOCK], solved.progress).0)
    })?;
    Ok(Variances::clone(&stored))
}

fn sampled(
    solved: &SolvedInversion,
    samples: usize,
    with_posterior: bool,
    notes: &mut Vec<Note>,
) -> Result<Variances> {
    let noise = solved.draw(Draw::Noise, samples)?;
    // Only damping is sure to leave nothing free, and draws would not show what is.
    let bounded = with_posterior && solved.normal.is_damped();
    if with_posterior && !bounded {
        notes.push(Note::warning(
            "The posterior can be sampled only if every unknown is damped, so it is left out.",
        ));
    }
    let posterior = bounded.then(|| solved.draw(Draw::Posterior, samples)).transpose()?;
    let reason =
        solved.plan.no_room_for_inverse().map_or(String::new(), |why| format!(", as {why}"));
    notes.push(Note::info(format!(
        "The covariance is sampled with {samples} draws of noise{reason}. Each error is itself \
         uncertain by about {:.0} %; errors.samples sets the number.",
        100.0 / (2.0 * samples as f64).sqrt()
    )));
    if !posterior.iter().chain([&noise]).all(|drawn| drawn.converged) {
        notes.push(Note::warning(
            "The solutions for the draws of noise did not converge, so the errors are too small.",
        ));
    }
    let normal = &solved.normal;
    let in_model = |variances: &[f64]| normal.times_prior(&normal.times_prior(variances));
    Ok(Variances {
        noise: in_model(&noise.variances),
        posterior: posterior.map_or(Vec::new(), |drawn| in_model(&drawn.variances)),
        freedom: noise.energy,
        singular: false,
    })
}
