//! The largest clusters of events before and after relocation, in their best plane and across it.

use artifact::Geometry;
use model::statistics::quantiles;
use model::{LengthUnit, Point, distance};
use plot::{Drawing, FULL, Figure, HALF, Mark, Pen, Plot, Scale, extent, grouped, significant};

use super::atlas::Atlas;
use super::cut::Plane;
use super::scene::Scene;
use crate::edges::{around, square};
use crate::events::final_events;
use crate::figure_name::RunFigure;
use crate::sampling::sample;
use crate::seismicity::{BestPlane, Compass, clusters};
use crate::words::with_unit;

const MAX_CLUSTERS: usize = 3;
const MAX_EVENTS: usize = 3000;
/// Any three points lie on a plane.
const MIN_EVENTS: usize = 4;
/// Events that are closer than this fraction of a ray's length have most of their paths in common.
const NEAR: f64 = 0.1;

/// A cluster, before and after.
struct Cluster {
    /// Indices of the geometry's events.
    members: Vec<usize>,
    planes: [BestPlane; 2],
    /// On the axes of the final plane, each state about its own centroid.
    offsets: [Vec<Point>; 2],
    /// The panels' ranges on the axes of the final plane.
    ranges: [[f64; 2]; 3],
}

pub(super) fn figure(scene: &Scene, atlas: &Atlas) -> Option<Figure> {
    let (run, geometry) = (scene.exact, scene.exact.geometry.as_ref()?);
    let free = Vec::from_iter(run.space().free_events().iter().map(|&event| event as usize));
    let found = final_events(run, geometry);
    let places = Vec::from_iter(free.iter().map(|&event| found[event]));
    // The events of a 2-D survey lie in its plane.
    if free.len() < MIN_EVENTS
        || matches!(BestPlane::of(&places).spreads, [least, _, most] if least <= 1e-6 * most)
    {
        return None;
    }
    let rays = sample(geometry.pairs.len(), 10_000).map(|row| geometry.ends(row));
    let [ray] = quantiles(rays.map(|[from, to]| distance(from, to)), [0.5])?;
    let mut groups = clusters(&places, NEAR * ray);
    if groups.is_empty() {
        groups.push((0..free.len()).collect());
    }
    let members = |group: &Vec<usize>| group.iter().map(|&index| free[index]).collect();
    let shown = groups.iter().take(MAX_CLUSTERS);
    let shown = Vec::from_iter(shown.map(|group| Cluster::of(members(group), geometry, &found)));

    let unit = geometry.frame.units.length;
    let caption = caption(&shown, groups.len(), free.len(), unit);
    let mut figure = Figure::new(RunFigure::Planes, "Events in their best plane", caption);
    let tallest = if shown.len() == 1 { 420.0 } else { 220.0 };
    for (index, cluster) in shown.iter().enumerate() {
        let size = grouped(cluster.members.len());
        let name = match groups.len() {
            1 => format!("{size} events "),
            all => format!("Cluster {} of {all}: {size} events ", index + 1),
        };
        let [along, down, across] = cluster.ranges.map(|[low, high]| high - low);
        let width = if along + across > 3.0 * down { FULL } else { HALF };
        figure = figure.panels(&[0, 1], width, |&state, width| {
            cluster.panel(state, &name, Pen::series(index), unit, [width, tallest])
        });
    }
    if groups.len() > 1 {
        figure = figure.panel(HALF, |width| locator(atlas, &free, &shown, width));
    }
    Some(figure)
}

impl Cluster {
    fn of(members: Vec<usize>, geometry: &Geometry, found: &[Point]) -> Self {
        let compass = Compass::at(&geometry.frame, found[members[0]]);
        let states = [&geometry.events[..], found]
            .map(|all| Vec::from_iter(members.iter().map(|&event| compass.turn(all[event]))));
        let planes = states.each_ref().map(|points| BestPlane::of(points));
        let offsets = [0, 1].map(|state| {
            let offset = |at: &Point| [0, 1, 2].map(|i| at[i] - planes[state].centroid[i]);
            Vec::from_iter(states[state].iter().map(|at| planes[1].resolve(offset(at))))
        });
        // A few wild starts must not shrink the picture.
        let ranges = [0, 1, 2].map(|i| {
            let before = quantiles(offsets[0].iter().map(|at| at[i]), [0.02, 0.98]);
            let after = offsets[1].iter().map(|at| at[i]);
            extent(after.chain(before.into_iter().flatten())).unwrap_or_default()
        });
        let longest = ranges.iter().map(|[low, high]| high - low).fold(1e-9, f64::max);
        let ranges = ranges.map(|[low, high]| {
            let margin = (0.04 * longest).max(0.5 * (0.3 * longest - (high - low)));
            [low - margin, high + margin]
        });
        Self { members, planes, offsets, ranges }
    }

    /// The view on the plane, and that along its strike.
    fn panel(
        &self,
        state: usize,
        name: &str,
        pen: Pen,
        unit: LengthUnit,
        size: [f64; 2],
    ) -> Drawing {
        let ([along, [top, bottom], across], plane) = (self.ranges, &self.planes[state]);
        let scale = |label, ends| Scale::between(with_unit(label, unit.symbol()), ends);
        let xs = [scale("Along strike", along), scale("Across", across)];
        let plots = Plot::abreast(xs, &scale("Down dip", [bottom, top]), size);
        let pen = [Pen::SLATE, pen.solid()][state];
        let pen = pen.wide(if self.members.len() > 150 { 2.4 } else { 3.6 });
        let views = plots.into_iter().zip([0, 2]).map(|(mut plot, axis)| {
            if axis == 2 {
                plot.y.label.clear();
                plot.line([[0.0, top], [0.0, bottom]], Pen::GREY.wide(0.5));
            }
            let events = sample(self.members.len(), MAX_EVENTS).map(|at| self.offsets[state][at]);
            plot.marks(events.map(|at| [at[axis], at[1]]), Mark::Dot, pen);
            plot.finish()
        });
        let rms = length(plane.spreads[0], unit);
        let attitude = format!("strike {}°, dip {:.0}°", plane.strike.round() % 360.0, plane.dip);
        let title = [
            format!("{name}{} relocation", ["before", "after"][state]),
            match plane.is_planar() {
                true => format!("{rms} RMS from the plane; {attitude}"),
                false => format!("{rms} RMS; {attitude}; not planar"),
            },
        ];
        Drawing::row(&title, &Vec::from_iter(views), size[0])
    }

    /// The count of its events that started outside the panels.
    fn outside(&self) -> usize {
        let is_outside = |at: &&Point| {
            at.iter().zip(self.ranges).any(|(at, [low, high])| *at < low || *at > high)
        };
        self.offsets[0].iter().filter(is_outside).count()
    }
}

fn caption(shown: &[Cluster], clusters: usize, events: usize, unit: LengthUnit) -> String {
    let list = |of: &dyn Fn(&Cluster) -> String| Vec::from_iter(shown.iter().map(of)).join(", ");
    let (sizes, all) = (list(&|cluster| grouped(cluster.members.len())), grouped(events));
    let mut caption = match clusters {
        1 if shown[0].members.len() == events => format!("All {all} events."),
        1 => format!("The cluster that holds {sizes} of the {all} events."),
        _ => format!(
            "The {all} events form {clusters} clusters, and a plane through all would mean nothing. \
             These are the {} largest, with {sizes} events. The map shows where they lie.",
            shown.len()
        ),
    };
    let moves = list(&|cluster| {
        length(distance(cluster.planes[0].centroid, cluster.planes[1].centroid), unit)
    });
    caption += &format!(
        " Each title gives the RMS distance from the plane that fits those places best, and its strike and dip by the right-hand rule. \
         Before and after have one true scale and the axes of the final plane, seen from the hanging wall and along strike. \
         Each is drawn about its own centroid, which moved by {moves}."
    );
    if shown.iter().flat_map(|cluster| &cluster.planes).any(|plane| !plane.is_planar()) {
        caption +=
            " Events that are not planar form a cloud or a line, whose strike and dip say little.";
    }
    match shown.iter().map(Cluster::outside).sum() {
        0 => {}
        count => caption += &format!(" {} of them started outside the panels.", grouped(count)),
    }
    if shown[0].members.len() > MAX_EVENTS {
        caption += &format!(" A panel draws a sample of {}.", grouped(MAX_EVENTS));
    }
    caption
}

/// The epicentres, with the number of each cluster.
fn locator(atlas: &Atlas, free: &[usize], shown: &[Cluster], width: f64) -> Drawing {
    let epicentres = |events: &[usize]| {
        let places = sample(events.len(), MAX_EVENTS).map(|index| atlas.events[events[index]]);
        Vec::from_iter(places.map(|[x, y, _]| [x, y]))
    };
    let (all, own) =
        (epicentres(free), Vec::from_iter(shown.iter().map(|one| epicentres(&one.members))));
    let [x, y] =
        [0, 1].map(|i| quantiles(all.iter().map(|at| at[i]), [0.02, 0.98]).unwrap_or_default());
    let corners = [[x[0], y[0]], [x[1], y[1]]];
    let ranges = square(around(own.iter().flatten().copied().chain(corners)));
    let plane = Plane::Level { depth: 0.0 };
    let mut plot = atlas.frame(plane, "Clusters", ranges, width);
    atlas.draw_geography(&mut plot, plane);
    plot.marks(all, Mark::Dot, Pen::GREY.wide(2.4));
    for (index, places) in own.iter().enumerate() {
        plot.marks(places.iter().copied(), Mark::Dot, Pen::series(index).solid().wide(3.0));
        let east = places.iter().copied().max_by(|a, b| a[0].total_cmp(&b[0]));
        plot.annotate(east, &(index + 1).to_string());
    }
    plot.finish()
}

/// In metres, if it is below a kilometre.
fn length(value: f64, unit: LengthUnit) -> String {
    match value * unit.metres() {
        metres @ ..1000.0 => format!("{} m", significant(metres, 2)),
        metres => format!("{} km", significant(metres / 1000.0, 2)),
    }
}
