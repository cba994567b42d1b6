//! Runs the method that the settings name.

use anyhow::Result;
use appraisal::{AppraisalPlan, SolvedInversion};
use artifact::{Errors, Note, Recipe, Scales, Solution, Store, Stored};
use invert::Problem;
use model::Progress;

use crate::settings::{Method, Settings};
use crate::units::Units;
use crate::{covariance, leave_one_out, posterior, resample};

pub(crate) const REVISION: u32 = 2;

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
                problem.matern.as_ref().map(|matern| &matern.scales),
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

/// All that the result of [`run`] depends on.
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
