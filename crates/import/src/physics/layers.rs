//! The units of a layered model: those of its velocities, and those of its tops.

use artifact::{Geometry, Note, Observations};
use model::sphere::RADIUS;
use model::statistics::interpolated::median;
use model::statistics::rounded;
use model::{InputError, Layers, LengthUnit, offset};

use super::evidence::MUCH_BETTER;
use super::velocities::ApparentSpeeds;
use crate::Result;
use crate::statistics::sample;

/// No first layer reaches this depth in km, where the rays are too short to see its base.
const THICKEST_LAYER: f64 = 100.0;
/// Interfaces that all lie within this fraction of the median offset from z = 0 make no model of a survey.
const THINNEST_STACK: f64 = 0.005;
/// So many picks judge two readings of the tops.
const PICKS: usize = 200;

/// The layers of P and of S that the setting `key` gives, in the survey's units.
pub(crate) fn checked_layers(
    key: &str,
    (p, s): (Layers, Option<Layers>),
    (geometry, observations): (&Geometry, &Observations),
    notes: &mut Vec<Note>,
) -> Result<(Layers, Option<Layers>)> {
    let (velocities, reach) = (p.velocities().iter().copied(), ApparentSpeeds::REACH_OF_MODEL);
    let (of_velocities, note) = ApparentSpeeds::of(geometry, observations)
        .factor("The layered model", velocities, reach)
        .map_err(|cause| InputError::setting(key, cause))?;
    notes.extend(note);
    let p = scaled(&p, 1.0, of_velocities)?;
    let of_tops = factor_of_tops(key, &p, (geometry, observations), notes)?;
    let s = s.map(|s| scaled(&s, of_tops, of_velocities)).transpose()?;
    Ok((scaled(&p, of_tops, 1.0)?, s))
}

fn scaled(layers: &Layers, of_tops: f64, of_velocities: f64) -> Result<Layers> {
    let times = |values: &[f64], factor: f64| values.iter().map(|value| value * factor).collect();
    Layers::new(times(layers.tops(), of_tops), times(layers.velocities(), of_velocities))
}

/// The first layer reaches up without end, so only the interfaces below it count.
fn factor_of_tops(
    key: &str,
    layers: &Layers,
    (geometry, observations): (&Geometry, &Observations),
    notes: &mut Vec<Note>,
) -> Result<f64> {
    let interfaces = &layers.tops()[1..];
    let Some((&first, &last)) = interfaces.first().zip(interfaces.last()) else { return Ok(1.0) };
    let ends = Vec::from_iter(sample(&geometry.pairs).map(|pair| {
        [geometry.events[pair.event as usize], geometry.stations[pair.station as usize]]
    }));
    // No ray dives deeper below its ends than half its offset.
    let depths = ends.iter().map(|&[a, b]| a[2].max(b[2]) + 0.5 * offset(a, b));
    let deepest = depths.fold(f64::NEG_INFINITY, f64::max);
    // A layer of air or water may end at or above sea level.
    let buried = interfaces.iter().copied().find(|&top| top > 0.0).unwrap_or(first);
    let (unit, size) = (geometry.frame.units.length, first.abs().max(last.abs()));
    let (other, is_suspect, is_impossible) = if unit == LengthUnit::Kilometre {
        let is_impossible = size > RADIUS || buried > deepest.max(THICKEST_LAYER);
        (LengthUnit::Metre, is_impossible || buried > deepest, is_impossible)
    } else {
        let usual = median(ends.iter().map(|&[a, b]| offset(a, b)));
        (LengthUnit::Kilometre, size < THINNEST_STACK * usual, false)
    };
    let factor = other.metres() / unit.metres();
    let gain = match is_suspect {
        true => {
            let converted = scaled(layers, factor, 1.0)?;
            misfit(&converted, geometry, observations) / misfit(layers, geometry, observations)
        }
        false => f64::NAN,
    };
    let found = format!("lie from {} to {} {}", rounded(first, 4), rounded(last, 4), unit.symbol());
    if is_impossible && gain > MUCH_BETTER.powi(-2) {
        return Err(InputError::setting(
            key,
            format!(
                "its layers' tops {found}, far below all rays. They seem to be in metres, but the times fit much worse so. Give them in km, and leave out any layer that is not meant"
            ),
        ));
    } else if is_impossible || gain < MUCH_BETTER.powi(2) {
        notes.push(Note::warning(format!(
            "The layers' tops would {found}, where they mean nothing to the rays, so they are in {}, and are taken so.",
            other.name()
        )));
        return Ok(factor);
    } else if first > deepest && median(ends.iter().map(|[a, b]| a[2].max(b[2]))) < layers.tops()[0]
    {
        notes.push(Note::warning(format!(
            "The layers' tops {found}, below all rays, so the model is its first layer. Tops are depths below sea level."
        )));
    }
    Ok(1.0)
}

/// The median size of the logarithm of observed over predicted time, for the first phase; NaN without travel times.
fn misfit(layers: &Layers, geometry: &Geometry, observations: &Observations) -> f64 {
    let phase = geometry.phases().first().copied();
    let is_timed = |&row: &usize| {
        !observations.measure().is_relative() && Some(geometry.pairs[row].phase) == phase
    };
    let rows = Vec::from_iter(observations.usable_rows().filter(is_timed));
    median(sample(&rows).step_by(sample(&rows).count().div_ceil(PICKS).max(1)).map(|&row| {
        let [source, receiver] = geometry.ends(row);
        (observations.times[row] / layers.first_arrival(source, receiver).1).ln().abs()
    }))
}
