//! Distant earthquakes, by their azimuth and distance from the array.

use plot::{Figure, HALF, Mark, Pen, Plot, Scale};

use super::scene::Scene;
use crate::events::bearings;
use crate::figure_name::RunFigure;

const RINGS: f64 = 30.0;

pub(super) fn figure(scene: &Scene) -> Option<Figure> {
    let run = scene.exact;
    let geometry = run.geometry.as_ref().filter(|_| run.observations.measure().is_relative())?;
    let (bearings, mut names) = (bearings(geometry), vec![""; geometry.events.len()]);
    for pair in run.observations.usable_rows().map(|row| &geometry.pairs[row]) {
        names[pair.event as usize] = run.phase_name(pair);
    }
    let mut phases = Vec::from_iter(names.iter().copied().filter(|name| !name.is_empty()));
    phases.sort_by_key(|name| (name.len(), *name));
    phases.dedup();
    let rim =
        RINGS * (bearings.iter().map(|bearing| bearing[1]).fold(0.0, f64::max) / RINGS).ceil();
    let at = |[azimuth, away]: [f64; 2]| {
        [away * azimuth.to_radians().sin(), away * azimuth.to_radians().cos()]
    };
    let caption = "The events by their back azimuth and distance from the middle of the array. Where a direction has none, structure is smeared along the rays of the others.";
    Some(Figure::new(RunFigure::Sources, "Sources", caption).panel(HALF, |width| {
        let [x, y] = [(); 2].map(|()| Scale::between("", [-1.14 * rim, 1.14 * rim]));
        let mut plot = Plot::true_scale("", x, y, width).without_axes();
        let rings = (1..=(rim / RINGS) as u32).map(|ring| RINGS * f64::from(ring));
        let ring = |away: f64| (0..=120).map(move |step| at([3.0 * f64::from(step), away]));
        plot.lines(rings.clone().map(ring), Pen::GREY.wide(0.6));
        let spokes = (0..12).map(|spoke| [[0.0; 2], at([30.0 * f64::from(spoke), rim])]);
        plot.lines(spokes, Pen::GREY.wide(0.3));
        rings.for_each(|away| plot.label(at([195.0, away]), &format!("{away}°")));
        for (quarter, letter) in (0..).zip(["N", "E", "S", "W"]) {
            plot.label(at([90.0 * f64::from(quarter), 1.07 * rim]), letter);
        }
        plot.marks([[0.0; 2]], Mark::Triangle, Pen::INK.wide(9.0));
        for (index, phase) in phases.iter().enumerate() {
            let own = bearings.iter().zip(&names).filter(|(_, name)| *name == phase);
            let (mark, size) = if index % 2 == 0 { (Mark::Dot, 5.0) } else { (Mark::Diamond, 8.0) };
            let pen = Pen::series(index).solid().wide(size);
            plot.marks(own.map(|(&bearing, _)| at(bearing)), mark, pen);
            plot.explain(phase, pen, Some(mark));
        }
        plot.finish()
    }))
}
