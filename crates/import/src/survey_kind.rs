//! The kind of a survey, guessed by where its rays begin and end.

use artifact::{Geometry, Measure};
use model::statistics::{median, quantile};
use model::{Phase, Point, SurveyKind, distance};

use crate::topography::step_to_nearest;

/// So many ends of each kind are looked at.
const SAMPLE: usize = 300;
/// A source lies on the ground if it is no deeper than this fraction of the median ray.
const BURIAL: f64 = 0.03;
/// Catalogues fix depths at 0, so only a geographic survey with shorter rays, in m, is taken for shots.
const LONGEST_UNMARKED: f64 = 3000.0;

/// The kind of survey that the data most likely come from.
pub fn guess_kind(geometry: &Geometry, measure: Measure) -> SurveyKind {
    measure.survey_kind().unwrap_or_else(|| local_kind(geometry))
}

fn local_kind(geometry: &Geometry) -> SurveyKind {
    let Geometry { events, stations, shots, pairs, frame, .. } = geometry;
    let length = median(
        sample(pairs)
            .map(|pair| distance(events[pair.event as usize], stations[pair.station as usize])),
    )
    .unwrap_or(0.0);
    let cover = |&source: &Point| step_to_nearest(source, stations).unwrap_or(0.0);
    let all_shots = shots.iter().all(|&shot| shot);
    if in_wells(stations) {
        let top = stations.iter().map(|station| station[2]).fold(f64::INFINITY, f64::min);
        let at_surface =
            median(sample(events).map(|source| source[2] - top)).unwrap_or(0.0) <= BURIAL * length;
        let is_active = all_shots || in_wells(events) || at_surface;
        return if is_active { SurveyKind::Crosshole } else { SurveyKind::Earthquakes };
    }
    let on_ground = median(sample(events).map(cover)).unwrap_or(0.0) <= BURIAL * length;
    let is_catalogue = geometry.phases() == [Phase::P, Phase::S]
        || frame.origin.is_some() && length * frame.units.length.metres() > LONGEST_UNMARKED;
    match (on_ground, all_shots) {
        (true, true) => SurveyKind::Refraction,
        (true, false) if !is_catalogue => SurveyKind::Refraction,
        (false, true) => SurveyKind::Crosshole,
        (false, false) if in_wells(events) && frame.origin.is_none() => SurveyKind::Crosshole,
        _ => SurveyKind::Earthquakes,
    }
}

/// Whether most points have their nearest neighbour almost right above or below them.
pub(crate) fn in_wells(points: &[Point]) -> bool {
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
pub fn is_lone_cluster(geometry: &Geometry) -> bool {
    let middle =
        [0, 1, 2].map(|i| median(geometry.events.iter().map(|event| event[i])).unwrap_or(0.0));
    let radius =
        quantile(geometry.events.iter().map(|&event| distance(event, middle)), 0.9).unwrap_or(0.0);
    let rays = (0..geometry.pairs.len()).map(|row| geometry.ends(row));
    radius < 0.1 * median(rays.map(|[a, b]| distance(a, b))).unwrap_or(0.0)
}
