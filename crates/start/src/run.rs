//! The steps in order: a first profile, the joint fit, the location of every event, and the screening.

use artifact::{Note, Start};
use model::statistics::median;
use model::{InputError, Progress, SurveyKind};
use rayon::prelude::*;

use crate::guess::Guess;
use crate::joint::JointFit;
use crate::locate::{Shift, shifted};
use crate::nodes::Nodes;
use crate::noise::robust_scale;
use crate::prior::ProfilePrior;
use crate::screen::screen;
use crate::survey::{Event, UsedPicks, ln_velocities};
use crate::{Task, given, mantle};

/// The picks to which the profile is fitted. More would not sharpen it, since its error is the 3-D structure's.
const SAMPLE: usize = 15_000;

/// The layers between two nodes, for the times that are handed on.
const FINE_CUTS: usize = 10;

/// Fits a 1-D model to the used picks, and locates the events in it.
pub fn run(task: &Task, progress: &dyn Progress) -> Result<Start, InputError> {
    let survey = UsedPicks::new(task)?;
    progress.start("fitting the 1-D model", 3);
    let (nodes, mean, first) = first_profile(task, &survey)?;
    progress.advance(1);

    let sample = survey.sample(SAMPLE);
    let prior = ProfilePrior::new(&survey, &nodes, &mean, task.given.is_some());
    let mut fit = JointFit::new(&survey, &sample, nodes, prior, &first);
    fit.refine(if task.kind == SurveyKind::Earthquakes { 12 } else { 30 });
    let deviations = fit.deviations().ok_or_else(unfit)?;
    if task.kind != SurveyKind::Crosshole && task.given.is_none() {
        fit.level_off();
    }
    progress.advance(1);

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
    let (mut shifts, residuals): (Vec<_>, Vec<_>) = survey.events.par_iter().map(locate).unzip();
    let events: Vec<&Event> = survey.events.iter().collect();
    let noise = |phase| {
        let scale = robust_scale(&events, &residuals, phase, |pick| pick.sigma).0;
        scale.filter(|&scale| scale > 0.0).unwrap_or(1.0)
    };
    let mut notes = describe(task, &survey, &fit, &velocities, &shifts);
    notes.extend(task.given.and_then(|_| warning_of_given(&survey, &fit.nodes, &mean)));
    let rejected = screen(task, &locator, &mut shifts, &residuals, &mut notes);

    let media = survey.media(depths, profile, FINE_CUTS);
    let trace = |(row, pair): (usize, &artifact::Pair)| {
        let medium = &media[usize::from(pair.phase != survey.phases[0])];
        let [source, receiver] = task.geometry.ends(row);
        let moved = shifted(source, &shifts[pair.event as usize]);
        (medium.arrival(source, receiver).time, medium.greatest_z(moved, receiver))
    };
    let (catalogue_times, turning_depths) =
        task.geometry.pairs.par_iter().enumerate().map(trace).unzip();
    progress.advance(1);
    Ok(Start {
        depths: depths.clone(),
        velocities,
        errors,
        shifts: shifts.into_iter().map(Into::into).collect(),
        catalogue_times,
        turning_depths,
        rejected,
        noise: phases.map(noise).collect(),
        notes,
    })
}

fn unfit() -> InputError {
    InputError::in_data("no 1-D model fits the picks: check their units and coordinates")
}

/// The nodes, the mean of the prior, and the profile from which the fit starts.
fn first_profile(
    task: &Task,
    survey: &UsedPicks,
) -> Result<(Nodes, Vec<f64>, Vec<f64>), InputError> {
    let nodes = Nodes::new(survey);
    let (nodes, first) = match task.given {
        Some(given) => given::profile(survey, given, nodes)?,
        None => {
            let guess = Guess::new(survey, &nodes);
            let is_deep = task.kind == SurveyKind::Earthquakes;
            let layered = is_deep.then(|| mantle::search(survey, &nodes, &guess)).flatten();
            layered.unwrap_or_else(|| (nodes.clone(), guess.profile(&nodes)))
        }
    };
    let mut mean = first.clone();
    if task.kind == SurveyKind::Refraction && task.given.is_none() {
        // Rays need a gradient to start diving, but the prior must not carry one on below them.
        mean[..nodes.len()].fill(first[nodes.len() / 2]);
    }
    Ok((nodes, mean, first))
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
