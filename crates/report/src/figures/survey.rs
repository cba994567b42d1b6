//! The rays, their coverage, and what the inversion did to sources and stations.

use artifact::Role;
use model::statistics::quantiles;
use model::{Axis, Chart, Point, Track};
use plot::{
    Colours, Figure, HALF, Mark, Palette, Pen, Plot, Scale, extent, grouped, round_up, significant,
};

use super::atlas::{Annotation, Atlas};
use super::cut::Plane;
use super::scene::Scene;
use crate::edges::{around, range};
use crate::fields::FieldRole;
use crate::figure_name::{PhaseFigure, RunFigure};
use crate::sampling::sample;
use crate::words::with_unit;

const MAX_RAYS: usize = 500;
const MAX_VERTICES: usize = 32;
const MAX_RELOCATIONS: usize = 2000;

pub(super) fn figures(scene: &Scene, atlas: &Atlas) -> Vec<Figure> {
    let mut figures =
        Vec::from_iter(super::sources::figure(scene).into_iter().chain(rays(scene, atlas)));
    for wave in scene.run.waves() {
        if let Some(map) = scene.map(wave, &FieldRole::Hits) {
            let caption = "The number of rays that cross each cell. Cells with none are blank.";
            let figure = wave.figure(PhaseFigure::Coverage, "Coverage", caption);
            figures.push(atlas.series(figure, map, &atlas.all_views(), Annotation::Stations));
        }
    }
    if scene.exact.space().relocates() {
        figures.extend(relocations(atlas).into_iter().chain(super::planes::figure(scene, atlas)));
    }
    figures.extend(station_terms(atlas));
    figures
}

/// The planes on which the whole survey is projected, each with a title.
fn projections(atlas: &Atlas) -> Vec<(Plane, &'static str)> {
    let side = |axis| Plane::along(axis, [0.0; 3], range(atlas.grid.edges(axis)));
    match Plane::of_flat(atlas.grid) {
        Some(plane) => vec![(plane, "")],
        None => vec![
            (Plane::Level { depth: 0.0 }, "From above"),
            (side(Axis::X), "From the south"),
            (side(Axis::Y), "From the east"),
        ],
    }
}

/// Adds the projections to a figure: the map, and beside it the side views, one above the other.
fn projected(
    atlas: &Atlas,
    figure: Figure,
    draw: impl Fn(Plane, &str, f64) -> Plot + Sync,
) -> Figure {
    let planes = projections(atlas);
    let groups: Vec<_> =
        [&planes[..1], &planes[1..]].into_iter().filter(|group| !group.is_empty()).collect();
    let width = if atlas.is_solid() { HALF } else { atlas.width(planes[0].0, 1) };
    figure.panels(&groups, width, |group, width| {
        let panels = group.iter().map(|&(plane, title)| draw(plane, title, width).finish());
        panels.reduce(|upper, lower| upper.above(&lower)).unwrap_or_default()
    })
}

fn rays(scene: &Scene, atlas: &Atlas) -> Option<Figure> {
    let (geometry, rays) = scene.exact.rays.as_ref()?;
    let rows: Vec<usize> = atlas.run.observations.rows_with(Role::Used).collect();
    let is_distant = scene.exact.observations.measure().is_relative();
    let floor = if is_distant { range(atlas.grid.edges(Axis::Z))[1] } else { f64::INFINITY };
    let of_map = Chart::of_map(geometry.frame).filter(|_| is_distant);
    let chart = atlas.sheet.map(|sheet| sheet.chart).or(of_map);
    let path = |index: usize| {
        let mut track = Track::default();
        rays.track(geometry, rows[index], chart.as_ref(), floor, &mut track);
        let pieces = Vec::from_iter(track.pieces().map(|(ends, _)| ends));
        let mut runs = Vec::from_iter(pieces.chunk_by(|a, b| a[1] == b[0]));
        // Of a teleseism, only the way up to its station is drawn.
        runs.drain(..if is_distant { runs.len().saturating_sub(1) } else { 0 });
        let thinned = |run: &[[Point; 2]]| {
            let starts = run.iter().step_by(run.len().div_ceil(MAX_VERTICES)).map(|ends| ends[0]);
            let kept = starts.chain([run[run.len() - 1][1]]);
            let drawn =
                kept.map(|vertex| atlas.sheet.map_or(vertex, |sheet| sheet.project(vertex)));
            Vec::from_iter(drawn.chain([[f64::NAN; 3]]))
        };
        runs.into_iter().flat_map(thinned).collect()
    };
    let paths: Vec<Vec<Point>> = sample(rows.len(), MAX_RAYS).map(path).collect();
    let count = match rows.len() {
        count @ ..=MAX_RAYS => format!("All {count}"),
        count => format!("A sample of {MAX_RAYS} of the {}", grouped(count)),
    };
    let about_box = if atlas.sheet.is_none() { " The dashed box is the grid." } else { "" };
    let caption = format!("{count} fitted rays. {}.{about_box}", super::model::marks(atlas));
    Some(projected(atlas, Figure::new(RunFigure::Rays, "Rays", caption), |plane, title, width| {
        let [[left, right], [low, high]] = plane.cut(atlas.grid).ranges();
        let outline = [[left, low], [right, low], [right, high], [left, high], [left, low]];
        let points = paths.iter().flatten().chain(&atlas.geometry.stations);
        let points = points.map(|&point| plane.project(point).0);
        let mut plot = atlas.frame(plane, title, around(points.chain(outline)), width);
        if !atlas.is_solid() {
            atlas.draw_ground(&mut plot, plane);
        }
        // Strokes of one path do not add up, so several are needed to show where rays crowd.
        for batch in paths.chunks(paths.len().div_ceil(10).max(1)) {
            let lines = batch.iter().map(|path| path.iter().map(|&point| plane.project(point).0));
            plot.lines(lines, Pen::BLUE.wide(0.5).faint(if paths.len() > 100 { 0.3 } else { 0.7 }));
        }
        atlas.draw_geography(&mut plot, plane);
        plot.lines(atlas.sheet.is_none().then_some(outline), Pen::GREY.wide(0.9).dashed());
        atlas.draw_stations(&mut plot, plane);
        atlas.draw_events(&mut plot, plane, |_| true);
        plot
    }))
}

fn relocations(atlas: &Atlas) -> Option<Figure> {
    let free = atlas.run.space().free_events();
    let ends = |event: u32| [atlas.geometry.events[event as usize], atlas.events[event as usize]];
    let shifts = free.iter().map(|&event| ends(event)).map(|[from, to]| model::distance(from, to));
    let [median, most] = quantiles(shifts, [0.5, 1.0])?
        .map(|shift| format!("{} {}", significant(shift, 2), atlas.unit()));
    let mut caption = format!(
        "Each line runs from the given hypocentre to the new one. {} events moved by {median} in the median, and by {most} at most.",
        grouped(free.len())
    );
    if free.len() > MAX_RELOCATIONS {
        caption += &format!(" A sample of {} is drawn.", grouped(MAX_RELOCATIONS));
    }
    let moves: Vec<_> =
        sample(free.len(), MAX_RELOCATIONS).map(|index| ends(free[index])).collect();
    let grounded = &atlas.run.grounded_events;
    let size = if free.len() > 300 { 2.0 } else { 3.6 };
    let figure = Figure::new(RunFigure::Relocations, "Relocations", caption);
    let figure = projected(atlas, figure, |plane, title, width| {
        let moves = moves.iter().map(|ends| ends.map(|end| plane.project(end).0));
        let mut plot = atlas.frame(plane, title, around(moves.clone().flatten()), width);
        atlas.draw_stations(&mut plot, plane);
        plot.lines(moves.clone(), Pen::INK.wide(0.2 * size));
        plot.marks(moves.map(|[_, to]| to), Mark::Dot, Pen::RED.wide(size));
        if !grounded.is_empty() {
            let held = sample(grounded.len(), MAX_RELOCATIONS)
                .map(|i| plane.project(ends(grounded[i])[1]).0);
            plot.marks(held, Mark::Ring, Pen::BLUE.wide(8.0));
            plot.explain("held at the ground", Pen::BLUE.wide(8.0), Some(Mark::Ring));
        }
        plot
    });
    Some(with_shifts(atlas, figure, Pen::RED.wide(size)))
}

/// Adds the shifts themselves, which are often too short to be seen on a map.
fn with_shifts(atlas: &Atlas, figure: Figure, pen: Pen) -> Figure {
    let (run, unit) = (atlas.run, atlas.unit());
    let all: Vec<_> = run.space().shifts(&run.solution.model).collect();
    let shifts = || sample(all.len(), MAX_RELOCATIONS).map(|index| all[index].1);
    let labels = [("x", unit), ("y", unit), ("depth", unit), ("origin time", run.time_unit())];
    figure.panels(&[[0, 1], [3, 2]], HALF, |parts, width| {
        let [x, y] = parts.map(|part| {
            let (name, unit) = labels[part];
            let values = shifts().flat_map(|shift| [shift[part], -shift[part]]);
            let mut scale = Scale::around(with_unit(&format!("Shift in {name}"), unit), values);
            if part == Axis::Z as usize {
                scale.ends.reverse();
            }
            scale
        });
        let mut plot = Plot::chart("", x, y, width);
        plot.level(0.0, Pen::INK.wide(0.6));
        plot.line(plot.y.ends.map(|y| [0.0, y]), Pen::INK.wide(0.6));
        plot.marks(shifts().map(|shift| parts.map(|part| shift[part])), Mark::Dot, pen);
        plot.finish()
    })
}

fn station_terms(atlas: &Atlas) -> Option<Figure> {
    let (run, stations) = (atlas.run, &atlas.geometry.stations);
    let terms = &run.solution.model[run.space().station_columns()];
    let limit = round_up(extent(terms.iter().map(|term| term.abs()))?[1]);
    let scale = Scale::between(with_unit("Station term", run.time_unit()), [-limit, limit]);
    let colours = Colours::new(Palette::BlueToRed, scale);
    let of_phase = |&phase| run.space().columns_of(model::BlockId::StationDelays(phase));
    let phases = run.space().phases.iter();
    let phases: Vec<_> =
        phases.map(|phase| (phase, &run.solution.model[of_phase(phase)])).collect();
    let (plane, _) = projections(atlas)[0];
    let places = || stations.iter().map(|&station| plane.project(station).0);
    let caption = "The time that is added to every arrival at a station. Late is red.";
    let figure = Figure::new(RunFigure::StationTerms, "Station terms", caption);
    let figure = figure.panels(&phases, HALF, |(phase, terms), width| {
        let mut plot = atlas.frame(plane, phase.name(), around(places()), width);
        for (place, &term) in places().zip(*terms) {
            plot.swatch(place, &colours, term);
        }
        plot.finish()
    });
    Some(figure.bar(&colours))
}
