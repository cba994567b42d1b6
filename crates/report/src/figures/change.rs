//! The change between the epochs of a repeated survey.

use plot::Figure;

use super::atlas::{Overlay, spread_over};
use super::{Atlas, Map, Scene};
use crate::fields::{CellField, FieldRole};
use crate::figure_name::PhaseFigure;
use crate::{Run, Settings};

/// A change is significant beyond so many errors, which chance passes once in twenty times.
const SIGNIFICANT: f64 = 1.96;
const MOST_PANELS: usize = 12;

/// For each epoch and each phase, the change where it is significant, and then its error. Each kind
/// has one scale for all epochs.
pub(super) fn maps_of(run: &Run, settings: &Settings) -> Vec<Vec<Map>> {
    let of_epoch = |epoch: usize| {
        let of_wave = |wave: crate::fields::Wave| {
            let mut fields = wave.change(epoch);
            if let [CellField { values, label, .. }, errors] = &mut fields[..] {
                let chance = values
                    .iter_mut()
                    .zip(&errors.values)
                    .filter(|(change, error)| change.abs() <= SIGNIFICANT * **error);
                chance.for_each(|(change, _)| *change = 0.0);
                *label += ", where significant";
            }
            let trusted = wave.trusted().into();
            Vec::from_iter(
                fields
                    .into_iter()
                    .map(|field| Map::new(run, field, Some(Clone::clone(&trusted)), settings.fade)),
            )
        };
        Vec::from_iter(run.waves().flat_map(of_wave))
    };
    let mut maps = Vec::from_iter((0..run.epoch_names().len()).map(of_epoch));
    for kind in 0..maps.first().map_or(0, Vec::len) {
        let shown = maps
            .iter()
            .map(|own| &own[kind])
            .filter(|map| map.values.iter().any(|value| value.abs() > 0.0));
        let limit = shown.map(Map::limit).reduce(f64::max).unwrap_or(1.0);
        for map in maps.iter_mut().map(|own| &mut own[kind]) {
            map.set_ends([if map.role == FieldRole::Change { -limit } else { 0.0 }, limit]);
        }
    }
    maps
}

pub(super) fn figures(scene: &Scene, atlas: &Atlas) -> Vec<Figure> {
    let names = scene.run.epoch_names();
    let later = Vec::from_iter(1..names.len());
    let epochs = Vec::from_iter(spread_over(&later, MOST_PANELS).copied());
    let Some(first) = names.first() else { return Vec::new() };
    let test = match scene.run.errors {
        Some(_) => format!(
            "A change of less than {SIGNIFICANT} errors is left white; noise alone passes that in one cell of twenty."
        ),
        None => "No errors were computed, so noise shows too.".into(),
    };
    let caption = format!(
        "Since the first epoch, {first}, which the other figures show. {test} {}",
        scene.fading()
    );
    let kinds =
        scene.changes[0].iter().enumerate().filter(|(_, map)| map.role == FieldRole::Change);
    let figure = |(kind, map): (usize, &Map)| {
        let name = scene.run.wave(map.slot.unwrap_or(0)).stem(PhaseFigure::Change);
        let width = atlas.width(atlas.key_view.plane, epochs.len());
        let figure =
            Figure::new(name, &map.label, &caption).panels(&epochs, width, |&epoch, width| {
                let title = format!("Epoch {}", names[epoch]);
                atlas.panel(
                    &scene.changes[epoch][kind],
                    &title,
                    &atlas.key_view,
                    Overlay::Stations,
                    width,
                )
            });
        figure.bar(&scene.changes[names.len() - 1][kind].colours)
    };
    kinds.map(figure).collect()
}
