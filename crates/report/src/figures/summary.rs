//! The one figure of a run that a paper or a client's report prints.

use model::statistics::quantiles;
use model::{Axis, Point, SurveyKind};
use plot::{Colours, Drawing, FULL, Figure, HALF, Mark, NARROW, Palette, Pen, Scale};

use super::atlas::{Annotation, Atlas, View};
use super::cut::Plane;
use super::fit;
use super::map::Map;
use super::model::{about_sections, caption};
use super::profile::{Wadati, velocity_profile};
use super::scene::Scene;
use crate::edges::{around, square};
use crate::fields::FieldRole;
use crate::figure_name::RunFigure;
use crate::sampling::{sample, spread_over};
use crate::words::with_unit;

const MAX_EVENTS: usize = 3000;

pub(super) fn figure(scene: &Scene, atlas: &Atlas) -> Option<Figure> {
    if scene.only_relocates() {
        return Some(relocation(scene, atlas));
    }
    let find = |role| scene.map(scene.run.wave(0), &role);
    let (velocity, change) = (find(FieldRole::Velocity)?, find(FieldRole::Dv)?);
    let figure = Figure::new(RunFigure::Summary, "Summary", caption(scene, atlas));
    let mut figure = match (atlas.style.kind, atlas.is_solid()) {
        (SurveyKind::Earthquakes, true) => earthquakes(scene, atlas, figure, [velocity, change]),
        (SurveyKind::Teleseismic, true) => volume(atlas, figure, change),
        (_, true) => volume(atlas, figure, velocity),
        (_, false) => plane(scene, atlas, figure, velocity),
    };
    if !atlas.sections.is_empty() {
        figure.caption += &format!(" Dashed lines mark the sections. {}", about_sections(atlas));
    }
    if atlas.geography.is_some() {
        figure.caption += " Coastlines are from Natural Earth.";
    }
    Some(figure)
}

/// The name of a section without its ends, which the caption gives.
fn lettered(view: &View) -> View {
    View { plane: view.plane, title: view.title.split(',').next().unwrap_or_default().into() }
}

fn earthquakes(
    scene: &Scene,
    atlas: &Atlas,
    figure: Figure,
    [velocity, change]: [&Map; 2],
) -> Figure {
    let symbol = format!("V{}", scene.run.wave(0).phase().name().to_lowercase());
    let ratio = scene.joint_map(&FieldRole::VpVs).map(|map| (map, "Vp/Vs"));
    let of_change = format!("d{symbol}");
    let maps = Vec::from_iter([(change, of_change.as_str())].into_iter().chain(ratio));
    let resolved = |view: &&View| change.readable(atlas.cut(view.plane).cells()).count();
    let widest = atlas.views.iter().max_by_key(resolved).filter(|_| change.fades);
    let widest = widest.unwrap_or(&atlas.key_view);
    let width = if ratio.is_some() { NARROW } else { HALF };
    let mut figure = figure
        .panels(&maps, width, |(map, title), width| {
            atlas.panel_with_bar(map, title, widest, Annotation::Everything, width)
        })
        .panel(width, |width| {
            let ranges = atlas.cut(atlas.key_view.plane).ranges();
            epicentres(atlas, ranges, Annotation::Located, width)
        });
    let sections = &atlas.sections[..atlas.sections.len().min(2)];
    for (index, view) in sections.iter().enumerate() {
        let maps = [(velocity, symbol.as_str()), ratio.unwrap_or((change, &of_change))];
        figure = figure.panels(&maps, HALF, |(map, title), width| {
            let panel = atlas.panel(map, title, &lettered(view), Annotation::Everything, width);
            // One bar serves a column, unless the panels stand one below another.
            let is_last = index + 1 == sections.len() || width < HALF;
            if is_last { panel.above(&map.colours.bar(width)) } else { panel }
        });
    }
    figure.caption += " The profile has the median of the resolved part of each layer, in a band that holds 80 % of it.";
    figure = figure.panel(HALF, |width| velocity_profile(scene, atlas, width).finish());
    match Wadati::of(scene.exact) {
        Some(wadati) => {
            figure.panel(HALF, |width| wadati.plot(scene.run.time_unit(), width).finish())
        }
        None => figure,
    }
}

/// The network, the epicentres, and the clusters in their planes.
fn relocation(scene: &Scene, atlas: &Atlas) -> Figure {
    let caption = "The velocities were held, and only the events moved. Triangles are stations.";
    let plane = Plane::Level { depth: 0.0 };
    let on_map = |points: &[Point]| Vec::from_iter(points.iter().map(|&[x, y, _]| [x, y]));
    let (events, stations) = (on_map(&atlas.events), on_map(&atlas.geometry.stations));
    let figure = Figure::new(RunFigure::Summary, "Summary", caption).panel(HALF, |width| {
        let ranges = square(around(events.iter().chain(&stations).copied()));
        let mut plot = atlas.frame(plane, "Network", ranges, width);
        atlas.draw_geography(&mut plot, plane);
        atlas.draw_stations(&mut plot, plane);
        let shown = sample(events.len(), MAX_EVENTS).map(|event| events[event]);
        plot.marks(shown, Mark::Dot, Pen::RED.wide(4.0));
        plot.finish()
    });
    let ranges = square(around(events.iter().copied()));
    let figure =
        figure.panel(HALF, |width| epicentres(atlas, ranges, Annotation::StationsAndEvents, width));
    super::planes::figure(scene, atlas).into_iter().fold(figure, Figure::with)
}

/// The events where the inversion has left them, coloured by depth.
fn epicentres(atlas: &Atlas, ranges: [[f64; 2]; 2], annotation: Annotation, width: f64) -> Drawing {
    let plane = atlas.key_view.plane;
    let title = if atlas.run.space().relocates() { "Relocated events" } else { "Events" };
    let mut plot = atlas.frame(plane, title, ranges, width);
    atlas.draw_context(&mut plot, plane, annotation);
    atlas.draw_stations(&mut plot, plane);
    let events =
        sample(atlas.events.len(), MAX_EVENTS).filter(|&event| !atlas.geometry.shots[event]);
    let events = Vec::from_iter(events.map(|event| atlas.events[event]));
    let depths = || events.iter().map(|at| at[2]);
    let ends = quantiles(depths(), [0.02, 0.98]).unwrap_or_default();
    let scale = Scale::between(with_unit("Depth", atlas.unit()), ends);
    let colours = Colours::new(Palette::Purple, scale).showing(depths());
    let size = if events.len() > 400 { 2.6 } else { 4.4 };
    events.iter().for_each(|&[x, y, z]| plot.disc([x, y], size, &colours, z));
    plot.finish().above(&colours.bar(width))
}

/// Three maps and the sections of one field.
fn volume(atlas: &Atlas, figure: Figure, map: &Map) -> Figure {
    let views = Vec::from_iter(spread_over(&atlas.views, 3).enumerate());
    let width = if views.len() == 3 { NARROW } else { HALF };
    let figure = figure.panels(&views, width, |&(index, view), width| {
        let annotation = if index == 0 { Annotation::Located } else { Annotation::Everything };
        match map.role {
            FieldRole::Velocity => atlas.layer_panel(map, view, annotation, width),
            _ => atlas.panel(map, "", view, annotation, width),
        }
    });
    let widths = atlas.sections.iter().map(|view| atlas.width(view.plane, atlas.sections.len()));
    let widest = widths.fold(0.0, f64::max);
    let widths = side_by_side(atlas).filter(|_| widest == HALF);
    let add = |figure: Figure, (index, view): (usize, &View)| {
        figure.panel(widths.map_or(widest, |widths| widths[index]), |width| {
            atlas.panel(map, "", &lettered(view), Annotation::Everything, width)
        })
    };
    atlas.sections.iter().enumerate().fold(figure, add).bar(&map.colours)
}

/// The widths at which two sections fill a row on one scale, unless one would be a sliver.
fn side_by_side(atlas: &Atlas) -> Option<[f64; 2]> {
    const MARGINS: f64 = 74.0;
    let [first, second] = &atlas.sections[..] else { return None };
    let ends = [first, second].map(|view| atlas.cut(view.plane).ranges()[0]);
    let [a, b] = ends.map(|[from, to]| to - from);
    let width = (MARGINS + (FULL - 2.0 * MARGINS) * a / (a + b)).round();
    (NARROW..=FULL - NARROW).contains(&width).then_some([width, FULL - width])
}

/// The velocity of a 2-D grid, and then what tells most about it: its change or the truth, its error, its fit.
fn plane(scene: &Scene, atlas: &Atlas, figure: Figure, velocity: &Map) -> Figure {
    let (view, kind) = (&atlas.key_view, atlas.style.kind);
    let find = |role| scene.map(scene.run.wave(0), &role);
    let error = find(FieldRole::PosteriorVelocityError).or(find(FieldRole::VelocityError));
    let last =
        scene.changes.last().and_then(|maps| maps.first()).zip(scene.run.epoch_names().pop());
    let last = last.map(|(map, epoch)| (map, format!("Change by epoch {epoch}")));
    let curves = fit::travel_times(scene.exact, kind).filter(|_| kind == SurveyKind::Refraction);
    let coverage =
        find(FieldRole::Hits).filter(|_| curves.is_none()).map(|map| (map, "Coverage".into()));
    let truth = find(FieldRole::TrueVelocity).map(|map| (map, "Truth".into()));
    let others =
        last.or(truth).into_iter().chain(error.map(|map| (map, "Error".into()))).chain(coverage);
    let others: Vec<(&Map, String)> = others.take(2).collect();

    let is_map = !atlas.grid.has(Axis::Z);
    let [first, rest] = match (atlas.aspect(view.plane), others.len()) {
        _ if curves.is_some() => [FULL; 2],
        (_, 2) if is_map => [FULL, HALF],
        (1.3.., 1) => [FULL; 2],
        (1.3.., _) => [FULL, HALF],
        (_, 2) => [NARROW; 2],
        _ => [HALF; 2],
    };
    let annotation =
        if view.plane.is_level() { Annotation::Located } else { Annotation::StationsAndEvents };
    let draw = |width| atlas.panel_with_bar(velocity, &velocity.label, view, annotation, width);
    let figure = figure.panel(first, draw).panels(&others, rest, |(map, title), width| {
        atlas.panel_with_bar(map, title, view, Annotation::Stations, width)
    });
    curves.into_iter().fold(figure, Figure::with)
}
