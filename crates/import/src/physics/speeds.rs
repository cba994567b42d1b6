//! Whether the times can belong to the distances, and in which units they do.

use std::ops::Range;

use artifact::{Measure, Note};
use formats::Format;
use model::statistics::rounded;
use model::{InputError, LengthUnit, TimeUnit, Units};

use super::moveout;
use super::rays::{files, median_speed, rays_of, scale_times};
use crate::survey::LocatedPicks;
use crate::{Result, Settings};

/// The speeds of elastic waves in the ground and of radar, in m/s, with room to spare.
const POSSIBLE: [Range<f64>; 2] = [30.0..30e3, 1e7..4e8];
/// The usual ones.
const USUAL: [Range<f64>; 2] = [200.0..12e3, 3e7..3e8];
/// Those of teleseisms along the surface, from late shear phases to PKIKP at the antipode.
const TELESEISMIC: Range<f64> = 3e3..17e3;
/// Of several files, one with fewer picks than this fraction of all is not refused: its picks are wild ones.
const MINOR_FILE: f64 = 0.1;

/// The units in which a speed of this number is a usual one, the likeliest first.
pub(crate) fn usual_units(speed: f64) -> impl Iterator<Item = Units> + Clone {
    use LengthUnit::{Kilometre, Metre};
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let all = [Second, Millisecond, Nanosecond, Microsecond]
        .into_iter()
        .flat_map(|time| [Kilometre, Metre].map(|length| Units { length, time }));
    all.filter(move |units| {
        let [seismic, radar] =
            USUAL.map(|range| range.contains(&(speed * units.metres_per_second())));
        // No one times a seismic wave in nanoseconds, or over kilometres in microseconds.
        let is_odd =
            units.time == Nanosecond || (units.time, units.length) == (Microsecond, Kilometre);
        radar && units.length == Metre || seismic && !is_odd
    })
}

/// Takes the only units in which the picks of each file have a possible speed, or refuses them.
pub(super) fn settle_units(survey: &mut LocatedPicks, settings: &Settings) -> Result<()> {
    let speed_of = |survey: &LocatedPicks, picks: Range<usize>| {
        let speed = median_speed(survey, &rays_of(survey, &survey.picks[picks]));
        let is_possible = match survey.geographic {
            true if survey.measure != Measure::Times => POSSIBLE[0].contains(&speed),
            _ => POSSIBLE.iter().any(|range| range.contains(&speed)),
        };
        (speed > 0.0 && !is_possible).then_some(speed)
    };
    if let Some(speed) = speed_of(survey, 0..survey.picks.len()).filter(|_| !survey.geographic) {
        relabel(survey, settings, speed)?;
    }
    for (file, picks) in files(survey) {
        let Some(speed) = speed_of(survey, picks.clone()) else { continue };
        let name = match settings.picks.get(file).and_then(|path| path.file_name()) {
            Some(name) if survey.stride > 0 => format!(" in {}", name.display()),
            _ => String::new(),
        };
        let found =
            format!("median speed from source to receiver{name} is {}", told(survey, speed));
        let is_minor = (picks.len() as f64) < MINOR_FILE * survey.picks.len() as f64;
        if let Some((factor, cause)) = factor_on_globe(survey, speed) {
            scale_times(&mut survey.picks[picks], factor);
            survey.notes.push(Note::warning(format!("The {found}, so {cause}, and are taken so.")));
        } else if survey.measure == Measure::RelativeTimes {
            // Each event's times may count from any moment.
            return moveout::check_relative_times(survey, &found);
        } else if !is_minor {
            let causes = match (survey.geographic, survey.stride) {
                (true, _) => "the units, the origin times, and that the places are in degrees",
                (false, _) => "that all files have the same units",
            };
            let cause =
                format!("the {found}, so the times cannot belong to the distances. Check {causes}");
            return Err(InputError::in_data(cause));
        }
    }
    Ok(())
}

fn told(survey: &LocatedPicks, speed: f64) -> String {
    format!("{} {}", rounded(speed / survey.units.metres_per_second(), 3), survey.units.velocity())
}

/// Degrees fix the lengths, so only the times can be wrong: the factor that mends those of a table, and the cause.
fn factor_on_globe(survey: &LocatedPicks, speed: f64) -> Option<(f64, &'static str)> {
    let usual = if survey.measure == Measure::RelativeTimes { &TELESEISMIC } else { &USUAL[0] };
    let is_usual = |speed: f64| {
        usual.contains(&speed) || survey.measure == Measure::Times && TELESEISMIC.contains(&speed)
    };
    match survey.units.time {
        _ if !survey.geographic || survey.format != Format::Table => None,
        TimeUnit::Second if is_usual(1e3 * speed) => Some((1e-3, "the times are in milliseconds")),
        TimeUnit::Millisecond if is_usual(1e-3 * speed) => Some((1e3, "the times are in seconds")),
        _ if survey.measure == Measure::SurfaceWaves && is_usual(1e-3 * speed) => {
            Some((1e3, "the velocities are in m/s"))
        }
        _ => None,
    }
}

/// Gives a survey in x and y the only units that suit its speed, if nothing has named any. Its numbers stay.
fn relabel(survey: &mut LocatedPicks, settings: &Settings, speed: f64) -> Result<()> {
    let is_free = |units: &Units| match survey.format {
        Format::Table => true,
        Format::Sgt => units.length == LengthUnit::Metre && units.time == TimeUnit::Millisecond,
        _ => false,
    };
    let readings = usual_units(speed / survey.units.metres_per_second()).filter(is_free);
    let readings = Vec::from_iter(readings);
    let names_units = |path: &std::path::PathBuf| {
        formats::outline_of(path, None).is_ok_and(|own| own.length.is_some() || own.time.is_some())
    };
    let is_named =
        settings.picks.iter().chain(&settings.events).chain(&settings.stations).any(names_units);
    let found = format!("median speed from source to receiver is {}", told(survey, speed));
    let in_words = |units: &Units| {
        format!("lengths are in {} and times are in {}", units.length.name(), units.time.name())
    };
    if let ([units], None, false) = (&readings[..], settings.units, is_named) {
        survey.units = *units;
        let text =
            format!("The {found}, so {}, and are taken so. data.units says that.", in_words(units));
        survey.notes.push(Note::warning(text));
        return Ok(());
    }
    let cause = match Vec::from_iter(readings.iter().map(in_words)).join(", or that ") {
        _ if is_named => "the title of a column names a wrong unit, or data.units does".into(),
        none if none.is_empty() => "a unit or the origin times are wrong".into(),
        readings => format!("{readings}: say so in data.units"),
    };
    Err(InputError::in_data(format!(
        "the {found}, so the times cannot belong to the distances. It seems that {cause}"
    )))
}
