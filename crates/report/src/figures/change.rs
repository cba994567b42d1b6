//! The change between the epochs of a repeated survey.

use plot::Figure;

use super::atlas::{Annotation, Atlas};
use super::map::{Map, SIGNIFICANT};
use super::scene::Scene;
use crate::fields::FieldRole;
use crate::figure_name::PhaseFigure;
use crate::sampling::spread_over;

const MAX_PANELS: usize = 12;

pub(super) fn figures(scene: &Scene, atlas: &Atlas) -> Vec<Figure> {
    let names = scene.run.epoch_names();
    let later = Vec::from_iter(1..names.len());
    let epochs = Vec::from_iter(spread_over(&later, MAX_PANELS).copied());
    let Some(first) = names.first() else { return Vec::new() };
    let test = match scene.run.errors {
        Some(_) => format!(
            "A change of less than {SIGNIFICANT} errors is left white, and so is all unless the data call for a change. The errors include what is smeared from elsewhere."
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
        let draw = |&epoch: &usize, width| {
            let (map, title) = (&scene.changes[epoch][kind], format!("Epoch {}", names[epoch]));
            atlas.panel(map, &title, &atlas.key_view, Annotation::Stations, width)
        };
        let figure = Figure::new(name, &map.label, &caption).panels(&epochs, width, draw);
        figure.bar(&scene.changes[names.len() - 1][kind].colours)
    };
    kinds.map(figure).collect()
}
