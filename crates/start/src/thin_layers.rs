//! A 1-D model as flat layers, in which rays are exact and quick.

use artifact::{Start, Velocity};
use model::statistics::quantiles;
use model::{Axis, Background, InputError, Layers, Point, VelocityModel};

use crate::apply::velocity_at;

/// The thin layers that stand for each interval of the profile.
const LAYERS_PER_INTERVAL: usize = 3;
/// A ray's angle at its source jumps from layer to layer, which displaces neighbouring events from
/// each other. So their depths, and half as much again below, have so many more layers.
const LAYERS_AT_EVENTS: usize = 24;

/// The profile of a start in thin layers, in place of the models of `given`.
pub fn in_layers(
    Start { depths, velocities, .. }: &Start,
    given: &Velocity,
    events: &[Point],
) -> Result<Velocity, InputError> {
    let cut = |[top, bottom]: [f64; 2], count: usize| {
        (0..count).map(move |k| top + (bottom - top) * k as f64 / count as f64)
    };
    let coarse = depths.windows(2).flat_map(|ends| cut([ends[0], ends[1]], LAYERS_PER_INTERVAL));
    let mut tops = Vec::from_iter(coarse.chain(depths.last().copied()));
    if let Some([top, bottom]) = quantiles(events.iter().map(|event| event[2]), [0.02, 0.98])
        && bottom > top
    {
        let span = [top - 0.1 * (bottom - top), bottom + 0.5 * (bottom - top)];
        if tops.iter().filter(|own| (span[0]..span[1]).contains(own)).count() < LAYERS_AT_EVENTS {
            tops.retain(|own| !(span[0]..span[1]).contains(own));
            tops.extend(cut(span, LAYERS_AT_EVENTS).chain([span[1]]));
        }
    }
    tops.sort_by(f64::total_cmp);
    tops.dedup();
    let model = |speeds: &Vec<f64>| sampled(&tops, |depth| velocity_at(depths, speeds, depth));
    Ok(Velocity {
        models: velocities.iter().map(model).collect::<Result<_, _>>()?,
        ..given.clone()
    })
}

/// Layers with a perturbation that changes with depth alone, as layers without one.
pub fn folded(velocity: &Velocity) -> Result<Velocity, InputError> {
    let fold = |model: &VelocityModel| {
        let (Background::Layers(layers), Some(last)) =
            (&model.background, model.perturbations.last())
        else {
            return Ok(model.clone());
        };
        // A thick layer is cut where the perturbation can change.
        let mut tops = layers.tops().to_vec();
        for cell in last.grid.edges(Axis::Z).windows(2) {
            if !layers.tops().iter().any(|top| (cell[0]..cell[1]).contains(top)) {
                tops.push(cell[0].midpoint(cell[1]));
            }
        }
        tops.sort_by(f64::total_cmp);
        let [x, y, _] = last.grid.centre(0);
        sampled(&tops, |depth| 1.0 / model.slowness_at([x, y, depth]))
    };
    Ok(Velocity {
        models: velocity.models.iter().map(fold).collect::<Result<_, _>>()?,
        ..velocity.clone()
    })
}

/// Layers with these tops, each with the velocity at its middle.
fn sampled(tops: &[f64], velocity: impl Fn(f64) -> f64) -> Result<VelocityModel, InputError> {
    let middle = |layer: usize| tops[layer].midpoint(*tops.get(layer + 1).unwrap_or(&tops[layer]));
    let layers = Layers::new(tops.into(), (0..tops.len()).map(middle).map(velocity).collect())?;
    Ok(VelocityModel { background: Background::Layers(layers), ..VelocityModel::uniform(1.0) })
}
