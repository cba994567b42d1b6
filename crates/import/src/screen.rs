//! The selection that has to wait for the reference times, and the held-out picks.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::Result;
use artifact::{Geometry, Key, Measure, Observations, Role, Stored, Times};
use model::InputError;
use model::statistics::interpolated::median;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::observe::{conclude, reject_poorly_seen, reject_row};
use crate::statistics::sample;
use crate::{DataSets, warnings};

/// Keeps the choice of held-out picks apart from all else that is drawn from the same seed.
const HOLD_OUT_STREAM: u64 = u64::from_be_bytes(*b"hold-out");

/// In each data set, warns of a wrong unit, rejects residuals beyond `max_residual`, and holds out a
/// seeded fraction. The key of the result changes only if the role or the error of a row does.
pub fn screen(
    observations: &Stored<Observations>,
    geometry: Option<&Geometry>,
    reference: &Stored<Times>,
    data: &DataSets,
    seed: u64,
) -> Result<Stored<Observations>> {
    let mut screened = Cow::Borrowed(&**observations);
    for (settings, set) in data.iter().zip(0..) {
        let mut screen_set = || {
            let rows = usable_rows(observations, set);
            let ratios = sample(&rows).map(|&row| observations.times[row] / reference.times[row]);
            if let Some(warning) = geometry.and_then(|_| warnings::of_reference(median(ratios))) {
                screened.to_mut().notes.push(data.note_of(set.into(), warning));
            }
            if let Some(limit) = settings.max_residual {
                let screened = screened.to_mut();
                for row in rows {
                    if (observations.times[row] - reference.times[row]).abs() > limit {
                        reject_row(screened, geometry, row, "large_residual");
                    }
                }
                geometry.map_or(Ok(()), |geometry| {
                    reject_poorly_seen(screened, geometry, settings, set)
                })?;
                conclude(screened)?;
            }
            if settings.hold_out > 0.0 {
                let by_ends = geometry.filter(|_| observations.measure() == Measure::SurfaceWaves);
                hold_out(screened.to_mut(), set, by_ends, settings.hold_out, seed)?;
            }
            if let Some(fraction) = settings.sigma_share {
                scale_errors(screened.to_mut(), set, fraction, &reference.times);
            }
            Ok(())
        };
        screen_set().map_err(|fault| data.fault_of(set.into(), fault))?;
    }
    let Cow::Owned(screened) = screened else { return Ok(observations.clone()) };
    let unchanged =
        screened.roles == observations.roles && data.iter().all(|set| set.sigma_share.is_none());
    let key = if unchanged {
        observations.key
    } else {
        Key::of_value(&("screen", observations.key, &screened.roles, &screened.sigmas))
    };
    Ok(Stored::in_memory(key, screened))
}

fn usable_rows(observations: &Observations, set: u16) -> Vec<usize> {
    observations.usable_rows().filter(|&row| observations.set_of_row[row] == set).collect()
}

/// Rejects these rows, each for its reason.
pub fn set_aside(
    observations: &Stored<Observations>,
    geometry: &Geometry,
    rows: &[(u32, String)],
) -> Result<Stored<Observations>> {
    let mut kept = Observations::clone(observations);
    rows.iter()
        .for_each(|(row, reason)| reject_row(&mut kept, Some(geometry), *row as usize, reason));
    conclude(&mut kept)?;
    Ok(Stored::in_memory(Key::of_value(&("set aside", observations.key, rows)), kept))
}

/// Picks from a file hold their class's factor in place of an error. Synthetic ones have no classes.
fn scale_errors(observations: &mut Observations, set: u16, fraction: f64, reference: &[f64]) {
    let Observations { sigmas, set_of_row, sets, lines, .. } = observations;
    let rows = (0..sigmas.len()).filter(|&row| set_of_row[row] == set);
    // Without a floor, a ray of almost no length would outweigh all others.
    let shortest = (1e-2 * median(rows.clone().map(|row| reference[row]))).max(1e-30);
    for row in rows {
        let factor = if lines.is_empty() { 1.0 } else { sigmas[row] };
        sigmas[row] = fraction * reference[row].max(shortest) * factor;
    }
    sets[usize::from(set)].noise_known = true;
}

/// Holds out picks, or with a geometry all picks of some pairs of ends.
fn hold_out(
    observations: &mut Observations,
    set: u16,
    by_ends: Option<&Geometry>,
    fraction: f64,
    seed: u64,
) -> Result<(), InputError> {
    // Each row's leader is the first row with the same ends, in either order.
    let (usable, mut firsts) = (usable_rows(observations, set), HashMap::new());
    let leader = |&row: &usize| {
        by_ends.map_or(row, |geometry| {
            let [a, b] = geometry.ends(row).map(|end| end.map(f64::to_bits));
            *firsts.entry([a.min(b), a.max(b)]).or_insert(row)
        })
    };
    let leaders: Vec<usize> = usable.iter().map(leader).collect();
    let mut rows: Vec<usize> =
        usable.iter().zip(&leaders).filter(|(a, b)| a == b).map(|pair| *pair.0).collect();
    let count = (fraction * rows.len() as f64).round() as usize;
    if count == 0 || count == rows.len() {
        let cause = format!(
            "would hold out {count} of the {} usable picks; some must be held out and some fitted",
            rows.len()
        );
        return Err(InputError::setting("data.hold_out", cause));
    }
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(HOLD_OUT_STREAM + u64::from(set));
    for &row in &*rows.partial_shuffle(&mut random, count).0 {
        observations.roles[row] = Role::HeldOut;
    }
    for (row, leader) in usable.into_iter().zip(leaders) {
        observations.roles[row] = observations.roles[leader];
    }
    Ok(())
}
