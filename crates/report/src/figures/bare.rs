//! A bare matrix has no map, so its unknowns are drawn in the order of their columns.

use plot::{FULL, Figure, Mark, Pen, Plot, Scale, extent};

use crate::Run;
use crate::fields::FieldRole;
use crate::figure_name::{FigureName, PhaseFigure, RunFigure};
use crate::sampling::sample;

/// Beyond this many unknowns, each stroke spans the values of a run of them.
const MAX_STROKES: usize = 1000;

pub(super) fn solution(run: &Run) -> Figure {
    let model = &run.solution.model;
    let errors = run.errors.as_ref().map(|errors| &errors.std_error);
    let mut caption =
        String::from("Each unknown against its column, counted from 0 as in model.csv.");
    if let Some(errors) = &run.errors {
        caption += &format!(" Bars reach one standard error each way. {}", errors.meaning);
    }
    let sides =
        |i: usize| [-1.0, 1.0].map(|side| model[i] + side * errors.map_or(0.0, |errors| errors[i]));
    Figure::new(RunFigure::Solution, "The solution", caption).panel(FULL, |width| {
        let values = (0..model.len()).flat_map(sides).chain(model.iter().copied());
        let mut plot =
            by_column("", Scale::around("Value of the unknown", values), model.len(), width);
        plot.level(0.0, Pen::GREY.wide(0.7));
        if errors.is_some() {
            plot.lines(strokes(model.len(), sides), Pen::GREY.wide(1.0));
        }
        draw(&mut plot, model, Pen::BLUE);
        plot.finish()
    })
}

pub(super) fn appraisal(run: &Run) -> Option<Figure> {
    use FieldRole::{Ds, DsError, Hits, RayLength, Resolved};
    let mut fields = run.cell_fields();
    fields.retain(|field| !matches!(field.role, Ds | Hits | RayLength | Resolved));
    let rule = run.resolution.iter().map(|resolution| resolution.rule.as_str());
    let words: Vec<_> =
        rule.chain(run.errors.iter().map(|errors| errors.meaning.as_str())).collect();
    let figure =
        Figure::new(run.wave(0).stem(PhaseFigure::Appraisal), "Each unknown", words.join(" "));
    (!fields.is_empty()).then(|| {
        figure.panels(&fields, FULL / 2.0, |field, width| {
            let is_error = field.role == DsError && field.slot == Some(0);
            let title = if is_error { "Standard error" } else { &field.label };
            let y = Scale::around(&field.name, field.values.iter().copied().chain([0.0]));
            let mut plot = by_column(title, y, field.values.len(), width);
            draw(&mut plot, &field.values, Pen::BLUE);
            plot.finish()
        })
    })
}

/// The solutions of several runs in one frame.
pub(super) fn overlaid(runs: &[(&str, &Run)]) -> Figure {
    let models = || runs.iter().map(|(_, run)| &run.solution.model);
    let figure = Figure::new(
        FigureName::OfPhase(PhaseFigure::Variants, 0),
        "The solutions together",
        "Each unknown against its column.",
    );
    figure.panel(FULL, |width| {
        let y = Scale::around("Value of the unknown", models().flatten().copied());
        let mut plot = by_column("", y, models().map(Vec::len).max().unwrap_or(0), width);
        for (index, (name, run)) in runs.iter().enumerate() {
            draw(&mut plot, &run.solution.model, Pen::series(index));
            plot.explain(name, Pen::series(index).wide(5.0), Some(Mark::Dot));
        }
        plot.finish()
    })
}

fn by_column(title: &str, y: Scale, count: usize, width: f64) -> Plot {
    Plot::chart(title, Scale::counting("Column", 0, count.saturating_sub(1)), y, width)
}

fn draw(plot: &mut Plot, values: &[f64], pen: Pen) {
    let pen = pen.solid();
    if values.len() > MAX_STROKES {
        plot.lines(strokes(values.len(), |i| [values[i]; 2]), pen.wide(1.0));
    }
    let points = sample(values.len(), MAX_STROKES).map(|i| [i as f64, values[i]]);
    plot.marks(points, Mark::Dot, pen.wide(if values.len() > 100 { 2.4 } else { 4.5 }));
}

/// Upright strokes that cover the range of each unknown.
fn strokes(count: usize, range: impl Fn(usize) -> [f64; 2]) -> impl Iterator<Item = [[f64; 2]; 2]> {
    let run = count.div_ceil(MAX_STROKES).max(1);
    (0..count).step_by(run).filter_map(move |first| {
        let last = count.min(first + run) - 1;
        Some(extent((first..=last).flat_map(&range))?.map(|y| [0.5 * (first + last) as f64, y]))
    })
}
