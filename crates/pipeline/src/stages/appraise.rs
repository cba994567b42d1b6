//! The stages that run many inversions on one matrix: sweep, resolution and errors.

use anyhow::Result;
use appraisal::AppraisalTask;
use artifact::{Artifact, Key, Note, Recipe, RowShare, Solution, Stored, Sweep};
use invert::{Lambda, Posterior, Problem};

use super::distribute::{for_jobs, in_rows_of};
use super::invert::{Inverted, posterior};
use super::prepare::Linear;
use super::session::Session;
use crate::log::Stage;
use crate::settings::Settings;
use crate::summary::{Hex, Keys};

/// Solves for many λ: in the first pass, or in the last if the prior or the noise comes from the passes.
pub(crate) fn sweep(session: &Session, linear: &Linear) -> Result<Stored<Sweep>> {
    let (Linear { settings, share, .. }, context) = (linear, session.context);
    let last = estimated(session, linear)?;
    let (problem, inversion) = swept(linear, last.as_ref());
    let problem = for_jobs(context, share, problem, false)?;
    let sweep = invert::sweep(
        &context.shared_store(),
        &problem,
        inversion,
        &settings.sweep,
        context.progress,
    )?;
    session.record(Stage::Sweep, &sweep, &sweep.notes);
    if !settings.has_passes() {
        return Ok(sweep);
    }
    session.note(&[Note::info(match last {
        Some(_) if settings.invert.is_matern() => {
            "The sweep is along the rays of the model with λ = 1."
        }
        Some(_) => "The sweep is along the rays of the final model.",
        None => "The sweep is that of the first pass, along the rays of the reference model.",
    })]);
    let models = |last: Posterior| last.perturbations(&sweep, &linear.problem.reference_slowness);
    Ok(last.map_or(sweep.clone(), |last| Stored::in_memory(sweep.key, models(last))))
}

/// Names the problem and the `[invert]`, λ aside, that a sweep belongs to.
pub(crate) fn sweep_basis(Linear { settings, problem, data, .. }: &Linear) -> Key {
    let invert = invert::Settings { lambda: None, ..settings.invert.clone() };
    data.add_to(problem.add_to(Recipe::new("sweep", 1).setting("invert", &invert))).key()
}

/// The inversion that gives a sweep its prior and its noise, if those are estimated.
fn estimated(session: &Session, linear: &Linear) -> Result<Option<Posterior>> {
    let mut linear = linear.clone();
    let invert = &mut linear.settings.invert;
    if invert.is_matern() {
        invert.lambda = Some(Lambda::Fixed(1.0));
    } else if !invert.estimates_noise(&linear.problem.observations) {
        return Ok(None);
    }
    posterior(session, &linear).map(Some)
}

/// The problem that a sweep solves, with its settings.
fn swept<'a>(
    linear: &'a Linear,
    last: Option<&'a Posterior>,
) -> (&'a Problem, &'a invert::Settings) {
    last.map_or((&linear.problem, &linear.settings.invert), |last| (&last.problem, &last.settings))
}

/// Runs resolution and errors where `wanted`. Of the other results that a folder has `shown`, keeps
/// each that the cache holds for the present settings and inputs.
pub(crate) fn appraise(
    session: &Session,
    linear: &Linear,
    inverted: &mut Inverted,
    wanted: [bool; 2],
    shown: Keys,
) -> Result<()> {
    let Inverted { settings, run, problem, solution, inversion, .. } = inverted;
    let (Settings { resolution, errors, .. }, share) = (&*settings, &linear.share);
    let (context, store) = (session.context, &session.context.shared_store());
    let task = AppraisalTask { store, problem, inversion, solution };
    let for_stage = |needs_all_rows: bool| -> Result<(Problem, Stored<Solution>)> {
        let problem = for_jobs(context, share, problem, needs_all_rows)?;
        in_rows_of(&problem, share, solution).map(|solution| (problem, solution))
    };
    let of_this_model =
        |key: Option<Hex>| key.filter(|_| shown.solution == Some(Hex(solution.key)));

    let kept = of_this_model(shown.resolution).filter(|_| !wanted[0]);
    if resolution.is_enabled() && (wanted[0] || kept.is_some()) {
        let (problem, solution) = for_stage(resolution.needs_all_rows())?;
        let task = AppraisalTask { problem: &problem, solution: &solution, ..task };
        run.resolution = match kept {
            Some(key) => {
                reuse(session, Stage::Resolution, key, &resolution::recipe(task, resolution))?
            }
            None => Some(resolution::run(task, resolution, context.progress)?),
        };
        run.resolution
            .iter()
            .for_each(|found| session.record(Stage::Resolution, found, &found.notes));
    }
    let kept = of_this_model(shown.errors).filter(|_| !wanted[1]);
    if errors.is_enabled() && (wanted[1] || kept.is_some()) {
        let (problem, solution) = for_stage(errors.needs_all_rows(task))?;
        let task = AppraisalTask { problem: &problem, solution: &solution, ..task };
        run.errors = match kept {
            Some(key) => reuse(session, Stage::Errors, key, &errors::recipe(task, errors))?,
            None => Some(errors::run(task, errors, context.progress)?),
        };
        run.errors.iter().for_each(|found| session.record(Stage::Errors, found, &found.notes));
    }
    if let Some(key) = shown.sweep.filter(|_| shown.sweep_basis == Some(Hex(sweep_basis(linear)))) {
        let last = estimated(session, linear)?;
        let (problem, inversion) = swept(linear, last.as_ref());
        let recipe = invert::sweep_recipe(problem, inversion, &settings.sweep)?;
        run.sweep = reuse(session, Stage::Sweep, key, &recipe)?;
        run.sweep.iter().for_each(|found| session.record(Stage::Sweep, found, &[]));
    }
    relative_errors(session, share, inverted)
}

/// Adds the events' relative errors, if there are differential times and errors.
fn relative_errors(session: &Session, share: &RowShare, inverted: &mut Inverted) -> Result<()> {
    let Inverted { settings, inversion, run, problem, relocation, solution, .. } = inverted;
    let Some(absolute) = &mut run.errors else { return Ok(()) };
    if settings.invert.holds_velocities() {
        let text =
            "The velocities are held, so the events' errors leave out what is wrong with them.";
        session.note(&[Note::info(text)]);
    }
    let Some((fit, relocation)) = run.differential.as_deref().zip(relocation.as_ref()) else {
        return Ok(());
    };
    let (context, store) = (session.context, &session.context.shared_store());
    let whole = for_jobs(context, share, problem, true)?;
    let task = AppraisalTask { store, problem: &whole, inversion, solution };
    let mut errors = errors::relative(task, relocation, &settings.errors, context.progress)?;
    let mut widened = artifact::Errors::clone(absolute);
    session.note(errors::widen(problem, fit, &mut errors, &mut widened).as_slice());
    (*absolute, run.relative_errors) = (Stored::in_memory(absolute.key, widened), errors);
    Ok(())
}

/// The cached result of `recipe`, with a warning if the one that was `shown` cannot be had.
fn reuse<T: Artifact>(
    session: &Session,
    stage: Stage,
    Hex(shown): Hex,
    recipe: &Recipe,
) -> Result<Option<Stored<T>>> {
    let stored = session.context.shared_store().get(recipe.key())?;
    let cause = match recipe.key() == shown {
        true => "has left the cache",
        false => "was made with other settings or inputs",
    };
    if stored.is_none() {
        session.note(&[Note::warning(format!(
            "The earlier result of `lithoray {}` {cause}, so it is not shown. Run that command again.",
            stage.name()
        ))]);
    }
    Ok(stored)
}
