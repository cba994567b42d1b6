//! Gives the picks their final roles, once their residuals are known.

use anyhow::Result;
use artifact::{Geometry, Key, Measure, Note, Observations, Stored, Times};
use invert::Traced;

use super::session::Session;
use super::survey::Survey;
use super::tracing::Tracing;
use crate::settings::Settings;

/// Screens picks by their residuals against `times`. If those are `judged`, a wrong unit of theirs is warned of.
pub(super) fn picks(
    session: &Session,
    Settings { data, seed, invert, survey, .. }: &Settings,
    observations: &Stored<Observations>,
    geometry: Option<&Geometry>,
    (times, is_judged): (&Stored<Times>, bool),
) -> Result<Stored<Observations>> {
    let has_twins = survey.is_some() || observations.measure() == Measure::SurfaceWaves;
    let draw = import::HoldOut { seed: *seed, twins: geometry.filter(|_| has_twins) };
    let mut screened =
        import::screen(observations, geometry.filter(|_| is_judged), times, data, draw)?;
    if let Some(geometry) = geometry.filter(|_| observations.measure().is_relative()) {
        screened = import::relative(&screened, geometry, times, false)?;
    }
    session.note(&screened.notes);
    Ok(invert::with_given_errors(screened, invert)?)
}

/// Screens the picks of any survey. Residuals become times, and those of teleseisms relative ones.
pub(super) fn survey(
    session: &Session,
    Survey { settings, geometry, observations, world, .. }: &Survey,
    [times, counted_from]: [&Stored<Times>; 2],
) -> Result<Stored<Observations>> {
    let mut observations = observations.clone();
    let is_missing =
        |&row: &usize| world.is_round && times.times[row].min(counted_from.times[row]) == 0.0;
    let missing = observations.usable_rows().filter(is_missing);
    let missing = Vec::from_iter(missing.map(|row| (row as u32, "no_such_ray".into())));
    if !missing.is_empty() {
        observations = import::set_aside(&observations, geometry, &missing)?;
    }
    if world.measure == Measure::Residuals {
        observations = import::with_reference_times(&observations, counted_from);
    }
    if world.measure.is_relative() {
        observations = import::relative(&observations, geometry, times, true)?;
    }
    picks(session, settings, &observations, Some(geometry), (times, true))
}

/// The times to sea level under each station, in the leader, if the picks are residuals that count from those.
pub(super) fn times_to_sea_level(
    session: &Session,
    settings: &Settings,
    tracing: &Tracing,
    Traced { geometry, velocity, .. }: &Traced,
) -> Result<Option<Stored<Times>>> {
    if tracing.world.measure != Measure::Residuals
        || settings.data[0].elevation_corrected == Some(true)
    {
        return Ok(None);
    }
    let stations = geometry.stations.iter().map(|&[x, y, _]| [x, y, 0.0]).collect();
    let key = Key::of_value(&("at sea level", geometry.key));
    let at_sea_level = Stored::in_memory(key, Geometry { stations, ..Geometry::clone(geometry) });
    let times = tracing.trace(session, &at_sea_level, velocity, &settings.raytrace)?.times;
    session.note(&[Note::info("The residuals are corrected for the heights and depths of their stations, in the top of the reference. If they have been already, set data.elevation_corrected = true.")]);
    tracing.picks.all_times(&times, false).map(Some)
}
