//! The stage import, for a synthetic survey.

use anyhow::Result;
use artifact::{Ranks, Stored, Times};
use model::{Earth, Frame, InputError};
use raytrace::Method;

use super::capacity::admit;
use super::reference::reference;
use super::session::Session;
use super::survey::Survey;
use super::tracing::Tracing;
use crate::log::Stage;
use crate::settings::Settings;

/// Lays out the survey of `[synthetic]`, and times it in its phantom.
pub(super) fn synthesise(
    session: &Session,
    given: &Settings,
    synthetic: &synthetic::Settings,
    is_judged: bool,
) -> Result<Survey> {
    let (store, seed) = (session.context.store, given.seed);
    let grid = given.grid.explicit()?.ok_or_else(|| {
        InputError::setting(
            "grid",
            "a synthetic survey is laid out in the grid, so give its axes in full",
        )
    })?;

    if given.grid.turn().is_some() {
        let cause = "has no meaning for a synthetic survey, which is laid out in the grid";
        return Err(InputError::setting("grid.rotation", cause).into());
    }
    if grid.earth() != Earth::Flat || given.survey.is_some_and(|kind| !kind.is_local()) {
        return Err(
            InputError::setting("synthetic", "lays out a local survey on a flat Earth").into()
        );
    }
    let frame = Frame { units: synthetic.units, origin: given.grid.origin, section: None };
    let survey = synthetic::survey(store, synthetic, &grid, frame, seed)?;
    if is_judged {
        admit(session, given, &survey.given, &grid)?;
    }
    let (settings, velocity, world) = reference(session, given.clone(), &survey.given, None)?;
    let ranks = [session.context.ranks, &Ranks::default()];
    let tracing = Tracing::new(world.clone(), grid.clone(), ranks, survey.given.pairs.len())?;
    let first = tracing.trace(session, &survey.given, &velocity, &settings.raytrace)?;
    // A linear experiment gets linear data: the truth's times along the reference's rays.
    let bends = settings.raytrace.method == Some(Method::Eikonal)
        || settings.has_passes() && synthetic.of_each_epoch().count() == 1;
    let unbent = match bends || survey.actual.key == survey.given.key {
        true => first.clone(),
        false => tracing.trace(session, &survey.actual, &velocity, &settings.raytrace)?,
    };
    let (mut first_truth, mut true_times) = (None, Vec::new());
    for epoch in synthetic.of_each_epoch() {
        let truth = synthetic::truth(&epoch, &grid, &velocity)?;
        true_times.push(if bends {
            let fine =
                truth.velocity.models[0].perturbations.last().map_or(&grid, |part| &part.grid);
            tracing
                .on(fine)
                .trace(session, &survey.actual, &truth.velocity, &settings.raytrace.bent())?
                .times
        } else {
            tracing.times(session, (&unbent.geometry, &unbent.rays), &truth.velocity)?
        });
        first_truth.get_or_insert(truth.perturbation);
    }
    let joined = |epochs: &[Stored<Times>]| match epochs {
        [only] => only.clone(),
        _ => Stored::by_content(Times {
            times: epochs.iter().flat_map(|epoch| epoch.times.clone()).collect(),
        }),
    };
    let (true_times, reference_times) =
        (joined(&true_times), joined(&vec![first.times; true_times.len()]));
    let survey = survey.repeated(synthetic);
    let observations =
        synthetic::observe(store, synthetic, &survey.given, &true_times, &reference_times, seed)?;
    session.record(Stage::Import, &observations, &observations.notes);
    let truth = first_truth.map(Stored::by_content);
    let true_events = (survey.actual.key != survey.given.key).then(|| survey.actual.events.clone());
    Ok(Survey {
        settings,
        geometry: survey.given,
        observations,
        world,
        velocity,
        truth,
        true_events,
    })
}
