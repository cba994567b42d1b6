//! Runs the methods that the settings name.

use anyhow::Result;
use appraisal::{AppraisalPlan, AppraisalTask, SolvedInversion};
use artifact::{Note, Recipe, Resolution, Stored};
use model::Progress;

use crate::settings::{Method, Settings};
use crate::study::Study;
use crate::{backus_gilbert, cells, exact, mask, recovery, sola, stochastic, truncated};

const REVISION: u32 = 3;

/// The resolution of the task's solution.
pub fn run(
    task: AppraisalTask,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Stored<Resolution>> {
    settings.validate()?;
    let settings = settings.resolved(task);
    let build = || task.restore(progress, |solved| run_methods(Study::new(solved, &settings)?));
    task.store.get_or_build(&recipe(task, &settings), build)
}

/// All that the result of [`run`] depends on.
pub fn recipe(task: AppraisalTask, settings: &Settings) -> Recipe {
    let settings = settings.resolved(task);
    task.recipe("resolution", REVISION)
        .setting("resolution", &settings)
        .setting("no room", &no_room(&AppraisalPlan::new(task), &settings))
}

/// Why the exact method, if it is asked for, does not fit in memory.
fn no_room(plan: &AppraisalPlan, settings: &Settings) -> Option<String> {
    plan.no_room_for_inverse().filter(|_| settings.asks_for_exact())
}

/// Runs the methods that the settings name, and draws the mask.
fn run_methods(mut study: Study) -> Result<Resolution> {
    let mut methods = study.settings.methods().to_vec();
    if let Some(why) = no_room(&study.solved.plan, study.settings) {
        study.note(Note::warning(format!("exact resolution gives way to stochastic: {why}.")));
        methods.retain(|method| !matches!(method, Method::Exact | Method::Stochastic));
        methods.push(Method::Stochastic);
    }
    // The diagonal comes first, since its trace serves the others. What must fail, fails before it.
    methods.sort_by_key(|&method| (method != Method::Exact, method != Method::Stochastic));
    for &method in &methods {
        match method {
            Method::Lanczos | Method::Sola if study.solved.normal.root().is_some() => {
                study.solved.require_rows("resolution.methods", method.name())?
            }
            Method::Exact | Method::Stochastic | Method::Lanczos => {}
            Method::Sola => sola::check(study.solved)?,
            _ => _ = cells::grid(study.solved, method)?,
        }
    }
    for &method in &methods {
        match method {
            Method::Exact if study.solved.normal.root().is_some() => {
                exact::of_posterior(&mut study)
            }
            Method::Exact => exact::run(&mut study),
            Method::Stochastic => stochastic::run(&mut study),
            Method::Spike => recovery::spikes(&mut study),
            Method::Checkerboard => recovery::checkerboard(&mut study),
            Method::Lanczos => truncated::run(&mut study),
            Method::BackusGilbert => backus_gilbert::run(&mut study),
            Method::Sola => sola::run(&mut study),
        }?;
        let what = format!("{} test", method.name());
        study.result.notes.extend(study.solved.convergence_note(&what));
        study.result.methods.push(method.name().into());
    }
    study.result.notes.extend(study.settings.idle_keys(&methods));
    let SolvedInversion { problem, normal, .. } = study.solved;
    mask::apply(&mut study.result, problem, study.settings.threshold, normal.prior);
    Ok(study.result)
}
