//! The time and the error of each row, and the rows that these rule out.

use std::collections::BTreeMap;

use artifact::{Dropped, Geometry, Measure, Note, Observations, Role};
use formats::{Pick, Quality};
use model::statistics::{interpolated::median, rounded};
use model::{InputError, Phase};
use rayon::prelude::*;

use crate::events::{for_each_event, poorly_seen};
use crate::survey::LocatedPicks;
use crate::{Repeats, Result, Settings};

/// With no word on the errors, the best picks are taken to be this fraction of the median time off.
const ASSUMED_ERROR: f64 = 0.01;
/// With no word on the errors, a relative time is taken to be so many seconds off.
const ASSUMED_RELATIVE_ERROR: f64 = 0.1;

/// All of the observations but the names and the rejections. It takes the survey's notes and drops.
pub(crate) fn times_and_errors(survey: &mut LocatedPicks, settings: &Settings) -> Observations {
    let (best, noise_known) = best_error(survey, settings);
    let sigmas = survey.picks.par_iter().map(|pick| {
        let best = settings.sigma_s.filter(|_| pick.phase == Some(Phase::S)).unwrap_or(best);
        match pick.quality {
            Quality::Sigma(sigma) if settings.sigma_share.is_none() => sigma,
            Quality::Weight(weight) if weight > 0.0 => best / weight,
            _ => best,
        }
    });
    let sigmas = sigmas.collect();
    let time = |pick: &Pick| match pick.time {
        time if time.is_nan() => 0.0,
        time if settings.station_delays => time - survey.delay(pick),
        time => time,
    };
    let times = survey.picks.par_iter().map(time).collect();
    Observations {
        times,
        sigmas,
        roles: vec![Role::Used; survey.picks.len()],
        lines: survey.picks.par_iter().map(|pick| pick.line).collect(),
        picks_read: survey.picks_read,
        dropped: std::mem::take(&mut survey.dropped),
        notes: std::mem::take(&mut survey.notes),
        ..Observations::default()
    }
    .in_one_set(survey.measure, noise_known)
}

/// The error of the best picks among those that state none, and whether its level is known.
fn best_error(survey: &mut LocatedPicks, settings: &Settings) -> (f64, bool) {
    let stated = survey.picks.iter().filter_map(|pick| match pick.quality {
        Quality::Sigma(sigma) => Some(sigma),
        _ => None,
    });
    let (mut any_stated, mut unstated, mut graded) = (false, 0, false);
    for pick in &survey.picks {
        match pick.quality {
            Quality::Sigma(_) => any_stated = true,
            Quality::Weight(weight) if weight > 0.0 => {
                (unstated, graded) = (unstated + 1, graded || weight != 1.0)
            }
            _ => {}
        }
    }
    let unit = survey.units.time.symbol();
    let set = settings.sigma.or(settings.sigma_s.filter(|_| settings.phase == crate::Phases::S));
    let assumed = |sigma: f64, basis: &str| {
        format!(
            "The picks state no errors. A noise level of {sigma} {unit} is assumed{basis}; data.sigma sets it."
        )
    };
    let (best, text) = match set {
        // `screen` multiplies by the fraction, once the reference times are known.
        _ if settings.sigma_share.is_some() => (
            1.0,
            any_stated.then(|| "data.sigma_share replaces the errors that the picks state.".into()),
        ),
        _ if survey.picks_read == 0 => {
            (set.unwrap_or(ASSUMED_RELATIVE_ERROR * survey.units.time.per_second()), None)
        }
        Some(sigma) if unstated == 0 => {
            (sigma, Some("Every pick states its own error, so data.sigma is not used.".into()))
        }
        Some(sigma) => (sigma, None),
        None if unstated == 0 => (stated.clone().next().unwrap_or(1.0), None),
        None if any_stated => {
            let sigma = median(stated);
            let text = format!(
                "{unstated} picks state no error, and are assumed to have the median of the others, {sigma} {unit}."
            );
            (sigma, Some(text))
        }
        None if survey.measure.is_relative() => {
            let sigma = ASSUMED_RELATIVE_ERROR * survey.units.time.per_second();
            (sigma, Some(assumed(sigma, "")))
        }
        None => {
            let typical =
                median(survey.picks.iter().map(|pick| pick.time).filter(|time| *time > 0.0));
            let sigma = if typical > 1e-30 { rounded(ASSUMED_ERROR * typical, 1) } else { 1.0 };
            (sigma, Some(assumed(sigma, ", about 1 % of the median time")))
        }
    };
    survey.notes.extend(text.map(Note::info));
    if graded {
        survey.notes.push(Note::info("A pick's error is that of the best picks over the size of its weight, or doubled for each class."));
    }
    (best, set.is_some() || any_stated)
}

/// Rejects the rows that their times, their weights or a better pick rule out.
pub(crate) fn reject(
    observations: &mut Observations,
    geometry: &Geometry,
    LocatedPicks { picks, measure, .. }: &LocatedPicks,
    settings: &Settings,
    named: bool,
) -> Result<()> {
    let mut counts = BTreeMap::new();
    for (row, pick) in picks.iter().enumerate() {
        let reason = match pick.quality {
            _ if pick.is_placeholder() => {
                observations.roles[row] = Role::Rejected;
                continue;
            }
            Quality::Rejected => "rejected_in_file",
            Quality::Weight(0.0) => "zero_weight",
            _ if pick.time.is_nan() => "no_time",
            _ if pick.time <= 0.0 && *measure != Measure::Residuals => "time_not_positive",
            _ => continue,
        };
        reject_row(observations, Some(geometry), row, reason);
        *counts.entry(reason).or_default() += 1;
    }
    // Few paths are measured at every period.
    counts.retain(|reason, _| (*reason, *measure) != ("no_time", Measure::SurfaceWaves));
    observations.notes.extend(warning_on_loss(&counts, picks.len()));
    let rule = settings.repeats.unwrap_or(if named { Repeats::Best } else { Repeats::Keep });
    resolve_repeats(observations, geometry, picks, rule);
    reject_poorly_seen(observations, geometry, settings, 0)?;
    conclude(observations)
}

/// Warns if the file itself rules out many of all picks. `counts` has them by reason.
fn warning_on_loss(counts: &BTreeMap<&str, usize>, all: usize) -> Option<Note> {
    let lost = counts.values().sum();
    let told = counts.iter().map(|(reason, count)| match *reason {
        "rejected_in_file" => format!("{count} are marked as rejected"),
        "zero_weight" => format!("{count} have a weight of 0 or a class from 4 on"),
        "no_time" => format!("{count} have no time"),
        _ => format!("{count} have a travel time of 0 or less"),
    });
    let advice = match counts.get("zero_weight").is_some_and(|count| 2 * count > lost) {
        true => {
            " If a column of weights holds classes, of which 0 is the best, set data.weight_is_class = true."
        }
        false => "",
    };
    let told = Vec::from_iter(told).join(", ");
    formats::is_large_loss(lost, all)
        .then(|| Note::warning(format!("{lost} of {all} picks are dropped: {told}.{advice}")))
}

pub(crate) fn reject_row(
    observations: &mut Observations,
    geometry: Option<&Geometry>,
    row: usize,
    reason: &str,
) {
    observations.roles[row] = Role::Rejected;
    let pair = geometry.map(|geometry| geometry.pairs[row]);
    let name = |names: &[String], index: Option<u32>| {
        index.and_then(|index| names.get(index as usize)).cloned().unwrap_or_default()
    };
    observations.dropped.push(Dropped {
        reason: reason.into(),
        set: observations.set_of_row[row],
        line: observations.lines.get(row).copied().unwrap_or_default(),
        event: name(&observations.event_names, pair.map(|pair| pair.event)),
        station: name(&observations.station_names, pair.map(|pair| pair.station)),
    });
}

fn resolve_repeats(
    observations: &mut Observations,
    geometry: &Geometry,
    picks: &[Pick],
    rule: Repeats,
) {
    if geometry.events.len().max(geometry.stations.len()) == geometry.pairs.len() {
        // Each row has an end of its own.
        return;
    }
    let mut losers = Vec::new();
    let mut holders = vec![[None::<u32>; 2]; geometry.stations.len()];
    for_each_event(geometry, |rows| {
        for &row in rows.iter().filter(|&&row| observations.roles[row as usize] == Role::Used) {
            let pair = geometry.pairs[row as usize];
            let holder = &mut holders[pair.station as usize][usize::from(pair.phase == Phase::S)];
            let Some(old) = holder.filter(|&old| geometry.pairs[old as usize].event == pair.event)
            else {
                *holder = Some(row);
                continue;
            };
            // Of two branches, such as Pg and Pn, only the earlier is the first arrival.
            let [new_pick, old_pick] = [row, old].map(|row| picks[row as usize]);
            let branches =
                new_pick.branch != old_pick.branch && new_pick.branch.min(old_pick.branch) > 0;
            let rank = |row: u32| {
                (
                    if branches { 0.0 } else { observations.sigmas[row as usize] },
                    observations.times[row as usize],
                )
            };
            let wins = rule == Repeats::Best && rank(row) < rank(old);
            *holder = Some(if wins { row } else { old });
            losers.push(if wins { old } else { row } as usize);
        }
    });
    if losers.is_empty() {
        return;
    }
    let outcome = match rule {
        Repeats::Best => {
            "of each set, the one with the smallest error is kept, and among equals the earliest"
        }
        Repeats::First => "of each set, the first in the file is kept",
        Repeats::Keep => "all are kept, as repeated measurements",
    };
    let text = format!(
        "{} picks repeat the source, receiver and phase of another: {outcome} (data.repeats).",
        losers.len()
    );
    observations.notes.push(Note::info(text));
    if rule != Repeats::Keep {
        losers
            .into_iter()
            .for_each(|row| reject_row(observations, Some(geometry), row, "repeated"));
    }
}

/// Applies the limits on events to the rows of one data set again, now that some are rejected.
pub(crate) fn reject_poorly_seen(
    observations: &mut Observations,
    geometry: &Geometry,
    settings: &Settings,
    set: u16,
) -> Result<()> {
    if settings.min_picks.is_some() || settings.max_gap.is_some() {
        let reasons = poorly_seen(geometry, settings, |row| {
            observations.set_of_row[row] == set && observations.roles[row] != Role::Rejected
        })?;
        for (row, pair) in geometry.pairs.iter().enumerate() {
            if let (Some(reason), Role::Used) =
                (reasons[pair.event as usize], observations.roles[row])
                && observations.set_of_row[row] == set
            {
                reject_row(observations, Some(geometry), row, reason);
            }
        }
    }
    Ok(())
}

/// Puts the dropped picks in the order of the file, and refuses to go on if they are all there are.
pub(crate) fn conclude(observations: &mut Observations) -> Result<()> {
    observations.dropped.sort_by_key(|dropped| (dropped.set, dropped.line));
    let has_only_differences = observations.dropped.is_empty() && !observations.roles.is_empty();
    if has_only_differences || observations.usable_rows().next().is_some() {
        return Ok(());
    }
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for dropped in &observations.dropped {
        *counts.entry(&dropped.reason).or_default() += 1;
    }
    let counts =
        counts.iter().map(|(reason, count)| format!("{count} {}", reason.replace('_', " ")));
    let warnings = observations.notes.iter().filter(|note| note.warning);
    let warnings: String = warnings.map(|note| format!(" {}", note.text)).collect();
    Err(InputError::in_data(format!(
        "none of the {} picks is usable: {}.{warnings}",
        observations.picks_read,
        Vec::from_iter(counts).join(", ")
    )))
}
