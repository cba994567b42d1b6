//! The relocated events, as QuakeML and in hypoDD's layout.

use anyhow::Result;
use artifact::{Geometry, Role};
use datasets::DifferenceFit;
use formats::write::{Differences, Hypocentre, Tally, hypodd_reloc, quakeml};
use jiff::Timestamp;
use model::sphere::wrapped;
use model::{LatLon, Phase};

use super::folder::ExportFolder;
use crate::Run;
use crate::events::{final_events, origin_times};
use crate::seismicity::Compass;

pub(super) fn write(run: &Run, files: &mut ExportFolder) -> Result<()> {
    let Some(geometry) = run.geometry.as_ref().filter(|_| run.space().relocates()) else {
        return Ok(());
    };
    let events = hypocentres(run, geometry);
    if geometry.frame.origin.is_some() {
        let parts = [&run.title, &run.credit].into_iter().filter(|part| !part.is_empty());
        let description = Vec::from_iter(parts.cloned()).join(". ");
        files.write("relocated.xml", &|file| Ok(quakeml(file, &description, &events)?))?;
    }
    files.write("relocated.reloc", &|file| Ok(hypodd_reloc(file, &events)?))
}

/// One for each row of events.csv.
fn hypocentres<'a>(run: &'a Run, geometry: &Geometry) -> Vec<Hypocentre<'a>> {
    let (frame, space) = (&geometry.frame, run.space());
    let (metres, per_second) = (frame.units.length.metres(), frame.units.time.per_second());
    let (found, times) = (final_events(run, geometry), origin_times(run));
    let (projection, picks) = (frame.projection(), fitted_picks(run, geometry));
    let tallies = run.differential.as_ref().map_or(Vec::new(), |fit| tallies(fit, geometry));
    let mut is_held = vec![false; found.len()];
    run.grounded_events.iter().for_each(|&event| is_held[event as usize] = true);
    let errors = run.errors.iter().flat_map(|errors| space.shifts(&errors.std_error));
    let errors = Vec::from_iter(errors.map(|(_, errors)| errors));

    let hypocentre = |(row, (event, shift)): (usize, (u32, [f64; 4]))| {
        let event = event as usize;
        let (compass, [east, north]) =
            (Compass::at(frame, found[event]), frame.on_map(found[event]));
        let place = projection.map(|projection| projection.to_globe([east, north]));
        let undated =
            || Timestamp::from_microsecond((1e6 * shift[3] / per_second).round() as i64).ok();
        Hypocentre {
            name: &run.observations.event_names[event],
            place: place.map(|place| LatLon { lon: wrapped(place.lon), ..place }),
            position: [east, north, found[event][2]].map(|length| length * metres),
            time: times[row].or_else(undated).unwrap_or_default(),
            is_dated: times[row].is_some(),
            is_held_at_ground: is_held[event],
            errors: errors.get(row).map(|&[x, y, z, time]| {
                let [east, north, down] =
                    compass.turn_errors([x, y, z]).map(|error| error * metres);
                [east, north, down, time / per_second]
            }),
            degree: compass.degree.map(|length| length * metres),
            picks: tally(run, geometry, &picks[event]),
            stations: station_count(geometry, &picks[event]),
            differences: Differences {
                correlated: tallies.get(event).map_or(Tally::default(), |own| own[0]),
                catalogue: tallies.get(event).map(|own| own[1]).filter(|own| own.rms.is_some()),
                relative_errors: (run.relative_errors.get(row))
                    .filter(|errors| errors[0].is_finite())
                    .map(|&errors| compass.turn_errors(errors).map(|error| error * metres)),
            },
        }
    };
    space.shifts(&run.solution.model).enumerate().map(hypocentre).collect()
}

/// The rows of each event.
fn fitted_picks(run: &Run, geometry: &Geometry) -> Vec<Vec<usize>> {
    let mut rows = vec![Vec::new(); geometry.events.len()];
    for row in run.observations.rows_with(Role::Used) {
        rows[geometry.pairs[row].event as usize].push(row);
    }
    rows
}

fn tally(run: &Run, geometry: &Geometry, rows: &[usize]) -> Tally {
    let count = |phase| rows.iter().filter(|&&row| geometry.pairs[row].phase == phase).count();
    let square = |&row: &usize| run.residual(row).powi(2);
    let rms = (rows.iter().map(square).sum::<f64>() / rows.len() as f64).sqrt();
    Tally {
        counts: [Phase::P, Phase::S].map(count),
        rms: rms.is_finite().then(|| rms / geometry.frame.units.time.per_second()),
    }
}

/// For each event, its fitted differences of each kind, without cycle skips.
fn tallies(fit: &DifferenceFit, geometry: &Geometry) -> Vec<[Tally; 2]> {
    let mut sums = vec![[([0; 2], 0.0); 2]; geometry.events.len()];
    for row in
        (0..fit.roles.len()).filter(|&row| fit.roles[row] == Role::Used && !fit.is_cycle_skip(row))
    {
        for pair in fit.differences.rays[row].map(|ray| geometry.pairs[ray as usize]) {
            let (counts, squares) =
                &mut sums[pair.event as usize][fit.differences.kinds[row] as usize];
            counts[usize::from(pair.phase == Phase::S)] += 1;
            *squares += (fit.residuals[row] / geometry.frame.units.time.per_second()).powi(2);
        }
    }
    let tally = |(counts @ [of_p, of_s], squares): ([usize; 2], f64)| Tally {
        counts,
        rms: (of_p + of_s > 0).then(|| (squares / (of_p + of_s) as f64).sqrt()),
    };
    sums.into_iter().map(|kinds| kinds.map(tally)).collect()
}

fn station_count(geometry: &Geometry, rows: &[usize]) -> usize {
    let mut stations = Vec::from_iter(rows.iter().map(|&row| geometry.pairs[row].station));
    stations.sort_unstable();
    stations.dedup();
    stations.len()
}
