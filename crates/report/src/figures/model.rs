//! The model: maps and sections of each phase, and the truth beside them.

use model::SurveyKind;
use plot::Figure;

use super::atlas::{Annotation, Atlas, View};
use super::cut::Plane;
use super::globe;
use super::map::Map;
use super::scene::Scene;
use crate::fields::{FieldRole, PhaseView};
use crate::figure_name::{FigureName, PhaseFigure};
use crate::kind::source_and_receiver;
use crate::words::short;

pub(super) fn figures(scene: &Scene, atlas: &Atlas) -> Vec<Figure> {
    let mut figures = Vec::new();
    for wave in scene.run.waves() {
        let find = |role| scene.map(wave, &role);
        let (Some(change), Some(velocity)) = (find(FieldRole::Dv), find(FieldRole::Velocity))
        else {
            continue;
        };
        let truth =
            find(FieldRole::TrueDv).map(|truth| beside_truth(scene, atlas, wave, [truth, change]));
        if atlas.is_solid() {
            figures.push(slices(scene, atlas, wave.stem(PhaseFigure::Perturbation), change));
            figures.extend(truth);
            figures.push(velocity_maps(scene, atlas, wave, velocity));
            figures.extend(velocity_sections(scene, atlas, wave, velocity));
        } else {
            let (name, title) = (wave.stem(PhaseFigure::Model), wave.label("The model"));
            figures.push(flat(scene, atlas, name, &title, &[velocity, change]));
            figures.extend(truth);
        }
    }
    for map in &scene.maps {
        let Some(figure) = map.role.spec().figure else { continue };
        let name = FigureName::OfPhase(figure, map.slot.unwrap_or(0));
        figures.push(match atlas.is_solid() {
            true => slices(scene, atlas, name, map),
            false => flat(scene, atlas, name, &map.label, &[map]),
        });
    }
    figures
}

/// What the marks on a panel stand for.
pub(super) fn marks(atlas: &Atlas) -> String {
    let (shots, kind) = (&atlas.geometry.shots, atlas.style.kind);
    let [source, receiver] = source_and_receiver(kind);
    let sources = match (shots.contains(&false), shots.contains(&true)) {
        _ if !kind.is_local() => String::new(),
        (true, true) => ", dots are events and diamonds are shots".into(),
        (true, false) => " and dots are events".into(),
        _ => format!(" and diamonds are {source}s"),
    };
    format!("Triangles are {receiver}s{sources}")
}

/// The scale, the marks and the fading of a figure of the model.
pub(super) fn caption(scene: &Scene, atlas: &Atlas) -> String {
    format!("{} {}. {}", atlas.about_scale(), marks(atlas), scene.fading())
}

fn flat(scene: &Scene, atlas: &Atlas, name: FigureName, title: &str, maps: &[&Map]) -> Figure {
    let (view, figure) = (&atlas.key_view, Figure::new(name, title, caption(scene, atlas)));
    figure.panels(maps, atlas.width(view.plane, maps.len()), |map, width| {
        atlas.panel_with_bar(map, &map.label, view, Annotation::StationsAndEvents, width)
    })
}

fn slices(scene: &Scene, atlas: &Atlas, name: FigureName, map: &Map) -> Figure {
    let mut caption = format!("{} {} {}", atlas.about_scale(), scene.fading(), marks(atlas));
    caption += match atlas.style.kind {
        SurveyKind::Earthquakes | SurveyKind::Crosshole => "; a map has the sources in its layer.",
        _ => ".",
    };
    if !atlas.sections.is_empty() {
        caption += &format!(" Dashed lines mark the sections. {}", about_sections(atlas));
    }
    let figure = Figure::new(name, &map.label, caption);
    atlas.series(figure, map, &atlas.all_views(), Annotation::Everything)
}

/// What the sections show of the survey, and where on the globe they end.
pub(super) fn about_sections(atlas: &Atlas) -> String {
    let mut words =
        format!("Each has the marks within {} {} of it.", short(atlas.reach), atlas.unit());
    let frame = atlas.geometry.frame;
    for (view, letter) in atlas.sections.iter().zip('A'..) {
        if let (Plane::Vertical { from, to }, Some(projection)) = (view.plane, frame.projection()) {
            let name =
                |[x, y]: [f64; 2]| globe::name(projection.to_globe(frame.on_map([x, y, 0.0])));
            let [from, to] = [from, to].map(name);
            words += &format!(" {letter} is at {from}, {letter}′ at {to}.");
        }
    }
    words
}

fn velocity_sections(scene: &Scene, atlas: &Atlas, wave: PhaseView, map: &Map) -> Option<Figure> {
    let (scale, fading) = (atlas.about_scale(), scene.fading());
    let caption = format!("{scale} {fading} {}. {}", marks(atlas), about_sections(atlas));
    let title = format!("{}: sections", map.label);
    let figure = Figure::new(wave.stem(PhaseFigure::VelocitySections), title, caption);
    (!atlas.sections.is_empty())
        .then(|| atlas.series(figure, map, &[&atlas.sections], Annotation::Everything))
}

/// Each map has its own scale, unless the settings fix one.
fn velocity_maps(scene: &Scene, atlas: &Atlas, wave: PhaseView, map: &Map) -> Figure {
    let name = wave.stem(PhaseFigure::VelocityMaps);
    let figure = |scales| {
        Figure::new(name, format!("{}: maps", map.label), format!("{scales} {}", scene.fading()))
    };
    if scene.settings.velocity_range.is_some() && wave.slot == 0 {
        let figure = figure("All layers share one scale.");
        return atlas.series(figure, map, &[&atlas.views], Annotation::Stations);
    }
    let width = atlas.width(atlas.key_view.plane, atlas.views.len());
    let draw = |view: &View, width| atlas.layer_panel(map, view, Annotation::Stations, width);
    figure("Each layer has a colour scale of its own.").panels(&atlas.views, width, draw)
}

fn beside_truth(
    scene: &Scene,
    atlas: &Atlas,
    wave: PhaseView,
    [truth, result]: [&Map; 2],
) -> Figure {
    let caption =
        format!("The data are synthetic. Both are on one colour scale. {}", scene.fading());
    let figure = wave.figure(PhaseFigure::Truth, "The truth beside the result", caption);
    let views: Vec<&View> = [&atlas.key_view].into_iter().chain(&atlas.sections).collect();
    let panels: Vec<_> =
        views.iter().flat_map(|&view| [("Truth", truth, view), ("Result", result, view)]).collect();
    let draw = |&(title, map, view): &(&str, &Map, &View), width| {
        atlas.panel(map, title, view, Annotation::Stations, width)
    };
    figure.panels(&panels, plot::HALF, draw).bar(&result.colours)
}
