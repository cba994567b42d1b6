//! How the inversion went: the choice of λ, convergence, passes and the spectrum.

use artifact::{Iterate, LambdaPoint, Stop, Sweep};
use plot::{Drawing, Figure, HALF, Legend, Mark, NARROW, Pen, Plot, Scale, significant};

use crate::Run;
use crate::figure_name::RunFigure;
use crate::words::{capitalised, short, with_unit};

type Points = Vec<[f64; 2]>;

pub(super) fn figures(run: &Run) -> Vec<Figure> {
    let runs = [("", run)];
    let sweep = run.sweep.as_ref().map(|swept| sweep(swept));
    let convergence = convergence(RunFigure::Convergence, "Convergence", &runs);
    let spectrum = spectrum(RunFigure::Spectrum, &runs);
    [choice(run), sweep, convergence, passes(run), spectrum].into_iter().flatten().collect()
}

/// Misfit, roughness and validation error against λ, and the L-curve.
pub(crate) fn sweep(sweep: &Sweep) -> Figure {
    let scored = sweep.curve.iter().filter(|point| point.score.is_finite());
    let best = scored.min_by(|a, b| a.score.total_cmp(&b.score));
    let mut caption = String::from("Each dot is one inversion.");
    if let Some(best) = best {
        let lambda = significant(best.lambda, 3);
        caption += &format!(" The ring marks the least validation error, at λ = {lambda}.");
    }
    let unfinished =
        sweep.curve.iter().zip(&sweep.stops).filter(|(_, stop)| **stop != Stop::Converged);
    let curve = LambdaCurve {
        points: &sweep.curve,
        score_label: &sweep.score_label,
        marked: best.map(|best| (*best, "least validation error")),
        unfinished: unfinished.map(|(point, _)| *point).collect(),
    };
    let figure = Figure::new(RunFigure::Sweep, "The sweep of λ", caption);
    curve.draw(figure, &[Pair::Misfit, Pair::Roughness, Pair::Score, Pair::LCurve], HALF)
}

fn choice(run: &Run) -> Option<Figure> {
    let (lambda, choice) = (run.solution.lambda, run.solution.choice.as_ref()?);
    let curve = LambdaCurve {
        points: &choice.curve,
        score_label: &choice.score_label,
        marked: Some((on_curve(&choice.curve, lambda)?, "chosen")),
        unfinished: Vec::new(),
    };
    let figure = Figure::new(RunFigure::Lambda, "The choice of λ", &choice.reason);
    Some(curve.draw(figure, &[Pair::Score, Pair::Misfit, Pair::LCurve], NARROW))
}

/// The point of a curve at a λ, which a rule may have chosen between two of its trials.
fn on_curve(curve: &[LambdaPoint], lambda: f64) -> Option<LambdaPoint> {
    let after = curve.partition_point(|point| point.lambda < lambda);
    let (a, b) = (curve.get(after.saturating_sub(1))?, curve.get(after).or(curve.last())?);
    let fraction = (lambda / a.lambda).ln() / (b.lambda / a.lambda).ln();
    let between = |a: f64, b: f64| match fraction.is_finite() {
        true if a > 0.0 && b > 0.0 => a * (b / a).powf(fraction),
        true => a + fraction * (b - a),
        false => b,
    };
    let [chi2, roughness] = [between(a.chi2, b.chi2), between(a.roughness, b.roughness)];
    Some(LambdaPoint { lambda, chi2, roughness, score: between(a.score, b.score) })
}

struct LambdaCurve<'a> {
    points: &'a [LambdaPoint],
    score_label: &'a str,
    marked: Option<(LambdaPoint, &'static str)>,
    unfinished: Vec<LambdaPoint>,
}

/// What is drawn against what.
#[derive(Clone, Copy)]
enum Pair {
    Misfit,
    Roughness,
    Score,
    LCurve,
}

impl LambdaCurve<'_> {
    fn draw(&self, figure: Figure, pairs: &[Pair], width: f64) -> Figure {
        let (unfinished, marked) = (Pen::INK.wide(8.0), Pen::RED.wide(10.0));
        let mut legend = Legend::default();
        if let Some((point, meaning)) = &self.marked {
            let label = format!("{meaning}: λ = {}", significant(point.lambda, 3));
            legend.add(&label, marked, Some(Mark::Ring));
        }
        if !self.unfinished.is_empty() {
            legend.add("not converged", unfinished, Some(Mark::Triangle));
        }
        figure.legend(&legend).panels(pairs, width, |&pair, width| {
            let (title, [x, y]) = match pair {
                Pair::Misfit => ("Misfit", ["λ", "χ²"]),
                Pair::Roughness => ("Roughness", ["λ", "Norm that λ multiplies"]),
                Pair::Score => (self.score_label, ["λ", "Score"]),
                Pair::LCurve => ("L-curve", ["χ²", "Norm that λ multiplies"]),
            };
            let at = |point: &LambdaPoint| match pair {
                Pair::Misfit => [point.lambda, point.chi2],
                Pair::Roughness => [point.lambda, point.roughness],
                Pair::Score => [point.lambda, point.score],
                Pair::LCurve => [point.chi2, point.roughness],
            };
            let points = self.points.iter().map(at);
            let x = Scale::logarithmic(x, points.clone().map(|[x, _]| x));
            let ys = points.clone().map(|[_, y]| y);
            // A score such as a curvature changes its sign.
            let y = if ys.clone().any(|y| y < 0.0) {
                Scale::around(y, ys)
            } else {
                Scale::logarithmic(y, ys)
            };
            let mut plot = Plot::chart(capitalised(title), x, y, width);
            plot.line(points.clone(), Pen::BLUE);
            plot.marks(points, Mark::Dot, Pen::BLUE.wide(4.0));
            plot.marks(self.unfinished.iter().map(at), Mark::Triangle, unfinished);
            plot.marks(self.marked.iter().map(|(point, _)| at(point)), Mark::Ring, marked);
            plot.finish()
        })
    }
}

/// χ², the misfit R and the distance to the truth by iteration, a curve for each run.
pub(super) fn convergence(name: RunFigure, title: &str, runs: &[(&str, &Run)]) -> Option<Figure> {
    type Measure = fn(&Iterate, &Iterate) -> Option<f64>;
    let histories = || runs.iter().map(|(_, run)| &run.solution.history);
    let longest = histories().map(Vec::len).max().filter(|&length| length > 1)? - 1;
    let chi2: (_, Measure) = match runs.len() {
        1 => ("χ²", |_, now| Some(now.chi2)),
        _ => ("χ² over that at the start", |start, now| Some(now.chi2 / start.chi2)),
    };
    // Several χ² are told apart at the top of their range, on a linear axis. R shows the bottom.
    let mut measures =
        vec![("Fit", chi2, runs.len() > 1), ("Misfit", ("R", |_, now| Some(now.misfit)), false)];
    if histories().flatten().any(|iterate| iterate.distance.is_some()) {
        measures.push(("Distance to the truth", ("d1", |_, now| now.distance), false));
    }
    let mut caption = String::from(
        "χ² is the sum of the squared weighted residuals, and R their norm over that at the start.",
    );
    if runs.iter().any(|(_, run)| !run.passes.is_empty()) {
        caption += " The curves are those of the last pass.";
    }
    if runs.iter().any(|(_, run)| run.is_robust()) {
        caption += " The curve of a robust fit jumps where it weighs the picks anew.";
    }
    let width = if measures.len() == 3 { NARROW } else { HALF };
    // A logarithmic axis has no room for the start.
    let first = usize::from(longest > 100);
    let figure = Figure::new(name, title, caption);
    let figure = figure.panels(&measures, width, |&(title, (label, measure), linear), width| {
        let curve = |history: &[Iterate]| {
            let point = |i: usize| Some([i as f64, measure(&history[0], &history[i])?]);
            thinned(history.len()).skip(first).filter_map(point).collect()
        };
        let curves: Vec<(&str, Points)> = histories().map(|history| ("", curve(history))).collect();
        let ys = curves.iter().flat_map(|(_, points)| points).map(|[_, y]| *y);
        let x = match first {
            0 => Scale::counting("Iteration", 0, longest),
            _ => Scale::logarithmic("Iteration", [1.0, longest as f64]),
        };
        let y = if linear { Scale::around(label, ys) } else { Scale::logarithmic(label, ys) };
        with_curves(Plot::chart(title, x, y, width), &curves)
    });
    let mut legend = Legend::default();
    for (index, (name, _)) in runs.iter().enumerate() {
        legend.add(name, Pen::series(index), None);
    }
    Some(if runs.len() > 1 { figure.legend(&legend) } else { figure })
}

/// The singular values of each run that has found some.
pub(super) fn spectrum(name: RunFigure, runs: &[(&str, &Run)]) -> Option<Figure> {
    let curve =
        |values: &[f64]| thinned(values.len()).map(|i| [(i + 1) as f64, values[i]]).collect();
    let curves: Vec<(&str, Points)> =
        runs.iter().map(|(name, run)| (*name, curve(&run.solution.singular_values))).collect();
    let counts = runs.iter().map(|(_, run)| run.solution.singular_values.len());
    let count = counts.max().filter(|&count| count > 0)?;
    let caption =
        "The singular values of the weighted matrix that the solver found, largest first.";
    Some(Figure::new(name, "Spectrum", caption).panel(HALF, |width| {
        let values = curves.iter().flat_map(|(_, points)| points).map(|[_, y]| *y);
        let y = Scale::logarithmic("Singular value", values);
        with_curves(Plot::chart("", Scale::counting("Number", 1, count), y, width), &curves)
    }))
}

fn passes(run: &Run) -> Option<Figure> {
    let last = run.passes.len().checked_sub(1)?;
    let steps: Vec<_> = run.passes[1..].iter().map(|pass| short(pass.step)).collect();
    let mut caption =
        String::from("Along rays retraced in each pass's model. Pass 0 is the start.");
    if run.passes[1..].iter().any(|pass| pass.step != 1.0) {
        caption +=
            &format!(" The shares of the linear step that were taken: {}.", steps.join(", "));
    }
    let rms = Vec::from_iter(run.passes.iter().map(|pass| pass.rms));
    let measures = [
        (with_unit("RMS residual", run.time_unit()), rms),
        ("Objective".into(), run.passes.iter().map(|pass| pass.objective).collect()),
    ];
    let figure = Figure::new(RunFigure::Passes, "Passes", caption);
    let measures = &measures[usize::from(!run.observations.has_picks())..];
    Some(figure.panels(measures, HALF, |(label, values), width| {
        let y = Scale::logarithmic(label, values.iter().copied());
        let points = (0..).map(f64::from).zip(values).map(|(pass, &value)| [pass, value]).collect();
        with_curves(Plot::chart("", Scale::counting("Pass", 0, last), y, width), &[("", points)])
    }))
}

/// A run keeps its pen in every chart, also where others have no curve.
fn with_curves(mut plot: Plot, curves: &[(&str, Points)]) -> Drawing {
    for (index, (name, points)) in
        curves.iter().enumerate().filter(|(_, (_, points))| !points.is_empty())
    {
        let pen = Pen::series(index);
        plot.line(points.iter().copied(), pen);
        if points.len() <= if curves.len() == 1 { 60 } else { 2 } {
            plot.marks(points.iter().copied(), Mark::Dot, pen.solid().wide(4.0));
        }
        if !name.is_empty() {
            plot.explain(name, pen, None);
        }
    }
    plot.finish()
}

/// The first 300 indices, then ever fewer, and the last.
fn thinned(count: usize) -> impl Iterator<Item = usize> {
    let next =
        move |&index: &usize| (index + 1 < count).then(|| (index + 1 + index / 300).min(count - 1));
    std::iter::successors((count > 0).then_some(0), next)
}
