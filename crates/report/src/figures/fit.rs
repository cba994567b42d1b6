//! The residuals before and after: their spread, and how they vary with distance and by station.

use artifact::{Geometry, Quantity, Role};
use model::sphere::RADIUS;
use model::statistics::quantiles;
use model::{Axis, Chart, LengthUnit, SurveyKind};
use plot::{FULL, Figure, HALF, Mark, NARROW, Pen, Plot, Scale, extent, grouped};

use crate::Run;
use crate::fields::PhaseView;
use crate::figure_name::PhaseFigure;
use crate::kind::source_and_receiver;
use crate::sampling::sample;
use crate::words::with_unit;

const MAX_DOTS: usize = 3000;
const MAX_STATIONS: usize = 192;

/// The fitted picks of one phase.
struct Residuals<'a> {
    wave: PhaseView<'a>,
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
    let mut figures = Vec::new();
    for wave in run.waves() {
        let residuals = Residuals::of(wave, kind);
        if residuals.rows.is_empty() {
            continue;
        }
        let figure = wave.figure(PhaseFigure::Residuals, "Residuals", residuals.caption());
        let Some(geometry) = &run.geometry else {
            figures.push(figure.panels(&[0, 1], HALF, |&stage, width| {
                residuals.one_histogram(stage, width).finish()
            }));
            continue;
        };
        let figure = figure.panel(NARROW, |width| residuals.histograms(width).finish());
        let distances = distances(run, geometry, &residuals.rows);
        figures.push(figure.panels(&[0, 1], NARROW, |&stage, width| {
            residuals.by_distance(&distances, stage, width).finish()
        }));
        figures.push(residuals.by_station(geometry));
        figures.extend(residuals.travel_time_curves(geometry));
    }
    figures
}

/// The travel-time curves of the first phase, if the survey is a refraction line.
pub(super) fn travel_times(run: &Run, kind: SurveyKind) -> Option<Figure> {
    let geometry = run.geometry.as_ref()?;
    Residuals::of(run.wave(0), kind).travel_time_curves(geometry)
}

/// The distance between the ends of each row's ray: along its arc, if the grid is on the globe.
fn distances(run: &Run, geometry: &Geometry, rows: &[usize]) -> Vec<f64> {
    let chart = run.grid().and_then(|grid| Chart::of_grid(geometry.frame, grid));
    let distance = |&row: &usize| {
        let [source, receiver] = geometry.ends(row);
        let Some(chart) = &chart else { return model::distance(source, receiver) };
        RADIUS * geometry.arc(chart, row).angle
    };
    rows.iter().map(distance).collect()
}

impl<'a> Residuals<'a> {
    fn of(wave: PhaseView<'a>, kind: SurveyKind) -> Self {
        let (run, phase, observed) = (wave.run, wave.phase(), &wave.run.observations);
        let of_phase = |row: &usize| {
            run.geometry.as_ref().is_none_or(|geometry| geometry.pairs[*row].phase == phase)
        };
        let rows: Vec<usize> = observed.rows_with(Role::Used).filter(of_phase).collect();
        let values = [&run.reference_times.times, &run.solution.predicted].map(|times| {
            rows.iter().map(|&row| observed.times[row] - times[row]).collect::<Vec<_>>()
        });
        let held_out = observed.rows_with(Role::HeldOut).filter(of_phase);
        let held_out = held_out.map(|row| run.residual(row)).collect();
        let limit = limit_of(&values[0]).max(limit_of(&values[1]));
        Self { wave, words: source_and_receiver(kind), rows, values, held_out, limit }
    }

    fn residual_label(&self) -> String {
        with_unit("Residual", self.wave.run.time_unit())
    }

    fn length_label(&self, label: &str) -> String {
        with_unit(label, &self.wave.run.unit(Quantity::Length))
    }

    fn caption(&self) -> String {
        let count = grouped(self.rows.len());
        if self.wave.run.geometry.is_none() {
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
        let beyond = |values: &Vec<f64>| values.iter().filter(|v| v.abs() > self.limit).count();
        let [before, after] = self.values.each_ref().map(beyond);
        if before + after > 0 {
            let [before, after] = [before, after].map(grouped);
            caption += &format!(" Beyond the axes lie {before} before and {after} after.");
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
        let (title, values) = (["Before", "After"][stage], &self.values[stage][..]);
        self.histogram(title, &[(STAGES[stage], values)], limit_of(values), width)
    }

    fn histogram(
        &self,
        title: &str,
        sets: &[((&str, Pen), &[f64])],
        limit: f64,
        width: f64,
    ) -> Plot {
        let x = Scale::between(self.residual_label(), [-limit, limit]);
        let bins = (self.rows.len() as f64).sqrt().clamp(11.0, 61.0) as usize | 1;
        let edge = |bin: usize| x.ends[0] + x.span() * bin as f64 / bins as f64;
        let outline = |values: &[f64]| {
            let mut percent = vec![0.0; bins];
            let fractions = values.iter().map(|&value| x.fraction(value));
            for fraction in fractions.filter(|fraction| (0.0..=1.0).contains(fraction)) {
                let bin = (fraction * bins as f64) as usize;
                percent[bin.min(bins - 1)] += 100.0 / values.len() as f64;
            }
            let steps = (0..bins).flat_map(|bin| [bin, bin + 1].map(|at| [edge(at), percent[bin]]));
            [[edge(0), 0.0]].into_iter().chain(steps).chain([[edge(bins), 0.0]]).collect::<Vec<_>>()
        };
        let outlines: Vec<_> = sets.iter().map(|(_, values)| outline(values)).collect();
        let y = Scale::around("Share in the bin (%)", outlines.iter().flatten().map(|at| at[1]));
        let mut plot = Plot::chart(title, x, y, width);
        for (((name, pen), values), outline) in sets.iter().zip(outlines) {
            let opacity = if *pen == Pen::RED { 0.0 } else { 0.2 };
            plot.fill(outline.iter().copied(), pen.colour, opacity);
            plot.line(outline, pen.wide(1.1));
            let squares: f64 = values.iter().map(|value| value * value).sum();
            let rms = self.wave.run.time_text((squares / values.len() as f64).sqrt());
            plot.explain(&format!("{name}: RMS {rms}"), *pen, None);
        }
        plot
    }

    fn by_distance(&self, distances: &[f64], stage: usize, width: f64) -> Plot {
        let [source, receiver] = self.words;
        let label = self.length_label(&format!("Distance from {source} to {receiver}"));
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
        let y = Scale::between(self.residual_label(), [-self.limit, self.limit]);
        let mut plot = Plot::chart(["Before", "After"][stage], x, y, width);
        let dots = sample(values.len(), MAX_DOTS).map(|index| [distances[index], values[index]]);
        let size = if values.len() > 800 { 1.6 } else { 2.6 };
        plot.marks(dots, Mark::Dot, STAGES[stage].1.wide(size).faint(0.55));
        plot.level(0.0, Pen::INK.wide(0.6));
        plot.line(medians, Pen::RED);
        plot
    }

    fn by_station(&self, geometry: &Geometry) -> Figure {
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
        let names = &self.wave.run.observations.station_names;
        stations.sort_by_key(|(station, _)| in_natural_order(&names[*station]));
        let values = stations
            .iter()
            .flat_map(|(_, [[before, _], [mean, spread]])| [*before, mean - spread, mean + spread]);
        let y = Scale::around(self.residual_label(), values.chain([0.0]));
        let widest = if stations.len() > 28 { FULL } else { HALF };
        let title = format!("Residuals by {}", self.words[1]);
        self.wave.figure(PhaseFigure::Stations, &title, caption).panel(widest, |width| {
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
                    let (name, pen) = (STAGES[stage].0, STAGES[stage].1.wide(5.0));
                    plot.marks(places().map(|(x, moments)| [x, moments[stage][0]]), mark, pen);
                    plot.explain(name, pen, Some(mark));
                }
                plot.finish()
            };
            let rows = stations.chunks(stations.len().div_ceil(rows)).map(row);
            rows.reduce(|upper, lower| upper.above(&lower)).unwrap_or_default()
        })
    }

    /// Time against position for each shot of a refraction line, as its interpreters draw it.
    fn travel_time_curves(&self, geometry: &Geometry) -> Option<Figure> {
        const MAX_SHOTS: usize = 21;
        let run = self.wave.run;
        let [xs, zs] = [0, 2].map(|i| {
            extent(geometry.stations.iter().map(|at| at[i])).map_or(0.0, |[low, high]| high - low)
        });
        if run.grid()?.has(Axis::Y) || geometry.shots.contains(&false) || xs <= 2.0 * zs {
            return None;
        }
        let depths = geometry.events.iter().chain(&geometry.stations).map(|at| at[2]);
        extent(depths).filter(|[top, bottom]| bottom - top < zs + 0.1 * xs)?;
        let in_milliseconds =
            run.time_unit() == "s" && geometry.frame.units.length == LengthUnit::Metre;
        let (factor, unit) = if in_milliseconds { (1e3, "ms") } else { (1.0, run.time_unit()) };
        let stride = geometry.events.len().div_ceil(MAX_SHOTS);
        let mut shots = vec![Vec::new(); geometry.events.len().div_ceil(stride)];
        for &row in &self.rows {
            let (shot, [source, receiver]) =
                (geometry.pairs[row].event as usize, geometry.ends(row));
            if shot % stride == 0 {
                let times = [run.observations.times[row], run.solution.predicted[row]]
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
        let figure = self.wave.figure(PhaseFigure::TravelTimes, "Travel-time curves", caption);
        Some(figure.panel(FULL, |width| {
            let picks = || shots.iter().flatten();
            let position = self.length_label(&format!("Position of the {}", self.words[1]));
            let x = Scale::around(position, picks().map(|pick| pick.0));
            let times = picks().flat_map(|pick| pick.1).chain([0.0]);
            let y = Scale::around(with_unit("Time", unit), times);
            let mut plot = Plot::chart("First arrivals", x, y, width);
            for (index, picks) in shots.iter().enumerate() {
                let pen = Pen::series(index).solid();
                let sides = picks.chunk_by(|a, b| a.2 == b.2);
                let curves = sides.map(|side| side.iter().map(|(x, times, _)| [*x, times[1]]));
                plot.lines(curves, pen.wide(1.0));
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
