//! The errors under a Matérn prior: how far the truth may lie from the model.

use anyhow::Result;
use appraisal::SolvedInversion;
use artifact::{Errors, Note, Quantity, Scales};
use model::Grid;
use solvers::add_scaled;

use crate::covariance::{MEANING, posterior_field};
use crate::{Method, Settings};

/// Steep gradients and sharp contrasts that the grid and the prior lack displace all events alike. On
/// invented surveys the errors of hypocentres had to be this much wider to allow for it.
const MODEL_ERROR: f64 = 1.2;
/// Where the posterior is exact, the problem is small enough for so many draws.
const DRAWS_OF_SMALL: usize = 128;

/// Adds the posterior to `errors`. It gives the errors of hypocentres and station terms, and those of
/// the cells unless a resampling has.
pub(crate) fn add(
    solved: &SolvedInversion,
    scales: &Scales,
    settings: &Settings,
    errors: &mut Errors,
) -> Result<()> {
    let is_resampled = !errors.std_error.is_empty();
    let samples = samples(solved, settings);
    let (posterior, space) = (solved.posterior(samples)?, solved.space());
    let (mut variances, mut ratio_variances) =
        (posterior.variances.clone(), posterior.ratio_variances.clone());
    let mut between: Vec<f64> =
        space.grid.iter().flat_map(|grid| between_nodes(grid, scales)).collect();
    // Velocities that are held have no error in this posterior.
    for (part, &scale) in between.iter_mut().zip(solved.normal.prior) {
        *part *= f64::from(scale > 0.0);
    }
    for (j, (variance, slowness)) in
        variances.iter_mut().zip(solved.problem.reference_slowness.iter()).enumerate()
    {
        let of_ratio = if space.slot_of(j) > 0 { scales.vp_vs } else { 0.0 };
        *variance +=
            (slowness * scales.amplitude.hypot(of_ratio)).powi(2) * between[space.cell_of(j)];
    }
    add_scaled(&mut ratio_variances, scales.vp_vs.powi(2), &between);
    variances[space.event_columns()]
        .iter_mut()
        .for_each(|variance| *variance *= invert::knob("ME", MODEL_ERROR).powi(2));
    let deviations = roots(&variances);
    errors.fields.push(posterior_field(solved, deviations.clone()));
    if !ratio_variances.is_empty() {
        let (of_p, of_s) = solved.problem.reference_slowness.split_at(space.cells);
        let cells = ratio_variances.iter().zip(of_p.iter().zip(of_s));
        let of_ratio = cells.map(|(variance, (p, s))| variance.sqrt() * s / p);
        let label = "Posterior standard deviation of Vp/Vs";
        errors.fields.push(solved.field("vp_vs_error", label, Quantity::Ratio, of_ratio.cycle()));
    }
    let changes = space.change_columns();
    if is_resampled {
        let others = space.slowness_columns().end..changes.start;
        errors.std_error[others.clone()].copy_from_slice(&deviations[others]);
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

/// The draws of the posterior; none if it is exact. Under a resampling, `errors.samples` counts resamples.
fn samples(solved: &SolvedInversion, settings: &Settings) -> Option<usize> {
    if settings.method == Some(Method::Covariance) {
        settings.samples
    } else {
        solved.plan.posterior_samples()
    }
}

/// What the inversion of `solved` misses of the velocities, in as many draws as its errors take.
pub(crate) fn missed_cells(
    solved: &SolvedInversion,
    settings: &Settings,
) -> Result<(usize, Vec<Vec<f64>>)> {
    let samples = samples(solved, settings).unwrap_or(DRAWS_OF_SMALL);
    let is_held =
        solved.normal.prior[solved.space().slowness_columns()].iter().all(|&scale| scale == 0.0);
    let missed = if is_held { Vec::new() } else { solved.missed_cells(samples)? };
    Ok((samples, missed))
}

/// The errors under a covariance of the model that the user gives.
pub(crate) fn of_given_covariance(solved: &SolvedInversion, settings: &Settings) -> Result<Errors> {
    let posterior = roots(&solved.posterior(settings.samples)?.variances);
    let assumed = "No noise level was given, so the errors rest on the assumed σ. Set data.sigma.";
    let mut notes = Vec::new();
    if !solved.problem.observations.noise_known() {
        notes.push(Note::warning(assumed));
    }
    if let Some(samples) = settings.samples {
        notes.push(Note::info(format!("The errors are sampled with {samples} draws.")));
    }
    Ok(Errors {
        meaning: MEANING.into(),
        std_error: roots(&solved.noise_variances(settings.samples)?),
        fields: vec![posterior_field(solved, posterior)],
        notes,
        ..Errors::default()
    })
}

fn roots(variances: &[f64]) -> Vec<f64> {
    variances.iter().map(|variance| variance.sqrt()).collect()
}

/// For each cell, the fraction of the field's variance that is too fine for the grid, and so is an error
/// of any model on it. A field with the correlation `exp(-r / l)` departs from the straight line that fits it
/// best over a length `h` by `2 h / 15 l` of its variance.
fn between_nodes(grid: &Grid, scales: &Scales) -> Vec<f64> {
    let lengths = [scales.horizontal, scales.horizontal, scales.vertical];
    let of_cell = |cell: usize| {
        let sides = grid.sides(cell).into_iter().zip(lengths);
        let steps: f64 = sides.map(|(side, length)| (side / length).powi(2)).sum();
        (2.0 / 15.0 * steps.sqrt()).min(0.5)
    };
    (0..grid.cells()).map(of_cell).collect()
}
