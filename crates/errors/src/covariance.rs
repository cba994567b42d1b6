//! The noise of the data, carried through the normal equations: `C = H⁻¹ BᵀB H⁻¹`.

use anyhow::Result;
use appraisal::{BLOCK, Inverse, Subject, batches, in_order, random};
use artifact::{Errors, Note, Quantity, Variances};
use rand::Rng;
use solvers::dot;

/// A sampled variance is good to some percent at best, so its solutions need few digits.
const TOLERANCE: f64 = 1e-3;

/// The exact errors, or those of so many `samples` of noise.
pub(crate) fn errors(subject: &Subject, samples: Option<usize>) -> Result<Errors> {
    let mut notes = Vec::new();
    let variances = match samples {
        Some(samples) => sampled(subject, samples, &mut notes)?,
        None => exact(subject)?,
    };
    let level = subject.noise_level(variances.freedom, &mut notes);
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
        let (label, values) = ("Posterior standard deviation", deviations(&variances.posterior));
        fields.push(subject.field("posterior_error", label, Quantity::SlownessError, values));
    }
    let meaning = "The standard deviation that the noise of the picks causes in the model \
                   (propagated data noise).";
    let std_error = deviations(&variances.noise);
    Ok(Errors { meaning: meaning.into(), std_error, fields, notes, ..Errors::default() })
}

/// The stage resolution has left these in the store if it has made the inverse.
fn exact(subject: &Subject) -> Result<Variances> {
    let stored = subject.store.get_or_build(&subject.variances_recipe, || {
        let inverse = Inverse::new(&subject.normal, subject.progress)?;
        Ok(inverse.scan(|_| [(); BLOCK], subject.progress).0)
    })?;
    Ok(Variances::clone(&stored))
}

/// The mean square of `x = H⁻¹ Bᵀ z`, for random signs `z`. The mean of `zᵀ B x` is the trace of R.
fn sampled(subject: &Subject, samples: usize, notes: &mut Vec<Note>) -> Result<Variances> {
    let normal = &subject.normal;
    let work = |batch: &std::ops::Range<usize>| {
        let width = batch.len();
        let mut z = vec![0.0; normal.b.rows() * width];
        for (k, sample) in batch.clone().enumerate() {
            let mut random = random(subject.problem.seed, "noise samples", sample);
            z[k..]
                .iter_mut()
                .step_by(width)
                .for_each(|z| *z = if random.random() { 1.0 } else { -1.0 });
        }
        let g = normal.backward(width, &z);
        drop(z);
        let solved = normal.solve(width, g, TOLERANCE);
        subject.progress.advance(width as u64);
        // zᵀ B x = xᵀ H x
        let fitted = normal.energy(width, &solved.x);
        let squares = solved.x.chunks(width).map(|x| dot(x, x));
        Ok(squares.chain([fitted, f64::from(!solved.converged)]).collect())
    };
    subject.progress.start("sampling the noise", samples as u64);
    let mut sums = vec![0.0; normal.columns() + 2];
    in_order(subject.store, &batches(samples, subject.plan.normal_width()), work, |_, part| {
        sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part / samples as f64);
        Ok(())
    })?;
    let (freedom, unconverged) = (sums[normal.columns()], sums[normal.columns() + 1]);
    let reason =
        subject.plan.no_room_for_inverse().map_or(String::new(), |why| format!(", as {why}"));
    notes.push(Note::info(format!(
        "The covariance is sampled with {samples} draws of noise{reason}. Each error is itself \
         uncertain by about {:.0} %, and there is no posterior error.",
        100.0 / (2.0 * samples as f64).sqrt()
    )));
    if unconverged > 0.0 {
        notes.push(Note::warning(
            "The solutions for the draws of noise did not converge, so the errors are too small.",
        ));
    }
    let noise = sums.iter().zip(normal.prior).map(|(sum, p)| sum * p * p).collect();
    Ok(Variances { noise, posterior: Vec::new(), freedom, singular: false })
}
