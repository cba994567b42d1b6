//! The stage that gives each cell a standard error.
//!
//! Every method measures how far the noise of the data moves the model. None measures how far the
//! regularisation keeps it from the truth: that is the business of resolution, and of the posterior.

#[cfg(test)]
mod calibration;
mod covariance;
#[cfg(test)]
#[path = "../../appraisal/src/fixture.rs"]
mod fixture;
mod leave_one_out;
mod posterior;
mod resample;
mod settings;
#[cfg(test)]
mod tests;
mod units;

use anyhow::Result;
use appraisal::{AppraisalPlan, SolvedInversion};
use artifact::{Errors, Field, Note, Quantity, Recipe, Scales, Solution, Store, Stored};
use invert::Problem;
use model::Progress;

pub use settings::{Method, Settings, Unit};
use units::Units;

const REVISION: u32 = 2;

/// The standard error of each unknown of `solution`, which `inversion` made from `problem`.
pub fn run(
    store: &Store,
    problem: &Problem,
    inversion: &invert::Settings,
    solution: &Stored<Solution>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Stored<Errors>> {
    settings.validate()?;
    let settings = settings.resolved(problem, inversion, solution, store, false);
    let recipe = recipe(store, problem, inversion, solution, &settings);
    let stored = store.get_or_build(&recipe, || {
        appraisal::appraise(store, problem, inversion, solution, progress, |subject| {
            estimate(
                subject,
                inversion.belief.as_ref().map(|belief| &belief.scales),
                &settings,
                &recipe,
            )
        })
    })?;
    if stored.status == artifact::Status::Built {
        let plan = AppraisalPlan::new(problem, inversion, solution, store);
        resample::discard_folds(store, &plan, &settings, &recipe);
    }
    Ok(stored)
}

/// For each free event, the standard errors of its x, y and z relative to the events that differential
/// times tie it to. The velocities come from `problem`, and the events are relocated in them by `relocation`.
#[doc(hidden)]
pub fn relative(
    store: &Store,
    [problem, relocation]: [&Problem; 2],
    inversion: &invert::Settings,
    solution: &Stored<Solution>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Vec<[f64; 3]>> {
    let recipe = recipe(store, problem, inversion, solution, settings)
        .input("relocation", relocation.observations.key);
    let settings = settings.resolved(problem, inversion, solution, store, false);
    let found = store.get_or_build(&recipe, || {
        let (samples, missed) =
            appraisal::appraise(store, problem, inversion, solution, progress, |subject| {
                posterior::missed_cells(subject, &settings)
            })?;
        appraisal::appraise(
            store,
            relocation,
            &inversion.with_velocities_held(),
            solution,
            progress,
            |subject| subject.relative_variances(samples, &missed),
        )
    })?;
    Ok(found.variances.iter().map(|of_event| of_event.map(f64::sqrt)).collect())
}

/// All that the result of [`run`] depends on.
#[doc(hidden)]
pub fn recipe(
    store: &Store,
    problem: &Problem,
    inversion: &invert::Settings,
    solution: &Stored<Solution>,
    settings: &Settings,
) -> Recipe {
    appraisal::recipe("errors", REVISION, problem, inversion, solution)
        .setting("errors", &settings.resolved(problem, inversion, solution, store, false))
}

/// `scales` are those of a Matérn prior.
fn estimate(
    subject: &SolvedInversion,
    scales: Option<&Scales>,
    settings: &Settings,
    recipe: &Recipe,
) -> Result<Errors> {
    let method = settings.method.unwrap_or(Method::None);
    let (layout, has_posterior) = (subject.layout(), scales.is_some());
    let mut errors = match method {
        Method::None => Errors { std_error: vec![f64::NAN; layout.columns()], ..Errors::default() },
        Method::Covariance if has_posterior => Errors::default(),
        Method::Covariance if subject.normal.root().is_some() => {
            posterior::of_given_covariance(subject, settings)?
        }
        Method::Covariance => covariance::errors(subject, settings)?,
        Method::Jackknife | Method::LeaveOneOut | Method::Bootstrap => {
            let units = Units::new(subject.problem, settings.by.unwrap_or_default())?;
            let mut errors = match (method, settings.resamples()) {
                (Method::Jackknife, folds) => resample::jackknife(subject, &units, folds, recipe)?,
                (Method::Bootstrap, draws) => resample::bootstrap(subject, &units, draws, recipe)?,
                _ => {
                    subject.require_rows("errors.method", method.name())?;
                    leave_one_out::errors(subject, &units)?
                }
            };
            let private = units.private_columns(layout);
            if !private.is_empty() && !has_posterior {
                errors.std_error[private].fill(f64::NAN);
                errors.notes.push(Note::warning(format!(
                    "Resampling by {0} cannot measure the errors of each {0}'s own unknowns, so \
                     they are left empty; errors.by = \"pick\" gives them.",
                    units.by.name()
                )));
            }
            errors
        }
    };
    if let Some(scales) = scales.filter(|_| method != Method::None) {
        posterior::add(subject, scales, settings, &mut errors)?;
    }
    if matches!(method, Method::Covariance | Method::LeaveOneOut) {
        errors
            .notes
            .extend(subject.warning_of_formulas(method.name(), "errors.method = \"jackknife\""));
    }
    errors.notes.extend(subject.convergence_note(method.name()));
    errors.notes.extend(settings.idle_keys(method));
    errors.method = method.name().into();
    subject.blank_air(&mut errors.std_error);
    Ok(errors)
}

/// The model plus an estimate of the correction for its bias.
fn corrected_model(subject: &SolvedInversion, correction: &[f64]) -> Field {
    let values = subject.solution.model.iter().zip(correction).map(|(m, change)| m + change);
    subject.field("ds_corrected", "Bias-corrected slowness change", Quantity::Slowness, values)
}
