//! How far to trust each cell: resolution, errors, recovery tests and kernels.

use artifact::{Kernel, Quantity, Recovery};
use model::Axis;
use plot::{Figure, HALF, Mark, NARROW, Pen, Plot, Scale, significant};

use super::atlas::{Annotation, Atlas, View};
use super::map::Map;
use super::scene::Scene;
use crate::Run;
use crate::fields::{FieldRole, PhaseView, Side};
use crate::figure_name::{FigureName, MAX_KERNEL_POINTS, PhaseFigure};
use crate::sampling::spread_over;
use crate::words::{place_name, with_unit};

pub(super) fn figures(scene: &Scene, atlas: &Atlas) -> Vec<Figure> {
    let run = scene.run;
    let mut figures = Vec::new();
    for wave in run.waves() {
        let mut add = |stem, role, caption: String| {
            let Some(map) = scene.map(wave, &role) else { return };
            let figure = Figure::new(wave.stem(stem), &map.label, caption);
            figures.push(atlas.series(figure, map, &atlas.all_views(), Annotation::Stations));
        };
        if let Some(resolution) = &run.resolution {
            let meaning = "The share of a cell's own anomaly that the inversion returns to it.";
            let caption =
                format!("{meaning} {} The thin line encloses those cells.", resolution.rule);
            add(PhaseFigure::Resolution, FieldRole::Resolution, caption);
        }
        if let Some(errors) = &run.errors {
            let warning =
                "A small error in such a cell means only that the regularisation holds it still.";
            let caption = format!("{} {} {warning}", errors.meaning, scene.fading());
            add(PhaseFigure::Errors, FieldRole::DvError, caption);
        }
        figures.extend(recoveries(scene, atlas, wave));
        figures.extend(further(scene, atlas, wave));
    }
    figures.extend(kernels(atlas, None, ""));
    figures
}

fn recoveries(scene: &Scene, atlas: &Atlas, wave: PhaseView) -> Vec<Figure> {
    let tests = scene.run.resolution.iter().flat_map(|resolution| &resolution.recoveries);
    let figure = |(test, number): (&Recovery, usize)| {
        let name = &test.name;
        let [input, output] = [Side::Input, Side::Output]
            .map(|side| scene.map(wave, &FieldRole::TestDv(name.clone(), side)));
        let (input, output) = (input?, output?);
        let views = views_of_pattern(atlas, input);
        let width = atlas.width(atlas.key_view.plane, 2 * views.len());
        // Each input stands above what becomes of it where the rows are full, and else beside it.
        let columns = if width == NARROW && views.len().is_multiple_of(3) { 3 } else { 1 };
        let width = if columns == 3 { width } else { width.max(HALF) };
        let mut panels = Vec::new();
        for row in views.chunks(columns) {
            panels.extend(row.iter().map(|view| ("Input", input, view)));
            panels.extend(row.iter().map(|view| ("Recovered", output, view)));
        }
        let caption = "A known pattern, and what the same rays, solver and settings make of it. \
                       Where it does not come back, features of its size cannot be believed.";
        let bar = |map: &Map, label: &str| {
            let mut colours = map.colours.clone();
            colours.scale.label = with_unit(&wave.label(label), "%");
            colours
        };
        let stem = FigureName::of_test(test, number, wave.slot);
        let figure = Figure::new(stem, wave.label(&format!("Test of {name}")), caption);
        let draw = |&(title, map, view): &(&str, &Map, &View), width| {
            atlas.panel(map, title, view, Annotation::Stations, width)
        };
        let figure = figure.panels(&panels, width, draw);
        Some(if input.limit() == output.limit() {
            figure.bar(&bar(output, "Velocity perturbation"))
        } else {
            figure
                .bar(&bar(input, "Velocity perturbation put in"))
                .bar(&bar(output, "Velocity perturbation recovered"))
        })
    };
    tests.zip(1..).filter_map(figure).collect()
}

/// The usual maps if each holds some of a test's pattern, or else maps of layers that do.
fn views_of_pattern(atlas: &Atlas, input: &Map) -> Vec<View> {
    let holds_some = |view: &View| {
        atlas.cut(view.plane).cells().any(|cell| input.values[cell].abs() > 0.1 * input.limit())
    };
    if !atlas.is_solid() || atlas.views.iter().all(holds_some) {
        return atlas.views.clone();
    }
    let depths = atlas.grid.edges(Axis::Z).windows(2).map(|ends| 0.5 * (ends[0] + ends[1]));
    let shown = depths.filter(|&depth| atlas.window.spans(Axis::Z, depth));
    let views: Vec<View> =
        shown.filter_map(|depth| atlas.level(depth).ok()).filter(holds_some).collect();
    if views.is_empty() { atlas.views.clone() } else { spread_over(&views, 3).cloned().collect() }
}

/// Whatever else the two stages have computed for each cell.
fn further(scene: &Scene, atlas: &Atlas, wave: PhaseView) -> Option<Figure> {
    let run = scene.run;
    let fields = run.resolution.iter().flat_map(|resolution| &resolution.fields);
    let fields = fields.chain(run.errors.iter().flat_map(|errors| &errors.fields));
    let roles = fields.map(FieldRole::of_stored).filter(|role| *role != FieldRole::Resolution);
    let joint = |role: &FieldRole| scene.joint_map(role).filter(|_| wave.slot == 0);
    let maps: Vec<&Map> =
        roles.filter_map(|role| scene.map(wave, &role).or_else(|| joint(&role))).collect();
    let columns: Vec<_> = maps.iter().map(|map| map.name.as_str()).collect();
    let caption = format!("The columns {} of model.csv. {}", columns.join(", "), scene.fading());
    let figure = wave.figure(PhaseFigure::Appraisal, "Further measures", caption);
    let view = &atlas.key_view;
    (!maps.is_empty()).then(|| {
        figure.panels(&maps, atlas.width(view.plane, maps.len()), |map, width| {
            // A 2-D grid's view has no title, and the panel's letter needs the line of one.
            let title = if atlas.is_solid() { "" } else { &map.label };
            atlas.panel_with_bar(map, title, view, Annotation::Stations, width)
        })
    })
}

/// A figure for each point at which kernels were computed. A variant's are set apart by its
/// number and by `owner`.
pub(super) fn kernels(atlas: &Atlas, variant: Option<usize>, owner: &str) -> Vec<Figure> {
    let (all, mut points) = (atlas.run.kernels(), Vec::new());
    for kernel in all {
        if !points.contains(&kernel.point) {
            points.push(kernel.point);
        }
    }
    let figure = |(&point, number): (&model::Point, usize)| {
        let here: Vec<&Kernel> = all.iter().filter(|kernel| kernel.point == point).collect();
        let mut caption = String::from(
            "A kernel shows which cells the estimate at the ring averages; a response, how an anomaly there is smeared.",
        );
        caption.extend(here.iter().filter_map(|kernel| facts(atlas.run, kernel)));
        if number == MAX_KERNEL_POINTS && points.len() > MAX_KERNEL_POINTS {
            caption += &format!(" Only the first {number} of {} points are drawn.", points.len());
        }
        let title = format!("Kernels at {}{owner}", place_name(atlas.run, point));
        let figure = Figure::new(FigureName::Kernels { point: number, variant }, title, caption);
        let maps: Vec<Map> = here.iter().map(|kernel| Map::kernel(atlas.run, kernel)).collect();
        let curves: Vec<_> = here.into_iter().filter(|kernel| kernel.trade_off.len() > 1).collect();
        let view = atlas.level(point[2]).unwrap_or_else(|_| atlas.key_view.clone());
        let section = atlas.is_solid().then(|| atlas.section(atlas.window.across(Axis::X, point)));
        let width = atlas.width(view.plane, maps.len() + curves.len());
        let figure = figure.panels(&maps, width, |map, width| {
            let mut panel = atlas.panel(map, &map.label, &view, Annotation::Stations, width);
            if let Some(section) = &section {
                panel = panel.above(&atlas.panel(map, "", section, Annotation::Stations, width));
            }
            panel.above(&map.colours.bar(width))
        });
        figure.panels(&curves, width.clamp(NARROW, HALF), |kernel, width| {
            trade_off(atlas.run, kernel, width).finish()
        })
    };
    points.iter().zip(1..=MAX_KERNEL_POINTS).map(figure).collect()
}

fn facts(run: &Run, kernel: &Kernel) -> Option<String> {
    let facts = [
        ("width", kernel.width, Quantity::Length),
        ("local average", kernel.average, Quantity::Slowness),
        ("standard deviation", kernel.deviation, Quantity::Slowness),
    ];
    let known = facts.into_iter().filter_map(|(name, value, quantity)| {
        Some(format!("{name} {} {}", significant(value?, 3), run.unit(quantity)))
    });
    let known: Vec<_> = known.collect();
    (!known.is_empty()).then(|| format!(" {}: {}.", kernel.label, known.join(", ")))
}

fn trade_off(run: &Run, kernel: &Kernel, width: f64) -> Plot {
    let drawn = kernel.width.zip(kernel.deviation).map(<[f64; 2]>::from);
    let points = kernel.trade_off.iter().copied().chain(drawn);
    let x_label = with_unit("Width of the kernel", &run.unit(Quantity::Length));
    let y_label = with_unit("Standard deviation", &run.unit(Quantity::Slowness));
    let x = Scale::around(x_label, points.clone().map(|[width, _]| width));
    let y = Scale::logarithmic(y_label, points.map(|[_, deviation]| deviation));
    let mut plot = Plot::chart("Trade-off curve", x, y, width);
    plot.line(kernel.trade_off.iter().copied(), Pen::BLUE);
    plot.marks(kernel.trade_off.iter().copied(), Mark::Dot, Pen::BLUE.wide(4.0));
    if drawn.is_some() {
        plot.marks(drawn, Mark::Ring, Pen::RED.wide(9.0));
        plot.explain(&kernel.label, Pen::RED.wide(9.0), Some(Mark::Ring));
    }
    plot
}
