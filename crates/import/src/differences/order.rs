//! The order of the two events in cross-correlation times. GrowClust takes either, and its file does not
//! say which.

use std::collections::{BTreeMap, BTreeSet};

use artifact::{DifferenceKind, Differences, Geometry, Note, Observations, Role};
use model::statistics::interpolated::{median, quantile};
use model::statistics::rounded;
use model::{InputError, Phase, Units, distance};

use crate::statistics::correlation;

/// Standard scores of the agreement with the hypocentres: beyond the first it is certain, and the second
/// is too much to pass over.
const CERTAIN: f64 = 2.5;
const DOUBTFUL: f64 = 1.0;
/// A usual Vp/Vs.
const VP_VS: f64 = 1.75;
/// In m/s. The errors of a catalogue may be many times the distances between its events.
const POSSIBLE_SPEEDS: std::ops::Range<f64> = 30.0..500e3;

type Patterns = BTreeMap<[u32; 2], Vec<[f64; 2]>>;

/// Reverses the cross-correlation times of the file that begins at row `first`, if they are event 2 less
/// event 1: as `reversed` says, or else the picks, or else the hypocentres.
pub(super) fn settle(
    found: &mut Differences,
    (file, first): (u32, usize),
    (geometry, observations): (&Geometry, &Observations),
    reversed: Option<bool>,
) -> Result<(), InputError> {
    let is_correlation = |&row: &usize| found.kinds[row] == DifferenceKind::Correlation;
    let rows = Vec::from_iter((first..found.rays.len()).filter(is_correlation));
    let subject = format!("cross-correlation times of file {file} in data.differential");
    let (disagrees, witness) = match disagree_with_picks(found, &rows, observations) {
        _ if rows.is_empty() => return Ok(()),
        Some(disagrees) => (disagrees, "the picks' differences"),
        None => {
            let patterns = patterns(found, &rows, geometry);
            check_speed(&patterns, geometry.frame.units)?;
            let score = agreement(&patterns);
            if reversed.is_none() && (-CERTAIN..-DOUBTFUL).contains(&score) {
                let cause = format!(
                    "is missing: the {subject} seem to be event 2 less event 1, but the hypocentres cannot prove it. Set true if they are, as with GrowClust's tdif_fmt 21, and else false"
                );
                return Err(InputError::setting("data.reversed", cause));
            } else if reversed.is_none() && (-DOUBTFUL..CERTAIN).contains(&score) {
                found.notes.push(Note::warning(format!(
                    "The {subject} are taken as event 1 less event 2, as in dt.cc. The hypocentres cannot confirm that, and the other order would mirror each cluster: data.reversed decides it."
                )));
            }
            (score < -CERTAIN, "what the hypocentres predict")
        }
    };
    if reversed.unwrap_or(disagrees) {
        rows.iter().for_each(|&row| found.times[row] = -found.times[row]);
    }
    let start = format!("The {subject} have the opposite sign to {witness}");
    found.notes.extend(match reversed {
        None if disagrees => Some(Note::warning(format!(
            "{start}, so they are taken as event 2 less event 1. data.reversed decides it."
        ))),
        Some(false) if disagrees => Some(Note::warning(format!("{start}. Check data.reversed."))),
        _ => None,
    });
    Ok(())
}

/// A test of the signs against those of the picks' differences; none if no time has both its picks.
fn disagree_with_picks(
    found: &Differences,
    rows: &[usize],
    observations: &Observations,
) -> Option<bool> {
    let picked = |ray: u32| {
        let is_used = observations.roles.get(ray as usize) == Some(&Role::Used);
        is_used.then(|| observations.times[ray as usize])
    };
    let product = |&row: &usize| {
        let [first, second] = found.rays[row];
        Some(found.times[row] * (picked(first)? - picked(second)?))
    };
    let signs = rows.iter().filter_map(product).filter(|product| *product != 0.0);
    let (count, sum) =
        signs.fold((0f64, 0.0), |(n, sum), product| (n + 1.0, sum + product.signum()));
    // Differences that share a pick are not independent, so chance alone gives more than √count.
    (count > 0.0).then(|| -sum > (5.0 * count.sqrt()).max(0.1 * count))
}

/// For each pair of events, the difference of the lengths of its rays as P, and that of their times.
fn patterns(found: &Differences, rows: &[usize], geometry: &Geometry) -> Patterns {
    let mut patterns = Patterns::new();
    for &row in rows {
        let [first, second] = found.rays[row].map(|ray| geometry.pairs.get(ray as usize));
        let Some((first, second)) = first.zip(second) else { continue };
        let [from, other] = found.rays[row].map(|ray| geometry.ends(ray as usize));
        let gain = distance(from[0], from[1]) - distance(other[0], other[1]);
        let point = [gain * if first.phase == Phase::S { VP_VS } else { 1.0 }, found.times[row]];
        patterns.entry([first.event, second.event]).or_default().push(point);
    }
    patterns.retain(|_, points| points.len() > 2);
    patterns
}

/// The standard score of the correlation between times and lengths. Each pair counts from its own mean, which
/// holds its origin times, and alike, so that a few far pairs do not rule. Only the events' places are independent.
fn agreement(patterns: &Patterns) -> f64 {
    let correlations = patterns.values().map(|points| correlation(points));
    let sum: f64 = correlations.filter(|own| own.is_finite()).sum();
    let places = BTreeSet::from_iter(patterns.keys().flatten()).len().saturating_sub(1);
    sum / patterns.len().max(1) as f64 * (3.0 * places as f64).sqrt()
}

/// Refuses times that cannot belong to the distances between their events.
fn check_speed(patterns: &Patterns, units: Units) -> Result<(), InputError> {
    let speeds = patterns.values().map(|points| {
        let [lengths, times] = [0, 1].map(|axis| {
            let values = || points.iter().map(|point| point[axis]);
            quantile(values(), 0.75) - quantile(values(), 0.25)
        });
        lengths / times
    });
    let speed = median(speeds.filter(|speed| speed.is_normal()));
    if speed.is_nan() || POSSIBLE_SPEEDS.contains(&(speed * units.metres_per_second())) {
        return Ok(());
    }
    let cause = format!(
        "its times and the distances between the events give a speed of {} {}. It seems that a unit is wrong: see data.units, and any unit in a column's name",
        rounded(speed, 2),
        units.velocity()
    );
    Err(InputError::setting("data.differential", cause))
}
