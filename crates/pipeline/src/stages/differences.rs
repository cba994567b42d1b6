//! Reads or forms differential times, and adds them to the data.

use anyhow::Result;
use artifact::{Differences, Geometry, Measure, Stored};
use datasets::Data;
use model::InputError;

use super::session::Session;
use super::start::Catalogue;
use super::survey::Survey;
use crate::log::Stage;
use crate::settings::Settings;

/// Reads the differential times, and adds their rays to the survey.
pub(super) fn read(
    session: &Session,
    survey: Survey,
) -> Result<(Survey, Option<Stored<Differences>>)> {
    let Survey { settings, geometry, observations, world, .. } = &survey;
    let data = settings.data.of_differences();
    if !data.has_differences() {
        return Ok((survey, None));
    }
    let key = if data.differential.is_empty() { "data.neighbours" } else { "data.differential" };
    let refuse = |cause: &str| Err(InputError::setting(key, cause).into());
    if world.measure != Measure::Times || world.has_fixed_rays() {
        return refuse("needs local or regional travel times");
    } else if !settings.invert.is_matern() {
        return refuse(
            "needs invert.prior = \"matern\", under which the noise of each kind of data is estimated",
        );
    } else if settings.invert.correlates_errors() {
        return refuse(
            "excludes invert.covariance and invert.correlation: what the errors of picks have in common cancels in their differences",
        );
    } else if data.differential.is_empty() {
        return Ok((survey, Some(Stored::by_content(Differences::default()))));
    }
    let (inputs, context) = (session.inputs.named(data.named_files()), session.context);
    context.progress.start("reading differential times", 1);
    let read = import::read_differences(context.store, data, &inputs, geometry, observations)?;
    context.progress.advance(1);
    session.log().charge(Stage::Import, &read);
    session.note(&read.notes);
    let (geometry, observations) = import::with_added_rays(geometry, observations, &read);
    Ok((Survey { geometry, observations, ..survey }, Some(read)))
}

/// The screened `picks`, with the differences that were read and those that `data.neighbours` forms of them.
pub(super) fn add(
    session: &Session,
    Settings { data, seed, .. }: &Settings,
    picks: Data,
    (geometry, catalogue): (&Stored<Geometry>, Option<&Catalogue>),
    mut differences: Stored<Differences>,
) -> Data {
    let data = data.of_differences();
    let origin_shifts = match catalogue {
        Some(catalogue) => catalogue.start.shifts.iter().map(|shift| shift[3]).collect(),
        None => vec![0.0; geometry.events.len()],
    };
    if data.neighbours.is_some() {
        let mut all = Differences::clone(&differences);
        import::formed_differences(data, geometry, (&picks.observations, &origin_shifts), &mut all);
        session.note(&all.notes[differences.notes.len()..]);
        differences = Stored::by_content(all);
    }
    picks.with_differences(geometry.clone(), differences, &origin_shifts, (data.hold_out, *seed))
}
