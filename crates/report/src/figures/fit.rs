//! The residuals before and after: their spread, and how they vary with distance and by station.

use artifact::{Geometry, Role};
use model::sphere::RADIUS;
use model::statistics::quantiles;
use model::{Axis, Chart, LengthUnit, Phase, Route, SurveyKind};
use plot::{FULL, Figure, HALF, Mark, NARROW, Pen, Plot, Scale, extent, grouped, significant};

use crate::Run;
use crate::figure_name::{FigureName, PhaseFigure};
use crate::kind::source_and_receiver;
use crate::sampling::sample;
use crate::words::with_unit;

const MAX_DOTS: usize = 3000;
const MAX_STATIONS: usize = 192;

/// The fitted picks of one phase.
struct Residuals<'a> {
    run: &'a Run,
    /// What its sources and its receivers are called.
    words: [&'static str; 2],
    rows: Vec<usize>,
    /// In the reference model and in the final one.
    values: [Vec<f64>; 2],
    held_out: Vec<f64>,
    /// The half-width of an axis that holds nearly all.
    limit: f64,
}

const STAGES: [(&str, Pen); 2] = [("before", Pen::GREY), ("after", Pen::BLUE)];

pub(super) fn figures(run: &Run, kind: SurveyKind) -> Vec<Figure> {
    let chart = run
        .geometry
        .as_ref()
        .zip(run.layout().grid.as_ref())
        .and_then(|(geometry, grid)| Chart::of_grid(geometry.frame, grid));
    let mut figures = Vec::new();
    for wave in run.waves() {
        let residuals = Residuals::of(run, wave.phase(), kind);
        if residuals.rows.is_empty() {
            continue;
        }
        let figure = Figure::new(
            wave.stem(PhaseFigure::Residuals),
            wave.label("Residuals"),
            residuals.caption(),
        );
        let Some(geometry) = &run.geometry else {
            figures.push(figure.panels(&[0, 1], HALF, |&stage, width| {
                residuals.one_histogram(stage, width).finish()
            }));
            continue;
        };
        let figure = figure.panel(NARROW, |width| residuals.histograms(width).finish());
        let distances: Vec<f64> = residuals
            .rows
            .iter()
            .map(|&row| {
                let ends @ [source, receiver] = geometry.ends(row);
                let is_major = geometry.route(geometry.pairs[row].event) == Route::MAJOR_ARC;
                let arc = chart
                    .map(|chart| if is_major { chart.arc(ends).major() } else { chart.arc(ends) });
                arc.map_or(model::distance(source, receiver), |arc| RADIUS * arc.angle)
            })
            .collect();
        figures.push(figure.panels(&[0, 1], NARROW, |&stage, width| {
            residuals.by_distance(geometry, &distances, stage, width).finish()
        }));
        figures.push(residuals.by_station(
            geometry,
            wave.stem(PhaseFigure::Stations),
            wave.label(&format!("Residuals by {}", source_and_receiver(kind)[1])),
        ));
        figures.extend(residuals.travel_time_curves(
            geometry,
            wave.stem(PhaseFigure::TravelTimes),
            wave.label("Travel-time curves"),
        ));
    }
    figures
}

/// The travel-time curves of the first phase, if the survey is a refraction line.
pub(super) fn travel_times(run: &Run, kind: SurveyKind) -> Option<Figure> {
    let (wave, geometry) = (run.wave(0), run.geometry.as_ref()?);
    let name = wave.stem(PhaseFigure::TravelTimes);
    Residuals::of(run, wave.phase(), kind).travel_time_curves(geometry, name, String::new())
}

impl<'a> Residuals<'a> {
    fn of(run: &'a Run, phase: Phase, kind: SurveyKind) -> Self {
        let observed = &run.observations;
        let of_phase = |row: &usize| {
            run.geometry.as_ref().is_none_or(|geometry| geometry.pairs[*row].phase == phase)
        };
        let rows: Vec<usize> = observed.rows_with(Role::Used).filter(of_phase).collect();
        let values = [&run.reference_times.times, &run.solution.predicted].map(|times| {
            rows.iter().map(|&row| observed.times[row] - times[row]).collect::<Vec<_>>()
        });
        let held_out = observed.rows_with(Role::HeldOut).filter(of_phase);
        let held_out =
            held_out.map(|row| observed.times[row] - run.solution.predicted[row]).collect();
        let limit = limit_of(&values[0]).max(limit_of(&values[1]));
        Self { run, words: source_and_receiver(kind), rows, values, held_out, limit }
    }

    fn axis(&self, limit: f64) -> Scale {
        Scale::between(with_unit("Residual", self.run.time_unit()), [-limit, limit])
    }

    fn caption(&self) -> String {
        let count = grouped(self.rows.len());
        if self.run.geometry.is_none() {
            return format!(
                "The right-hand side of the {count} fitted rows, and what the solution leaves of it. Each axis holds at least 99 % of them."
            );
        }
        let mut caption = format!(
            "Observed less predicted time of the {count} fitted picks, in the reference model (before) and in the final one (after). Lines follow the median."
        );
        if self.rows.len() > MAX_DOTS {
            caption += &format!(" The dots are a sample of {}.", grouped(MAX_DOTS));
        }
        let [before, after] = self
            .values
            .each_ref()
            .map(|values| values.iter().filter(|value| value.abs() > self.limit).count());
        if before + after > 0 {
            caption += &format!(
                " Beyond the axes lie {} before and {} after.",
                grouped(before),
                grouped(after)
            );
        }
        caption
    }

    fn histograms(&self, width: f64) -> Plot {
        let mut sets = vec![(STAGES[0], &self.values[0][..]), (STAGES[1], &self.values[1][..])];
        if !self.held_out.is_empty() {
            sets.push((("held out, after", Pen::RED), &self.held_out));
        }
        self.histogram("All picks", &sets, self.limit, width)
    }

    /// A bare system may be solved so well that its two histograms cannot share an axis.
    fn one_histogram(&self, stage: usize, width: f64) -> Plot {
        let values = &self.values[stage][..];
        self.histogram(
            ["Before", "After"][stage],
            &[(STAGES[stage], values)],
            limit_of(values),
            width,
        )
    }

    fn histogram(
        &self,
        title: &str,
        sets: &[((&str, Pen), &[f64])],
        limit: f64,
        width: f64,
    ) -> Plot {
        let x = self.axis(limit);
        let bins = (self.rows.len() as f64).sqrt().clamp(11.0, 61.0) as usize | 1;
        let edge = |bin: usize| x.ends[0] + x.span() * bin as f64 / bins as f64;
        let outline = |values: &[f64]| {
            let mut fractions = vec![0.0; bins];
            for fraction in values
                .iter()
                .map(|&value| x.fraction(value))
                .filter(|fraction| (0.0..=1.0).contains(fraction))
            {
                fractions[((fraction * bins as f64) as usize).min(bins - 1)] +=
                    100.0 / values.len() as f64;
            }
            let steps = (0..bins)
                .flat_map(|bin| [[edge(bin), fractions[bin]], [edge(bin + 1), fractions[bin]]]);
            [[edge(0), 0.0]].into_iter().chain(steps).chain([[edge(bins), 0.0]]).collect::<Vec<_>>()
        };
        let outlines: Vec<_> = sets.iter().map(|(_, values)| outline(values)).collect();
        let y = Scale::around(
            "Share in the bin (%)",
            outlines.iter().flatten().map(|[_, fraction]| *fraction),
        );
        let mut plot = Plot::chart(title, x, y, width);
        for (((name, pen), values), outline) in sets.iter().zip(outlines) {
            plot.fill(
                outline.iter().copied(),
                pen.colour,
                if *pen == Pen::RED { 0.0 } else { 0.2 },
            );
            plot.line(outline, pen.wide(1.1));
            let rms = (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64)
                .sqrt();
            plot.explain(
                &format!("{name}: RMS {} {}", significant(rms, 3), self.run.time_unit()),
                *pen,
                None,
            );
        }
        plot
    }

    fn by_distance(
        &self,
        geometry: &Geometry,
        distances: &[f64],
        stage: usize,
        width: f64,
    ) -> Plot {
        let [source, receiver] = self.words;
        let label = with_unit(
            &format!("Distance from {source} to {receiver}"),
            geometry.frame.units.length.symbol(),
        );
        let (x, values) = (Scale::around(label, distances.iter().copied()), &self.values[stage]);
        let mut bins = vec![Vec::new(); (values.len() / 40).clamp(4, 24)];
        for index in sample(values.len(), 100_000) {
            let bin = (x.fraction(distances[index]) * bins.len() as f64) as usize;
            let last = bins.len() - 1;
            bins[bin.min(last)].push([distances[index], values[index]]);
        }
        let medians = bins.iter().filter(|bin| bin.len() >= 5).map(|bin| {
            [0, 1].map(|i| {
                quantiles(bin.iter().map(|point| point[i]), [0.5])
                    .map_or(f64::NAN, |[median]| median)
            })
        });
        let mut plot = Plot::chart(["Before", "After"][stage], x, self.axis(self.limit), width);
        let dots = sample(values.len(), MAX_DOTS).map(|index| [distances[index], values[index]]);
        let size = if values.len() > 800 { 1.6 } else { 2.6 };
        plot.marks(dots, Mark::Dot, STAGES[stage].1.wide(size).faint(0.55));
        plot.level(0.0, Pen::INK.wide(0.6));
        plot.line(medians, Pen::RED);
        plot
    }

    fn by_station(&self, geometry: &Geometry, name: FigureName, title: String) -> Figure {
        let mut sums = vec![[[0.0; 3]; 2]; geometry.stations.len()];
        for (index, &row) in self.rows.iter().enumerate() {
            for (sum, values) in
                sums[geometry.pairs[row].station as usize].iter_mut().zip(&self.values)
            {
                *sum = [sum[0] + 1.0, sum[1] + values[index], sum[2] + values[index].powi(2)];
            }
        }
        let moments = |[count, sum, squares]: [f64; 3]| {
            [sum / count, (squares / count - (sum / count).powi(2)).max(0.0).sqrt()]
        };
        let stations = sums.iter().enumerate().filter(|(_, sums)| sums[0][0] > 0.0);
        let mut stations: Vec<_> =
            stations.map(|(station, sums)| (station, sums.map(moments))).collect();
        let mut caption = format!(
            "The mean residual of each {}, and one standard deviation each way in the final model.",
            self.words[1]
        );
        if stations.len() > MAX_STATIONS {
            caption += &format!(
                " Of {} stations, the 64 with the largest means are shown.",
                grouped(stations.len())
            );
            stations.sort_by(|(_, a), (_, b)| b[1][0].abs().total_cmp(&a[1][0].abs()));
            stations.truncate(64);
        }
        let names = &self.run.observations.station_names;
        stations.sort_by_key(|(station, _)| in_natural_order(&names[*station]));
        let values = stations
            .iter()
            .flat_map(|(_, [[before, _], [mean, spread]])| [*before, mean - spread, mean + spread]);
        let y = Scale::around(with_unit("Residual", self.run.time_unit()), values.chain([0.0]));
        let widest = if stations.len() > 28 { FULL } else { HALF };
        Figure::new(name, title, caption).panel(widest, |width| {
            // Names take the same room at any width, so a narrow panel breaks into more rows.
            let rows = stations.len().div_ceil(((width - 90.0) / 13.0) as usize);
            let row = |stations: &[(usize, [[f64; 2]; 2])]| {
                let names = stations.iter().map(|(station, _)| names[*station].clone());
                let mut plot = Plot::chart("", Scale::names("", names.collect()), y.clone(), width);
                let places =
                    || (0..).map(f64::from).zip(stations.iter().map(|(_, moments)| moments));
                plot.level(0.0, Pen::INK.wide(0.6));
                let bars = places()
                    .map(|(x, [_, [mean, spread]])| [[x, mean - spread], [x, mean + spread]]);
                plot.lines(bars, Pen::BLUE.wide(1.1));
                for (stage, mark) in [Mark::Ring, Mark::Dot].into_iter().enumerate() {
                    let (name, pen) = STAGES[stage];
                    plot.marks(
                        places().map(|(x, moments)| [x, moments[stage][0]]),
                        mark,
                        pen.wide(5.0),
                    );
                    plot.explain(name, pen.wide(5.0), Some(mark));
                }
                plot.finish()
            };
            let rows = stations.chunks(stations.len().div_ceil(rows)).map(row);
            rows.reduce(|upper, lower| upper.above(&lower)).unwrap_or_default()
        })
    }

    /// Time against position for each shot of a refraction line, as its interpreters draw it.
    fn travel_time_curves(
        &self,
        geometry: &Geometry,
        name: FigureName,
        title: String,
    ) -> Option<Figure> {
        const MAX_SHOTS: usize = 21;
        let [xs, zs] = [0, 2].map(|i| {
            extent(geometry.stations.iter().map(|at| at[i])).map_or(0.0, |[low, high]| high - low)
        });
        if self.run.layout().grid.as_ref()?.has(Axis::Y)
            || geometry.shots.contains(&false)
            || xs <= 2.0 * zs
        {
            return None;
        }
        let depths = geometry.events.iter().chain(&geometry.stations).map(|at| at[2]);
        extent(depths).filter(|[top, bottom]| bottom - top < zs + 0.1 * xs)?;
        let in_milliseconds =
            self.run.time_unit() == "s" && geometry.frame.units.length == LengthUnit::Metre;
        let (factor, unit) =
            if in_milliseconds { (1e3, "ms") } else { (1.0, self.run.time_unit()) };
        let stride = geometry.events.len().div_ceil(MAX_SHOTS);
        let mut shots = vec![Vec::new(); geometry.events.len().div_ceil(stride)];
        for &row in &self.rows {
            let (shot, [source, receiver]) =
                (geometry.pairs[row].event as usize, geometry.ends(row));
            if shot % stride == 0 {
                let times = [self.run.observations.times[row], self.run.solution.predicted[row]]
                    .map(|time| factor * time);
                shots[shot / stride].push((receiver[0], times, receiver[0] > source[0]));
            }
        }
        shots.iter_mut().for_each(|picks| picks.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let mut caption = String::from(
            "Dots are picks, and lines the times in the final model. Each shot has a colour.",
        );
        if stride > 1 {
            caption += &format!(" One shot in {stride} is drawn.");
        }
        Some(Figure::new(name, title, caption).panel(FULL, |width| {
            let picks = || shots.iter().flatten();
            let x = Scale::around(
                with_unit(
                    &format!("Position of the {}", self.words[1]),
                    geometry.frame.units.length.symbol(),
                ),
                picks().map(|pick| pick.0),
            );
            let y = Scale::around(
                with_unit("Time", unit),
                picks().flat_map(|pick| pick.1).chain([0.0]),
            );
            let mut plot = Plot::chart("First arrivals", x, y, width);
            for (index, picks) in shots.iter().enumerate() {
                let pen = Pen { dashes: None, ..Pen::series(index) };
                let sides = picks.chunk_by(|a, b| a.2 == b.2);
                plot.lines(
                    sides.map(|side| side.iter().map(|(x, times, _)| [*x, times[1]])),
                    pen.wide(1.0),
                );
                let dots = sample(picks.len(), 400).map(|i| [picks[i].0, picks[i].1[0]]);
                plot.marks(dots, Mark::Dot, pen.wide(if width > NARROW { 3.2 } else { 2.0 }));
            }
            plot.finish()
        }))
    }
}

/// A key by which S9 comes before S10.
fn in_natural_order(name: &str) -> (&str, usize, &str) {
    (name.trim_end_matches(|letter: char| letter.is_ascii_digit()), name.len(), name)
}

fn limit_of(residuals: &[f64]) -> f64 {
    let magnitudes = residuals.iter().map(|residual| residual.abs());
    quantiles(magnitudes, [0.995, 1.0]).map_or(0.0, |[most, all]| (1.1 * most).min(1.04 * all))
}
