//! Catalogue differences between neighbouring events, formed from their picks as in ph2dt (Waldhauser 2001).

use artifact::{DifferenceKind, Differences, Geometry, Note, Observations, Role};
use model::statistics::{interpolated::median, rounded};
use model::{Phase, Point, distance};
use rayon::prelude::*;

use crate::Settings;

/// Two events are neighbours only if so many picks tie them: one for each of their unknowns.
const MIN_LINKS: usize = 8;
/// Unless it is set, their separation is at most this fraction of the median ray, so that their paths are alike.
const SEPARATION: f64 = 0.2;

/// Adds the differences that `data.neighbours` asks for, from the picks that are fitted.
///
/// The picks count from origin times that are later than the catalogue's by `origin_shifts`. The
/// differences count from the catalogue's, like those that are read.
pub fn formed_differences(
    settings: &Settings,
    geometry: &Geometry,
    (observations, origin_shifts): (&Observations, &[f64]),
    differences: &mut Differences,
) {
    let Some(wanted) = settings.neighbours else { return };
    let used = || observations.rows_with(Role::Used);
    let usual = || median(used().map(|row| geometry.ends(row)).map(|[a, b]| distance(a, b)));
    let reach = settings.max_separation.unwrap_or_else(|| rounded(SEPARATION * usual(), 2));
    let mut picks = vec![Vec::new(); geometry.events.len()];
    for row in used() {
        let pair = geometry.pairs[row];
        picks[pair.event as usize].push(((pair.station, pair.phase == Phase::S), row as u32));
    }
    picks.iter_mut().for_each(|own| own.sort_unstable());
    let links = |[first, second]: [usize; 2]| {
        let others = &picks[second];
        picks[first].iter().filter_map(move |&(key, row)| {
            Some([row, others[others.binary_search_by_key(&key, |pick| pick.0).ok()?].1])
        })
    };
    let is_tied = |pair| links(pair).nth(MIN_LINKS - 1).is_some();
    let (pairs, before) =
        (nearest(&geometry.events, wanted, reach, is_tied), differences.rays.len());
    for rays in pairs.iter().flat_map(|&pair| links(pair)) {
        let [first, second] = rays.map(|ray| ray as usize);
        differences.rays.push(rays);
        let shift = |row: usize| origin_shifts[geometry.pairs[row].event as usize];
        let time = observations.times[first] - observations.times[second];
        differences.times.push(time + (shift(first) - shift(second)));
        differences
            .sigmas
            .push(observations.sigmas[first].hypot(observations.sigmas[second]) as f32);
        differences.kinds.push(DifferenceKind::Catalogue);
    }
    let (count, unit) = (differences.rays.len() - before, geometry.frame.units.length.symbol());
    let text = format!(
        "{count} catalogue differences are formed, for {} pairs of events that lie within {reach} {unit} (data.max_separation) and have {MIN_LINKS} picks in common.",
        pairs.len()
    );
    differences.notes.push(Note { warning: count == 0, text });
}

/// Each event with the `wanted` nearest that are tied to it. Every pair comes once, in rising order.
fn nearest(
    places: &[Point],
    wanted: usize,
    reach: f64,
    is_tied: impl Fn([usize; 2]) -> bool + Sync,
) -> Vec<[usize; 2]> {
    let along = |axis: usize| places.iter().map(move |place| place[axis]);
    let width = |axis| along(axis).fold(f64::MIN, f64::max) - along(axis).fold(f64::MAX, f64::min);
    let axis = (0..3).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
    let mut order = Vec::from_iter(0..places.len());
    order.sort_by(|&a, &b| places[a][axis].total_cmp(&places[b][axis]));
    let of_event = |(rank, &event): (usize, &usize)| {
        // Outwards along the widest axis, until even that alone is farther than the worst that is kept.
        let mut best = Vec::<(f64, usize)>::new();
        for step in 1.. {
            let limit = best.get(wanted - 1).map_or(reach, |worst| worst.0);
            let sides = [rank.checked_sub(step), Some(rank + step)].into_iter().flatten();
            let near = sides.filter_map(|rank| order.get(rank).copied());
            let mut near =
                near.filter(|&o| (places[o][axis] - places[event][axis]).abs() <= limit).peekable();
            if near.peek().is_none() {
                break;
            }
            for other in near {
                let apart = distance(places[event], places[other]);
                if apart <= limit && is_tied([event, other]) {
                    best.insert(best.partition_point(|kept| kept.0 <= apart), (apart, other));
                    best.truncate(wanted);
                }
            }
        }
        best.into_iter().map(move |(_, other)| [event.min(other), event.max(other)])
    };
    let mut pairs: Vec<_> = order.par_iter().enumerate().flat_map_iter(of_event).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_nearest_are_those_of_a_search_through_all() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let places: Vec<Point> =
            (0..300).map(|_| [1.0, 4.0, 2.0].map(|side| side * random.random::<f64>())).collect();
        let is_tied = |[a, b]: [usize; 2]| (a + b) % 3 != 0;
        for (wanted, reach) in [(1, 9.0), (6, 9.0), (6, 0.3)] {
            let mut expected = BTreeSet::new();
            for event in 0..places.len() {
                let apart = |other: &usize| distance(places[event], places[*other]);
                let mut others = Vec::from_iter(
                    (0..places.len())
                        .filter(|&o| o != event && is_tied([event, o]) && apart(&o) <= reach),
                );
                others.sort_by(|a, b| apart(a).total_cmp(&apart(b)));
                expected.extend(others.iter().take(wanted).map(|&o| [event.min(o), event.max(o)]));
            }
            assert_eq!(nearest(&places, wanted, reach, is_tied), Vec::from_iter(expected));
        }
    }
}
