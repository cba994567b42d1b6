//! The steps in order: gross mends, the joint fit, the location of every event, and the screening.

use artifact::{Note, Observations, Role, Start};
use model::statistics::median;
use model::{InputError, Progress, SurveyKind};
use rayon::prelude::*;

use crate::joint::JointFit;
use crate::nodes::Nodes;
use crate::noise::robust_scale;
use crate::screen::{Screening, screen};
use crate::survey::{Event, Shift, UsedPicks, check, ln_velocities, shifted};
use crate::{Task, first_profile, placeholders, time_zero};

/// The picks to which the profile is fitted. More would not sharpen it, since its error is the 3-D structure's.
const SAMPLE: usize = 15_000;

/// The layers between two nodes, for the times that are handed on.
const FINE_CUTS: usize = 10;

/// Fits a 1-D model to the used picks, and locates the events in it.
pub fn run(task: &Task, progress: &dyn Progress) -> Result<Start, InputError> {
    check(task)?;
    progress.start("fitting the 1-D model", 2);
    let (mut start, mut screening) = fit_and_screen(task)?;
    progress.advance(1);
    if !screening.of_stations.is_empty() {
        // A station that is listed far off has set the depths and the scales of that fit.
        let mut observations = Observations::clone(task.observations);
        screening.of_stations.iter().for_each(|&row| observations.roles[row] = Role::Rejected);
        let rest = Task { observations: &observations, ..*task };
        if check(&rest).is_ok() {
            let (again, later) = fit_and_screen(&rest)?;
            (start, screening) = (again, screening.followed_by(later));
        }
    }
    start.notes.extend(screening.notes(task));
    start.rejected = screening.rejected();
    progress.advance(1);
    Ok(start)
}

/// A start that rejects no row yet, and the rows that it should.
fn fit_and_screen(task: &Task) -> Result<(Start, Screening), InputError> {
    let (mut mends, of_depths) = placeholders::searched(task);
    if task.kind != SurveyKind::Earthquakes {
        mends = time_zero::searched(task, mends)?;
    }
    let survey = UsedPicks::new(task, &mends);
    let sample = survey.sample(SAMPLE);
    let mut fit = first_profile::fitted(task, &survey, &sample)?;
    let deviations = fit.deviations().ok_or_else(unfit)?;
    if task.kind != SurveyKind::Crosshole && task.given.is_none() {
        fit.level_off();
    }

    let (depths, profile) = (&fit.nodes.depths, fit.profile());
    let phases = 0..survey.phases.len();
    let velocities: Vec<Vec<f64>> = (phases.clone())
        .map(|phase| {
            ln_velocities(profile, depths.len(), phase).into_iter().map(f64::exp).collect()
        })
        .collect();
    let errors: Vec<Vec<f64>> = (velocities.iter().zip(deviations))
        .map(|(v, deviations)| v.iter().zip(deviations).map(|(v, d)| v * d).collect())
        .collect();
    if !velocities.iter().chain(&errors).flatten().all(|value| value.is_normal()) {
        return Err(unfit());
    }

    let locator = fit.locator(&fit.unknowns);
    let locate = |event| {
        let shift = locator.locate(event);
        (shift, locator.residuals(event, &shift))
    };
    let (shifts, residuals): (Vec<_>, Vec<_>) = survey.events.par_iter().map(locate).unzip();
    let events: Vec<&Event> = survey.events.iter().collect();
    let noise = |phase| {
        let scale = robust_scale(&events, &residuals, phase, |pick| pick.sigma).0;
        scale.filter(|&scale| scale > 0.0).unwrap_or(1.0)
    };
    let screening = screen(task, &locator, &shifts);
    // From here on the shifts count from the catalogue, and a shot's is a delay.
    let (mut moves, mut delays) = (Vec::new(), vec![0.0; task.geometry.pairs.len()]);
    for (index, event) in survey.events.iter().enumerate() {
        let whole = mends.shifts[index] + shifts[index];
        let is_moved = event.is_free && !event.picks.is_empty() && !screening.is_lost[index];
        moves.push(if is_moved { whole } else { Shift::zeros() });
        for pick in event.all_picks() {
            delays[pick.row] = pick.term.map_or(0.0, |term| locator.terms[term])
                + if event.is_free { 0.0 } else { whole[3] };
        }
    }
    let mut notes = describe(task, &survey, &fit, &velocities, &moves);
    notes.extend(of_depths);
    let mean = &fit.prior.mean.as_slice()[..profile.len()];
    notes.extend(task.given.and_then(|_| warning_of_given(&survey, &fit.nodes, mean)));

    let media = survey.media(depths, profile, FINE_CUTS);
    let trace = |(row, pair): (usize, &artifact::Pair)| {
        let medium = &media[usize::from(pair.phase != survey.phases[0])];
        let ([source, receiver], shift) = (task.geometry.ends(row), &moves[pair.event as usize]);
        let moved = shifted(source, shift);
        let time = match mends.lacks_depth[pair.event as usize] {
            true => medium.arrival(moved, receiver).time + shift[3],
            false => medium.arrival(source, receiver).time,
        };
        (time, medium.greatest_z(moved, receiver))
    };
    let (catalogue_times, turning_depths) =
        task.geometry.pairs.par_iter().enumerate().map(trace).unzip();
    let start = Start {
        depths: depths.clone(),
        velocities,
        errors,
        shifts: moves.into_iter().map(Into::into).collect(),
        catalogue_times,
        delays,
        turning_depths,
        rejected: Vec::new(),
        noise: phases.map(noise).collect(),
        notes,
    };
    Ok((start, screening))
}

fn unfit() -> InputError {
    InputError::in_data("no 1-D model fits the picks: check their units and coordinates")
}

/// A warning if the given model is so far off that the fit, whose prior it is, cannot mend it.
fn warning_of_given(survey: &UsedPicks, nodes: &Nodes, mean: &[f64]) -> Option<Note> {
    let media = &survey.media(&nodes.depths, mean, 2);
    let ratios = survey.sample(1000).into_iter().flat_map(|event| {
        event
            .picks
            .iter()
            .filter(|pick| pick.time > 0.0 && pick.distance > 0.0)
            .map(|pick| media[pick.phase].arrival(event.place, pick.receiver).time / pick.time)
    });
    let factor = median(ratios)?;
    (!(0.6..1.6).contains(&factor)).then(|| {
        Note::warning(format!(
            "The given model predicts {} times the observed travel times. Check its units and depths, and the origin times.",
            three_digits(factor)
        ))
    })
}

fn describe(
    task: &Task,
    survey: &UsedPicks,
    fit: &JointFit,
    velocities: &[Vec<f64>],
    shifts: &[Shift],
) -> Vec<Note> {
    let units = task.geometry.frame.units;
    let (length, speed) = (units.length.symbol(), units.velocity());
    let (depths, v, last) = (&fit.nodes.depths, &velocities[0], fit.nodes.len() - 1);
    let mut notes = vec![Note::info(format!(
        "The 1-D model was {}. Its {} velocity runs from {} {speed} at a depth of {} {length} to {} {speed} at {} {length}.",
        if task.given.is_some() { "refined from the given one" } else { "fitted to the picks" },
        survey.phases[0].name(),
        three_digits(v[0]),
        three_digits(depths[0]),
        three_digits(v[last]),
        three_digits(depths[last]),
    ))];
    if let Some(k) = fit.nodes.moho {
        notes.push(Note::info(format!(
            "{} a discontinuity at {} {length}, from {} to {} {speed}.",
            if task.given.is_some() { "It keeps" } else { "The far picks call for" },
            three_digits(0.5 * (depths[k] + depths[k + 1])),
            three_digits(v[k]),
            three_digits(v[k + 1]),
        )));
    }
    let free = survey.events.iter().zip(shifts).filter(|(event, _)| event.is_free);
    if let Some(moved) = median(free.map(|(_, shift)| shift.xyz().norm())) {
        notes.push(Note::info(format!(
            "Located in it, the events moved by a median of {} {length}.",
            three_digits(moved)
        )));
    }
    notes
}

/// Three significant digits, or more before the point.
fn three_digits(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    format!("{value:.*}", decimals.clamp(0.0, 9.0) as usize)
}
