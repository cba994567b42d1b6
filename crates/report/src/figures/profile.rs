//! Two checks of an earthquake study: the 1-D model, and the Wadati diagram.

use std::collections::BTreeMap;

use artifact::Role;
use model::statistics::quantiles;
use model::{Axis, Phase, distance};
use plot::{Mark, Pen, Plot, Scale, significant};

use super::atlas::Atlas;
use super::scene::Scene;
use crate::Run;
use crate::events::final_events;
use crate::fields::FieldRole;
use crate::sampling::sample;
use crate::words::with_unit;

const MAX_DOTS: usize = 3000;
/// A Wadati slope with a greater standard error is not shown.
const MAX_SLOPE_ERROR: f64 = 0.05;

/// Velocity against depth: the reference, and the median and the spread of the resolved cells.
pub(super) fn velocity_profile(scene: &Scene, atlas: &Atlas, width: f64) -> Plot {
    let ([nx, ny, nz], [top, bottom]) = (atlas.grid.shape(), atlas.window.0[2]);
    let depth = |layer: usize| atlas.grid.centre(layer * nx * ny)[2];
    let layers = (0..nz).filter(|&layer| atlas.window.spans(Axis::Z, depth(layer)));
    let curves = scene.run.waves().filter_map(|wave| {
        let trusted = wave.trusted();
        let of_layers = |role, all: bool| {
            let values = &scene.map(wave, &role)?.values;
            let spread = |layer: usize| {
                let cells =
                    (layer * nx * ny..(layer + 1) * nx * ny).filter(|&cell| all || trusted[cell]);
                Some((depth(layer), quantiles(cells.map(|cell| values[cell]), [0.1, 0.5, 0.9])?))
            };
            Some(Vec::from_iter(layers.clone().filter_map(spread)))
        };
        let start = of_layers(FieldRole::ReferenceVelocity, true)?;
        Some((wave.phase(), start, of_layers(FieldRole::Velocity, false)?))
    });
    let curves = Vec::from_iter(curves);
    let all = curves.iter().flat_map(|(_, start, result)| start.iter().chain(result));
    let label = with_unit("Velocity", &atlas.style.velocity_unit);
    let x = Scale::around(label, all.flat_map(|layer| layer.1));
    let y = Scale::between(with_unit("Depth", atlas.unit()), [bottom, top]);
    let mut plot = Plot::chart("1-D profile", x, y, width);
    for (phase, start, result) in &curves {
        let pen = if *phase == Phase::P { Pen::BLUE } else { Pen::RED };
        let curve = |layers: &[(f64, [f64; 3])], i: usize| {
            Vec::from_iter(layers.iter().map(|(z, v)| [v[i], *z]))
        };
        let band = curve(result, 0).into_iter().chain(curve(result, 2).into_iter().rev());
        plot.fill(band, pen.colour, 0.18);
        plot.line(curve(result, 1), pen);
        plot.line(curve(start, 1), Pen::INK.wide(0.9).dashed());
        plot.explain(&format!("V{}", phase.name().to_lowercase()), pen, None);
    }
    plot.explain("1-D reference", Pen::INK.wide(0.9).dashed(), None);
    plot
}

/// The P time and the S − P time of each event at each station that has both.
pub struct Wadati {
    points: Vec<[f64; 2]>,
    /// One more than the slope of the lag against the P time.
    pub vp_vs: f64,
    /// The standard error of that.
    pub error: f64,
}

impl Wadati {
    /// The diagram of a run; none unless some event has both phases at two stations.
    pub fn of(run: &Run) -> Option<Self> {
        let (geometry, mut times) = (run.geometry.as_ref()?, BTreeMap::new());
        for row in run.observations.rows_with(Role::Used) {
            let pair = &geometry.pairs[row];
            let both = times.entry((pair.event, pair.station)).or_insert([f64::NAN; 2]);
            both[usize::from(pair.phase != Phase::P)] = run.observations.times[row];
        }
        let shifts = BTreeMap::from_iter(run.space().shifts(&run.solution.model));
        let events = final_events(run, geometry);
        let point = |((event, station), [p, s]): ((u32, u32), [f64; 2])| {
            let length = distance(events[event as usize], geometry.stations[station as usize]);
            (event, [p - shifts.get(&event).map_or(0.0, |shift| shift[3]), s - p, length])
        };
        let points =
            Vec::from_iter(times.into_iter().map(point).filter(|(_, at)| at[1].is_finite()));
        // Each event has an intercept of its own, so the slope owes nothing to the origin times.
        let centred = |own: &[(u32, [f64; 3])]| {
            let mean =
                [0, 1, 2].map(|i| own.iter().map(|(_, at)| at[i]).sum::<f64>() / own.len() as f64);
            Vec::from_iter(own.iter().map(|(_, at)| [0, 1, 2].map(|i| at[i] - mean[i])))
        };
        let centred = Vec::from_iter(points.chunk_by(|a, b| a.0 == b.0).flat_map(centred));
        // The noise of P is in both axes, and would flatten a least-squares line. The length of the ray is
        // free of it, and serves as an instrumental variable.
        let [of_p, of_lag] = [0, 1].map(|i| centred.iter().map(|at| at[i] * at[2]).sum::<f64>());
        let slope = of_lag / of_p;
        let squares = centred.iter().map(|[p, lag, length]| ((lag - slope * p) * length).powi(2));
        let error = squares.sum::<f64>().sqrt() / of_p.abs();
        let points = points.into_iter().map(|(_, [p, lag, _])| [p, lag]).collect();
        slope.is_finite().then_some(Self { points, vp_vs: 1.0 + slope, error })
    }

    pub(super) fn plot(&self, unit: &str, width: f64) -> Plot {
        let [x, y] = [(0, "P travel time"), (1, "S − P time")].map(|(i, label)| {
            Scale::around(with_unit(label, unit), self.points.iter().map(|at| at[i]).chain([0.0]))
        });
        let mut plot = Plot::chart("Wadati diagram", x, y, width);
        let dots = sample(self.points.len(), MAX_DOTS).map(|index| self.points[index]);
        plot.marks(dots, Mark::Dot, Pen::BLUE.wide(2.2).faint(0.55));
        if self.error <= MAX_SLOPE_ERROR {
            let pen = Pen::RED.wide(1.1);
            plot.line(plot.x.ends.map(|p| [p, (self.vp_vs - 1.0) * p]), pen);
            let text =
                format!("Vp/Vs = {} ± {:.2}", significant(self.vp_vs, 3), self.error.max(0.01));
            plot.explain(&text, pen, None);
        }
        plot
    }
}
