//! The selection that has to wait for the reference times, and the held-out share.

use std::collections::HashMap;

use anyhow::Result;
use artifact::Measure;
use artifact::{Geometry, Key, Observations, Role, Stored, Times};
use model::InputError;
use model::statistics::interpolated::median;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::observe::{conclude, reject_poorly_seen, reject_row};
use crate::statistics::sample;
use crate::{Settings, doubts};

/// Keeps the choice of held-out picks apart from all else that is drawn from the same seed.
const HOLD_OUT_STREAM: u64 = u64::from_be_bytes(*b"hold-out");

/// Rejects residuals beyond `max_residual`, warns of a wrong unit, and holds out a seeded share.
/// The key of the result changes only if the role or the error of a row does. Surface waves between one
/// pair of places are held out together.
pub fn screen(
    observations: &Stored<Observations>,
    geometry: Option<&Geometry>,
    reference: &Stored<Times>,
    settings: &Settings,
    seed: u64,
) -> Result<Stored<Observations>> {
    let doubt = geometry.and_then(|_| {
        let rows: Vec<usize> = observations.usable_rows().collect();
        doubts::of_reference(median(
            sample(&rows).map(|&row| observations.times[row] / reference.times[row]),
        ))
    });
    if doubt.is_none()
        && settings.max_residual.or(settings.sigma_share).is_none()
        && settings.hold_out == 0.0
    {
        return Ok(observations.clone());
    }
    let mut screened = Observations::clone(observations);
    screened.notes.extend(doubt);
    if let Some(limit) = settings.max_residual {
        for row in observations.usable_rows() {
            if (observations.times[row] - reference.times[row]).abs() > limit {
                reject_row(&mut screened, geometry, row, "large_residual");
            }
        }
        geometry
            .map_or(Ok(()), |geometry| reject_poorly_seen(&mut screened, geometry, settings))?;
        conclude(&mut screened)?;
    }
    if settings.hold_out > 0.0 {
        hold_out(
            &mut screened,
            geometry.filter(|_| observations.measure() == Measure::SurfaceWaves),
            settings.hold_out,
            seed,
        )?;
    }
    if let Some(share) = settings.sigma_share {
        scale_errors(&mut screened, share, &reference.times);
    }
    let unchanged = screened.roles == observations.roles && settings.sigma_share.is_none();
    let key = if unchanged {
        observations.key
    } else {
        Key::of_value(&("screen", observations.key, &screened.roles, &screened.sigmas))
    };
    Ok(Stored::in_memory(key, screened))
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
fn scale_errors(observations: &mut Observations, share: f64, reference: &[f64]) {
    // Without a floor, a ray of almost no length would outweigh all others.
    let shortest = (1e-2 * median(reference.iter().copied())).max(1e-30);
    let graded = !observations.lines.is_empty();
    for (sigma, time) in observations.sigmas.iter_mut().zip(reference) {
        *sigma = share * time.max(shortest) * if graded { *sigma } else { 1.0 };
    }
    observations.sets.iter_mut().for_each(|set| set.noise_known = true);
}

/// Holds out picks, or with a geometry all picks of some pairs of ends.
fn hold_out(
    observations: &mut Observations,
    by_ends: Option<&Geometry>,
    share: f64,
    seed: u64,
) -> Result<(), InputError> {
    // Each row's leader is the first row with the same ends, in either order.
    let (usable, mut firsts) = (Vec::from_iter(observations.usable_rows()), HashMap::new());
    let leader = |&row: &usize| {
        by_ends.map_or(row, |geometry| {
            let [a, b] = geometry.ends(row).map(|end| end.map(f64::to_bits));
            *firsts.entry([a.min(b), a.max(b)]).or_insert(row)
        })
    };
    let leaders: Vec<usize> = usable.iter().map(leader).collect();
    let mut rows: Vec<usize> =
        usable.iter().zip(&leaders).filter(|(a, b)| a == b).map(|pair| *pair.0).collect();
    let count = (share * rows.len() as f64).round() as usize;
    if count == 0 || count == rows.len() {
        let cause = format!(
            "would hold out {count} of the {} usable picks; some must be held out and some fitted",
            rows.len()
        );
        return Err(InputError::setting("data.hold_out", cause));
    }
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(HOLD_OUT_STREAM);
    for &row in &*rows.partial_shuffle(&mut random, count).0 {
        observations.roles[row] = Role::HeldOut;
    }
    for (row, leader) in usable.into_iter().zip(leaders) {
        observations.roles[row] = observations.roles[leader];
    }
    Ok(())
}
