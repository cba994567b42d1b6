//! Where the sections of a 3-D model go, if the settings list none.

use std::collections::BTreeMap;

use model::statistics::quantiles;
use model::{Point, SurveyKind};
use plot::extent;

use super::atlas::Atlas;
use super::cut::Plane;
use crate::sampling::sample;

const MIN_EVENTS: usize = 10;
/// Seismicity has a strike if it is so many times as long as it is wide.
const ELONGATED: f64 = 1.25;
const MIN_GEOPHONES: usize = 12;
const MAX_SECTIONS: usize = 6;
const MAX_BOREHOLES: usize = 200;

/// Along and across the seismicity, under the spreads of geophones, or through the planes between
/// boreholes. None if the survey has no such place. Synthetic earthquakes are there to show the anomalies.
pub(super) fn through_the_data(atlas: &Atlas) -> Option<Vec<Plane>> {
    match atlas.style.kind {
        SurveyKind::Earthquakes => of_seismicity(atlas).filter(|_| atlas.run.truth.is_none()),
        SurveyKind::Refraction => of_spreads(atlas),
        SurveyKind::Crosshole => of_boreholes(atlas),
        _ => None,
    }
}

fn of_seismicity(atlas: &Atlas) -> Option<Vec<Plane>> {
    let events = atlas.events.iter().zip(&atlas.geometry.shots);
    let events = Vec::from_iter(
        events.filter(|(at, shot)| !**shot && atlas.window.holds(**at)).map(|(at, _)| at),
    );
    if events.len() < MIN_EVENTS {
        return None;
    }
    let [x, y] = [0, 1].map(|i| quantiles(events.iter().map(|at| at[i]), [0.5]));
    let middle = [x?[0], y?[0]];
    let offsets = events.iter().map(|at| [at[0] - middle[0], at[1] - middle[1]]);
    // The principal axes, without the farthest tenth of the events, which would rule them.
    let [reach] = quantiles(offsets.clone().map(|[x, y]| x.hypot(y)), [0.9])?;
    let [xx, xy, yy] = offsets
        .filter(|[x, y]| x.hypot(*y) <= reach)
        .fold([0.0; 3], |[xx, xy, yy], [x, y]| [xx + x * x, xy + x * y, yy + y * y]);
    let (mean, half_difference) = (xx.midpoint(yy), (0.5 * (xx - yy)).hypot(xy));
    let has_strike = mean + half_difference > ELONGATED.powi(2) * (mean - half_difference);
    let (sin, cos) =
        if has_strike { (0.5 * (2.0 * xy).atan2(xx - yy)).sin_cos() } else { (0.0, 1.0) };
    let across = if sin > 0.0 { [sin, -cos] } else { [-sin, cos] };
    [[cos, sin], across]
        .into_iter()
        .map(|direction| from_side_to_side(atlas, middle, direction))
        .collect()
}

/// The straight lines that each hold a sixth of the geophones or more, the longest spread first.
fn of_spreads(atlas: &Atlas) -> Option<Vec<Plane>> {
    let mut left = atlas.geometry.stations.clone();
    let fewest = MIN_GEOPHONES.max(left.len() / MAX_SECTIONS);
    let mut planes = Vec::new();
    while left.len() >= fewest {
        let ends =
            Vec::from_iter(sample(left.len(), 40).map(|index| [left[index][0], left[index][1]]));
        let pairs = ends
            .iter()
            .flat_map(|from| ends.iter().filter(move |to| from < *to).map(move |to| [*from, *to]));
        let length = |[from, to]: [[f64; 2]; 2]| (to[0] - from[0]).hypot(to[1] - from[1]);
        let is_on = |line @ [from, to]: [[f64; 2]; 2], at: Point| {
            Plane::Vertical { from, to }.project(at).1 <= 0.02 * length(line)
        };
        let counted = pairs.map(|line| (left.iter().filter(|&&at| is_on(line, at)).count(), line));
        let best = counted.max_by(|a, b| a.0.cmp(&b.0).then(length(a.1).total_cmp(&length(b.1))));
        let Some((_, line @ [from, to])) = best.filter(|(count, _)| *count >= fewest) else {
            break;
        };
        let direction = [0, 1].map(|i| (to[i] - from[i]) / length(line));
        planes.extend(from_side_to_side(atlas, from, direction));
        left.retain(|&at| !is_on(line, at));
    }
    (!planes.is_empty()).then_some(planes)
}

/// The section through a point of the window, with round ends.
fn from_side_to_side(atlas: &Atlas, through: [f64; 2], direction: [f64; 2]) -> Option<Plane> {
    let (mut enters, mut leaves) = (f64::NEG_INFINITY, f64::INFINITY);
    for i in (0..2).filter(|&i| direction[i] != 0.0) {
        let [a, b] = atlas.window.0[i].map(|side| (side - through[i]) / direction[i]);
        (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
    }
    let per_unit = 10f64.powf(2.0 - (leaves - enters).log10().floor());
    let [from, to] = [enters, leaves].map(|along| {
        [0, 1].map(|i| {
            let [low, high] = atlas.window.0[i];
            (((through[i] + along * direction[i]) * per_unit).round() / per_unit).clamp(low, high)
        })
    });
    (enters < leaves && from != to).then_some(Plane::Vertical { from, to })
}

/// The planes between the pairs of boreholes that have the most rays.
fn of_boreholes(atlas: &Atlas) -> Option<Vec<Plane>> {
    let geometry = atlas.geometry;
    let points = Vec::from_iter(geometry.events.iter().chain(&geometry.stations).copied());
    let [x, y] =
        [0, 1].map(|i| extent(points.iter().map(|at| at[i])).map_or(0.0, |[low, high]| high - low));
    // A borehole may deviate by this much.
    let tolerance = 0.08 * x.hypot(y);
    let (mut holes, mut hole_of): (Vec<Vec<Point>>, _) = (Vec::new(), Vec::new());
    for &at in &points {
        let is_its =
            |hole: &Vec<Point>| (hole[0][0] - at[0]).hypot(hole[0][1] - at[1]) <= tolerance;
        let index = holes.iter().position(is_its).unwrap_or(holes.len());
        holes.resize(holes.len().max(index + 1), Vec::new());
        holes[index].push(at);
        hole_of.push(index);
        if holes.len() > MAX_BOREHOLES {
            return None;
        }
    }
    let collar = |hole: &Vec<Point>| {
        let [top, bottom] = extent(hole.iter().map(|at| at[2]))?;
        let [x, y] = [0, 1].map(|i| quantiles(hole.iter().map(|at| at[i]), [0.5]));
        (hole.len() >= 4 && bottom - top > 3.0 * tolerance).then_some([x?[0], y?[0]])
    };
    let collars = Vec::from_iter(holes.iter().map(collar));
    let mut rays = BTreeMap::new();
    for pair in &geometry.pairs {
        let [a, b] = [pair.event as usize, geometry.events.len() + pair.station as usize]
            .map(|end| hole_of[end]);
        *rays.entry([a.min(b), a.max(b)]).or_insert(0) += 1;
    }
    let plane = |([a, b], count): ([usize; 2], usize)| {
        let (a, b) = (collars[a]?, collars[b]?);
        let [from, to] = if a < b { [a, b] } else { [b, a] };
        let plane = Plane::Vertical { from, to };
        (a != b && plane.cut(atlas.grid).cells().next().is_some()).then_some((count, plane))
    };
    let mut planes = Vec::from_iter(rays.into_iter().filter_map(plane));
    // Sources that are scattered through a volume fall into columns too, but no pair has many rays.
    planes.retain(|(count, _)| 25 * count >= geometry.pairs.len());
    planes.sort_by_key(|(count, _)| std::cmp::Reverse(*count));
    planes.truncate(MAX_SECTIONS);
    (!planes.is_empty()).then(|| planes.into_iter().map(|(_, plane)| plane).collect())
}
