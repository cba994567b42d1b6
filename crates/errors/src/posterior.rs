//! The errors under a Matérn prior: how far the truth may lie from the model.

use anyhow::Result;
use appraisal::SolvedInversion;
use artifact::{Errors, Note, Quantity, Scales};
use model::{BlockId, Defect};
use solvers::add_scaled;

use crate::covariance::{MEANING, posterior_field};
use crate::modelling::{above_events, between_nodes, of_hypocentre, skin};
use crate::{Method, Settings};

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
    let (problem, grids) = (solved.problem, || space.grid.iter());
    let mut between = Vec::from_iter(grids().flat_map(|grid| between_nodes(grid, scales)));
    let mut above = Vec::from_iter(grids().flat_map(|grid| above_events(problem, grid, scales)));
    if let Some(skin) = grids().find_map(|grid| skin(problem, grid)) {
        add_scaled(&mut above, 1.0, &skin.cells);
        space
            .columns_of(BlockId::Defect(Defect::TimeZero))
            .for_each(|j| variances[j] += skin.time_zero);
    }
    // Velocities that are held have no error in this posterior.
    for parts in [&mut between, &mut above] {
        parts
            .iter_mut()
            .zip(solved.normal.prior)
            .for_each(|(part, &scale)| *part *= f64::from(scale > 0.0));
    }
    for (j, (variance, slowness)) in
        variances.iter_mut().zip(problem.reference_slowness.iter()).enumerate()
    {
        let (cell, of_ratio) =
            (space.cell_of(j), if space.slot_of(j) > 0 { scales.vp_vs } else { 0.0 });
        *variance += slowness.powi(2)
            * (scales.amplitude.hypot(of_ratio).powi(2) * between[cell] + above[cell]);
    }
    add_scaled(&mut ratio_variances, scales.vp_vs.powi(2), &between);
    if let Some(geometry) = problem.geometry.as_ref().filter(|_| !holds_velocities(solved)) {
        for (event, own) in space.shifts_mut(&mut variances) {
            let place = geometry.events[event as usize];
            add_scaled(&mut own[..3], 1.0, &of_hypocentre(problem, geometry, scales, place));
        }
    }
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
    let missed =
        if holds_velocities(solved) { Vec::new() } else { solved.missed_cells(samples)? };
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

fn holds_velocities(solved: &SolvedInversion) -> bool {
    solved.normal.prior[solved.space().slowness_columns()].iter().all(|&scale| scale == 0.0)
}

fn roots(variances: &[f64]) -> Vec<f64> {
    variances.iter().map(|variance| variance.sqrt()).collect()
}
