//! Signs that a unit or a direction is not what it was read as. Each warning names the likely cause.

use std::collections::HashSet;

use artifact::Note;
use formats::{Format, Pick};
use model::statistics::interpolated::{median, quantile};
use model::statistics::rounded;
use model::{LengthUnit, Point, TimeUnit, distance};

use crate::frame::middle;
use crate::statistics::sample;
use crate::survey::LocatedPicks;
use model::sphere::wrapped;

/// The speeds of elastic waves in the ground and of radar, in m/s, with room to spare.
const SPEEDS: [std::ops::Range<f64>; 2] = [30.0..30e3, 1e7..4e8];
/// Another reading of the data is named if it leaves less than this fraction of the scatter.
const MUCH_BETTER: f64 = 0.6;
/// Fewer picks fit another reading by chance.
const ENOUGH_PICKS: usize = 30;
pub(crate) const LOW_RECEIVERS: &str = "All stations stand within 9 m of sea level, to the centimetre. It seems that their elevations are in kilometres, but were read as metres. In a table, call the column `elevation_km`.";

/// A source, a receiver and the time between them.
type Ray = (Point, Point, f64);

/// Events that lie far from the stations, but near their mirror image.
pub(crate) fn of_hemispheres(survey: &LocatedPicks) -> Option<Note> {
    if !survey.geographic {
        return None;
    }
    let [events, stations] = [0, 1].map(|end| {
        middle(&Vec::from_iter(sample(&survey.picks).map(|pick| survey.ends(pick)[end])))
    });
    let apart = |lat: f64, lon: f64| {
        (lat - stations.lat).hypot(wrapped(lon - stations.lon) * stations.lat.to_radians().cos())
    };
    let readings = [
        (
            apart(events.lat, -events.lon),
            "the sign of longitude is flipped in one of them (east is positive)",
        ),
        (apart(-events.lat, events.lon), "the sign of latitude is flipped in one of them"),
        (apart(events.lon, events.lat), "latitude and longitude are swapped in one of them"),
    ];
    let as_read = apart(events.lat, events.lon);
    let (_, cause) =
        readings.into_iter().find(|(other, _)| as_read > 2.0 && *other < 0.2 * as_read)?;
    Some(Note::warning(format!(
        "The events lie {as_read:.0}° from the stations. It seems that {cause}."
    )))
}

/// For a survey on the map. Travel time rises with distance in any model, so none is needed.
pub(crate) fn of_units_and_signs(survey: &LocatedPicks, on_globe: bool) -> Option<Note> {
    let timed = || sample(&survey.picks).filter(|pick| pick.time.is_finite());
    if 2 * timed().filter(|pick| pick.time < 0.0).count() > timed().count() {
        return Some(Note::warning(
            "Most travel times are negative. It seems that their sign is flipped, or origin and arrival are swapped.",
        ));
    }
    let rays: Vec<Ray> =
        timed().filter(|pick| pick.time > 0.0).map(|pick| ray(survey, pick, pick.time)).collect();
    let cause =
        of_depths(survey, &rays, on_globe).map(String::from).or_else(|| of_speed(survey, &rays));
    let whole = rays.len() >= ENOUGH_PICKS
        && survey.units.time == TimeUnit::Second
        && rays.iter().all(|ray| ray.2.fract() == 0.0 && ray.2 < 100.0);
    let rounding = "All travel times are whole seconds. It seems that their decimals were lost, as happens to dates in a spreadsheet.";
    cause.or(whole.then(|| rounding.into())).map(Note::warning)
}

fn ray(survey: &LocatedPicks, pick: &Pick, time: f64) -> Ray {
    let [source, receiver] = survey.ends(pick);
    (source, receiver, time)
}

fn of_depths(survey: &LocatedPicks, rays: &[Ray], on_globe: bool) -> Option<&'static str> {
    const DEEP_SOURCES: &str = "The sources lie far too deep. It seems that their depths are in metres, but were read as kilometres. In a table, end the column's name in `_m`.";
    const SHALLOW_SOURCES: &str = "The sources lie within 100 m of sea level, and the times fit much better a thousand times deeper. It seems that their depths are in kilometres, but were read as metres.";
    const HIGH_RECEIVERS: &str = "The stations lie far too high or deep. It seems that their elevations are in metres, but were read as kilometres. In a table, end the column's name in `_m`.";
    const SOURCES_ALOFT: &str = "Most sources lie above the receivers and above sea level. It seems that the sign of their depth is flipped: z is positive downwards.";
    const FLIPPED_RECEIVERS: &str = "The times fit much better with the sign of the receivers' z flipped. It seems that elevations were read as depths: z is positive downwards.";
    let km = survey.units.length.metres() / 1e3;
    let (sources, receivers) = (rays.iter().map(|ray| ray.0[2]), rays.iter().map(|ray| ray.1[2]));
    let (source_depth, highest) = (median(sources), quantile(receivers.clone(), 0.0));
    let as_read = scatter(rays, [1.0; 2]);
    let better =
        |scales| rays.len() >= ENOUGH_PICKS && scatter(rays, scales) < MUCH_BETTER * as_read;
    let in_km = survey.units.length == LengthUnit::Kilometre;
    let greatest_height = quantile(receivers.map(f64::abs), 0.9) * km;
    if (on_globe && source_depth * km > 800.0)
        || (in_km && source_depth > 50.0 && better([1e-3, 1.0]))
    {
        Some(DEEP_SOURCES)
    } else if on_globe && (0.0..0.1).contains(&(source_depth * km)) && better([1e3, 1.0]) {
        Some(SHALLOW_SOURCES)
    } else if greatest_height > 11.0
        && (on_globe || (in_km && (better([1.0, 1e-3]) || better([1.0, -1e-3]))))
    {
        Some(HIGH_RECEIVERS)
    } else if !survey.shots && source_depth < highest.min(0.0) && (on_globe || highest <= 0.0) {
        Some(SOURCES_ALOFT)
    } else if better([1.0, -1.0]) {
        Some(if source_depth < 0.0 { SOURCES_ALOFT } else { FLIPPED_RECEIVERS })
    } else if on_globe
        && greatest_height < 0.009
        && rays.iter().any(|ray| ((ray.1[2] * km * 1e4).fract().abs() - 0.5).abs() < 0.49)
    {
        Some(LOW_RECEIVERS)
    } else {
        None
    }
}

fn of_speed(survey: &LocatedPicks, rays: &[Ray]) -> Option<String> {
    let units = survey.units;
    let speed =
        median(rays.iter().map(|(source, receiver, time)| distance(*source, *receiver) / time));
    let is_possible = |factor: f64| {
        SPEEDS.iter().any(|range| {
            range.contains(&(speed * factor * units.length.metres() * units.time.per_second()))
        })
    };
    if speed.is_nan() || speed == 0.0 || is_possible(1.0) {
        return None;
    }
    let cause = match (units.length, units.time) {
        (LengthUnit::Kilometre, _) if is_possible(1e-3) => {
            "lengths are in metres, but were read as kilometres"
        }
        (LengthUnit::Metre, TimeUnit::Second) if is_possible(1e3) => {
            "times are in milliseconds but were read as seconds, or lengths are in kilometres but were read as metres"
        }
        (_, TimeUnit::Second) if is_possible(1e3) => {
            "times are in milliseconds, but were read as seconds"
        }
        (_, TimeUnit::Millisecond) if is_possible(1e-3) => {
            "times are in seconds, but were read as milliseconds"
        }
        (LengthUnit::Metre, _) if is_possible(1e3) => {
            "lengths are in kilometres, but were read as metres"
        }
        _ => "a unit is wrong",
    };
    let advice = match survey.format {
        Format::Table => "see data.units, and any unit in a column's name",
        Format::Sgt => {
            "see data.units for the times, or head their column `t/ms`; lengths must be in metres"
        }
        _ => "the format fixes its units, so the file itself must change",
    };
    Some(format!(
        "The median speed from source to receiver is {} {}. It seems that {cause}: {advice}.",
        rounded(speed, 3),
        units.velocity()
    ))
}

/// Delays that fit the times much better when they are added.
pub(crate) fn of_delays(survey: &LocatedPicks) -> Option<Note> {
    let phase = survey.picks.first()?.phase;
    let scatter_with = |sign: f64| {
        let picks = sample(&survey.picks).filter(|pick| pick.time > 0.0 && pick.phase == phase);
        let rays: Vec<Ray> =
            picks.map(|pick| ray(survey, pick, pick.time + sign * survey.delay(pick))).collect();
        if rays.len() < ENOUGH_PICKS { f64::NAN } else { scatter(&rays, [1.0; 2]) }
    };
    let text = "The times fit much better with the station delays added than subtracted. It seems that their sign is flipped.";
    (scatter_with(1.0) < MUCH_BETTER * scatter_with(-1.0)).then(|| Note::warning(text))
}

/// The median misfit of a line of time against distance, with the depths of both ends scaled.
fn scatter(rays: &[Ray], scales: [f64; 2]) -> f64 {
    let scaled = |[x, y, z]: Point, end: usize| [x, y, z * scales[end]];
    let points: Vec<[f64; 2]> = rays
        .iter()
        .map(|&(source, receiver, time)| [distance(scaled(source, 0), scaled(receiver, 1)), time])
        .collect();
    let (mut misfits, mut limit) = (vec![0.0; points.len()], f64::INFINITY);
    // Each round leaves out the worst of the round before, so that bad picks do not tilt the line.
    for _ in 0..3 {
        let kept = || {
            points
                .iter()
                .zip(&misfits)
                .filter(|(_, misfit)| **misfit <= limit)
                .map(|(point, _)| point)
        };
        let [d, t] =
            [0, 1].map(|axis| kept().map(|point| point[axis]).sum::<f64>() / kept().count() as f64);
        let moment = |axis: usize, mean: f64| {
            kept().map(|point| (point[0] - d) * (point[axis] - mean)).sum::<f64>()
        };
        let slope = (moment(1, t) / moment(0, d)).max(0.0);
        misfits =
            points.iter().map(|point| (point[1] - t - slope * (point[0] - d)).abs()).collect();
        limit = quantile(misfits.iter().copied(), 0.9);
    }
    // The floor keeps rounding from deciding between two exact fits.
    median(misfits) + 1e-9 * median(points.iter().map(|point| point[1]))
}

/// Names that stand for several events or several places.
pub(crate) fn of_names(survey: &LocatedPicks, [events, sensors]: [&[u32]; 2]) -> Vec<Note> {
    fn repeated<'a>(names: impl Iterator<Item = &'a str>) -> Option<(usize, &'a str)> {
        let mut seen = HashSet::new();
        let mut again = names.filter(|name| !name.is_empty() && !seen.insert(*name));
        again.next().map(|first| (1 + again.count(), first))
    }
    let events = repeated(events.iter().map(|&event| &*survey.events[event as usize].name));
    let events = events.map(|(count, name)| {
        Note::warning(format!(
            "{count} events bear the name of another, such as {name}. They are kept apart."
        ))
    });
    let sensors = repeated(sensors.iter().map(|&sensor| &*survey.sensors[sensor as usize].name));
    let sensors = sensors.map(|(count, name)| Note::info(format!("{count} times a station, such as {name}, stands at a further place. Each place counts as a station.")));
    events.into_iter().chain(sensors).collect()
}

/// Observed times that are, in the median, this multiple of the reference model's.
pub(crate) fn of_reference(ratio: f64) -> Option<Note> {
    let cause = match ratio {
        200.0..5000.0 => {
            "the times are in milliseconds but were read as seconds, or the model's velocities are in m/s but were read as km/s"
        }
        2e-4..5e-3 => {
            "lengths are in metres but were read as kilometres, or the model's velocities are in km/s but were read as m/s"
        }
        0.0..0.5 | 2.0.. => "the model does not belong to these picks, or a unit is wrong",
        _ => return None,
    };
    Some(Note::warning(format!(
        "The observed times are {} times those of the reference model. It seems that {cause}.",
        rounded(ratio, 3)
    )))
}
