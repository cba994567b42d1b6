//! The selection that has to wait for the reference times, and the held-out picks.

use std::borrow::Cow;

use anyhow::Result;
use artifact::{Geometry, Key, Observations, Stored, Times};
use model::statistics::interpolated::median;

use crate::hold_out::HoldOut;
use crate::observe::{conclude, reject_poorly_seen, reject_row};
use crate::statistics::sample;
use crate::{DataSets, physics};

/// In each data set, warns of a wrong reference, rejects residuals beyond `max_residual`, and holds out a
/// seeded fraction. The key of the result changes only if the role or the error of a row does.
pub fn screen(
    observations: &Stored<Observations>,
    geometry: Option<&Geometry>,
    reference: &Stored<Times>,
    data: &DataSets,
    hold_out: HoldOut,
) -> Result<Stored<Observations>> {
    let mut screened = Cow::Borrowed(&**observations);
    for (settings, set) in data.iter().zip(0..) {
        let mut screen_set = || {
            let rows = usable_rows(observations, set);
            let ratios = sample(&rows).map(|&row| observations.times[row] / reference.times[row]);
            if let Some(warning) =
                geometry.and_then(|_| physics::warning_of_reference(median(ratios)))
            {
                screened.to_mut().notes.push(data.note_of(set.into(), warning));
            }
            if let Some(limit) = settings.max_residual {
                let screened = screened.to_mut();
                for row in rows {
                    if (observations.times[row] - reference.times[row]).abs() > limit {
                        reject_row(screened, geometry, row, "large_residual");
                        screened.screened_rows.push(row as u32);
                    }
                }
                geometry.map_or(Ok(()), |geometry| {
                    reject_poorly_seen(screened, geometry, settings, set)
                })?;
                conclude(screened)?;
            }
            if settings.hold_out > 0.0 && observations.has_picks() {
                hold_out.draw(screened.to_mut(), set, settings.hold_out)?;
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
    kept.screened_rows.extend(rows.iter().map(|(row, _)| row));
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
