//! The preset that fits a survey, by where its rays begin and end.

use artifact::Geometry;
use artifact::Measure;
use model::statistics::{median, quantile};
use model::{Phase, Point, distance, offset};

use crate::Preset;

/// So many ends of each kind are looked at.
const SAMPLE: usize = 300;
/// A source lies on the ground if it is no deeper than this fraction of the median ray.
const BURIAL: f64 = 0.03;
/// Catalogues fix depths at 0, so only a geographic survey with shorter rays, in m, is taken for shots.
const LONGEST_UNMARKED: f64 = 3000.0;

pub(crate) fn fitting_preset(geometry: &Geometry, measure: Measure) -> Preset {
    match measure {
        Measure::Times => local_preset(geometry),
        Measure::SurfaceWaves => Preset::SurfaceWaves,
        _ => Preset::Teleseismic,
    }
}

fn local_preset(geometry: &Geometry) -> Preset {
    let Geometry { events, stations, shots, pairs, frame, .. } = geometry;
    let length = median(
        sample(pairs)
            .map(|pair| distance(events[pair.event as usize], stations[pair.station as usize])),
    )
    .unwrap_or(0.0);
    let cover = |&source: &Point| {
        let nearest =
            stations.iter().min_by(|a, b| offset(source, **a).total_cmp(&offset(source, **b)));
        nearest.map_or(0.0, |station| (source[2] - station[2]).abs())
    };
    let all_shots = shots.iter().all(|&shot| shot);
    if in_wells(stations) {
        let top = stations.iter().map(|station| station[2]).fold(f64::INFINITY, f64::min);
        let at_surface =
            median(sample(events).map(|source| source[2] - top)).unwrap_or(0.0) <= BURIAL * length;
        let is_active = all_shots || in_wells(events) || at_surface;
        return if is_active { Preset::Crosshole } else { Preset::Earthquakes };
    }
    let on_ground = median(sample(events).map(cover)).unwrap_or(0.0) <= BURIAL * length;
    let is_catalogue = geometry.phases() == [Phase::P, Phase::S]
        || frame.origin.is_some() && length * frame.units.length.metres() > LONGEST_UNMARKED;
    match (on_ground, all_shots) {
        (true, true) => Preset::Refraction,
        (true, false) if !is_catalogue => Preset::Refraction,
        (false, true) => Preset::Crosshole,
        (false, false) if in_wells(events) && frame.origin.is_none() => Preset::Crosshole,
        _ => Preset::Earthquakes,
    }
}

/// Whether most points have their nearest neighbour almost right above or below them.
fn in_wells(points: &[Point]) -> bool {
    let steepness = |&point: &Point| {
        let others = points.iter().filter(|&&other| other != point);
        let nearest = others.min_by(|a, b| distance(point, **a).total_cmp(&distance(point, **b)));
        nearest.map_or(0.0, |&other| (point[2] - other[2]).abs() / distance(point, other))
    };
    median(sample(points).map(steepness)).unwrap_or(0.0) > 0.95
}

fn sample<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(SAMPLE).max(1))
}

/// Whether nine in ten events lie within a tenth of the median ray from their middle. Their rays then form
/// one fan, in which none crosses another.
pub(super) fn is_lone_cluster(geometry: &Geometry) -> bool {
    let middle =
        [0, 1, 2].map(|i| median(geometry.events.iter().map(|event| event[i])).unwrap_or(0.0));
    let radius =
        quantile(geometry.events.iter().map(|&event| distance(event, middle)), 0.9).unwrap_or(0.0);
    let rays = (0..geometry.pairs.len()).map(|row| geometry.ends(row));
    radius < 0.1 * median(rays.map(|[a, b]| distance(a, b))).unwrap_or(0.0)
}
