//! Runs the method that the settings name.

use anyhow::Result;
use appraisal::{AppraisalTask, SolvedInversion};
use artifact::{Errors, Note, Recipe, Stored};
use model::Progress;

use crate::settings::{Method, Settings};
use crate::units::Units;
use crate::{covariance, leave_one_out, posterior, resample};

pub(crate) const REVISION: u32 = 3;

/// The standard error of each unknown of the task's solution.
pub fn run(
    task: AppraisalTask,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Stored<Errors>> {
    settings.validate()?;
    let settings = settings.resolved(task, false);
    let recipe = recipe(task, &settings);
    let build = || task.restore(progress, |solved| estimate(solved, &settings, &recipe));
    let stored = task.store.get_or_build(&recipe, build)?;
    if stored.status == artifact::Status::Built {
        resample::discard_folds(task, &settings, &recipe);
    }
    Ok(stored)
}

/// All that the result of [`run`] depends on.
pub fn recipe(task: AppraisalTask, settings: &Settings) -> Recipe {
    task.recipe("errors", REVISION).setting("errors", &settings.resolved(task, false))
}

fn estimate(solved: &SolvedInversion, settings: &Settings, recipe: &Recipe) -> Result<Errors> {
    let scales = solved.problem.matern.as_ref().map(|matern| &matern.scales);
    let method = settings.method.unwrap_or(Method::None);
    let (space, has_posterior) = (solved.space(), scales.is_some());
    let mut errors = match method {
        Method::None => Errors { std_error: vec![f64::NAN; space.columns()], ..Errors::default() },
        Method::Covariance if has_posterior => Errors::default(),
        Method::Covariance if solved.normal.root().is_some() => {
            posterior::of_given_covariance(solved, settings)?
        }
        Method::Covariance => covariance::errors(solved, settings)?,
        Method::Jackknife | Method::LeaveOneOut | Method::Bootstrap => {
            let units = Units::new(solved.problem, settings.by.unwrap_or_default())?;
            let mut errors = match (method, settings.resamples()) {
                (Method::Jackknife, folds) => resample::jackknife(solved, &units, folds, recipe)?,
                (Method::Bootstrap, draws) => resample::bootstrap(solved, &units, draws, recipe)?,
                _ => {
                    solved.require_rows("errors.method", method.name())?;
                    leave_one_out::errors(solved, &units)?
                }
            };
            let private = units.private_columns(space);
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
        posterior::add(solved, scales, settings, &mut errors)?;
    }
    if matches!(method, Method::Covariance | Method::LeaveOneOut) {
        let instead = "errors.method = \"jackknife\"";
        errors.notes.extend(solved.warning_of_formulas(method.name(), instead));
    }
    errors.notes.extend(solved.convergence_note(method.name()));
    errors.notes.extend(settings.idle_keys(method));
    errors.method = method.name().into();
    solved.blank_air(&mut errors.std_error);
    Ok(errors)
}
