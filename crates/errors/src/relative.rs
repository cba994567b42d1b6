//! The errors of events relative to those that differential times tie them to.

use anyhow::Result;
use appraisal::AppraisalTask;
use artifact::{Errors, Note};
use datasets::DifferenceFit;
use invert::Problem;
use model::Progress;
use model::statistics::median;

use crate::settings::Settings;
use crate::{posterior, stage};

/// A smaller fraction of the variance that pairs have in common is not worth a note.
const NOTEWORTHY: f64 = 0.05;

/// For each free event, the standard errors of its x, y and z relative to its neighbours. The
/// velocities come from the task's problem, and the events are relocated in them by `relocation`.
pub fn relative(
    task: AppraisalTask,
    relocation: &Problem,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Vec<[f64; 3]>> {
    let recipe = stage::recipe(task, settings).input("relocation", relocation.observations.key);
    let settings = settings.resolved(task, false);
    let found = task.store.get_or_build(&recipe, || {
        let (samples, missed) =
            task.restore(progress, |solved| posterior::missed_cells(solved, &settings))?;
        let inversion = &task.inversion.with_velocities_held();
        let held = AppraisalTask { problem: relocation, inversion, ..task };
        held.restore(progress, |solved| solved.relative_variances(samples, &missed))
    })?;
    Ok(found.variances.iter().map(|of_event| of_event.map(f64::sqrt)).collect())
}

/// Widens the `relative` errors for the error that all cross-correlations of a ray have in common.
/// What that adds to a relative variance, it adds to the `absolute` one too.
pub fn widen(
    problem: &Problem,
    fit: &DifferenceFit,
    relative: &mut [[f64; 3]],
    absolute: &mut Errors,
) -> Option<Note> {
    let (common, factors) = datasets::common_error_of_rays(fit, problem.geometry.as_ref()?);
    for ((event, whole), own) in problem.space().shifts_mut(&mut absolute.std_error).zip(relative) {
        let factor = factors[event as usize];
        let more = (factor.powi(2) - 1.0).max(0.0).sqrt();
        for (whole, own) in whole.iter_mut().zip(own).filter(|(_, own)| own.is_finite()) {
            (*whole, *own) = (whole.hypot(more * *own), factor * *own);
        }
    }
    let (percent, factor) = (100.0 * common, median(factors)?);
    (common > NOTEWORTHY).then(|| {
        Note::info(format!(
            "{percent:.0} % of the variance of the cross-correlation times is common to all pairs \
             of a ray. The relative errors allow for that, by a median factor of {factor:.1}."
        ))
    })
}
