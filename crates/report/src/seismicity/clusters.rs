//! The clusters of a catalogue. Their cores are those of DBSCAN (Ester et al. 1996), at a linking
//! length that the catalogue sets.

use model::statistics::quantiles;
use model::{Point, distance};
use rayon::prelude::*;

use super::BestPlane;
use crate::sampling::sample;

/// The cores are found among so many events, since that takes the square of their number.
const MAX_SAMPLED: usize = 1500;
const MIN_EVENTS: usize = 8;

/// The indices of each cluster's events, the largest cluster first. Stray events are in none.
/// Patches that are no farther apart than `bridge` are one cluster, if together they are planar.
pub fn clusters(events: &[Point], bridge: f64) -> Vec<Vec<usize>> {
    let sampled = Vec::from_iter(sample(events.len(), MAX_SAMPLED).map(|index| events[index]));
    let Some((cores, link)) = cores(&sampled) else { return Vec::new() };
    let patches = joined(cores.into_iter().map(|core| vec![core]).collect(), link);
    let mut groups = Vec::new();
    for family in linked(&patches, |_, _| bridge) {
        let members = family.iter().map(|&patch| patches[patch].clone());
        let all = members.clone().collect::<Vec<_>>().concat();
        if BestPlane::of(&all).is_planar() { groups.push(all) } else { groups.extend(members) }
    }
    let shapes = Vec::from_iter(groups.iter().map(|group| (BestPlane::of(group), radius(group))));
    let home = |&event: &Point| {
        let reach = |(plane, radius): (BestPlane, f64)| {
            let [.., off] = plane.resolve([0, 1, 2].map(|i| event[i] - plane.centroid[i]));
            // A fault goes on in its plane, but a stray event beside it would rule its RMS.
            link.max(if off.abs() <= 3.0 * plane.spreads[0] { radius } else { 0.5 * radius })
        };
        let gaps = groups.iter().map(|group| gap(group, &[event])).enumerate();
        let near = gaps.filter(|&(group, gap)| gap <= reach(shapes[group]));
        near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(group, _)| group)
    };
    let mut clusters = vec![Vec::new(); groups.len()];
    for (event, home) in events.par_iter().map(home).collect::<Vec<_>>().into_iter().enumerate() {
        home.into_iter().for_each(|group| clusters[group].push(event));
    }
    clusters.retain(|cluster| cluster.len() >= MIN_EVENTS);
    clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.len()));
    clusters
}

/// The events in dense surroundings, and the length within which they are neighbours.
fn cores(events: &[Point]) -> Option<(Vec<Point>, f64)> {
    // It grows with the catalogue, so that multiplets do not set the scale.
    let neighbours = (events.len() / 40).max(4) as f64 / events.len() as f64;
    let reach = |&event: &Point| {
        let gaps = events.iter().map(|&other| distance(event, other));
        Some(quantiles(gaps, [neighbours.min(1.0)])?[0])
    };
    let reaches = events.iter().map(reach).collect::<Option<Vec<_>>>()?;
    // The lower quartile, so that a background of up to three quarters of the events has no say.
    let link = 3.0 * quantiles(reaches.iter().copied(), [0.25])?[0];
    let cores = events.iter().zip(reaches).filter(|(_, reach)| *reach <= link);
    Some((cores.map(|(event, _)| *event).collect(), link))
}

/// Joins groups until every gap exceeds `link`, and the radii on both its sides.
fn joined(mut groups: Vec<Vec<Point>>, link: f64) -> Vec<Vec<Point>> {
    loop {
        let radii = Vec::from_iter(groups.iter().map(|group| radius(group)));
        let families = linked(&groups, |a, b| link.max(radii[a]).max(radii[b]));
        if families.len() == groups.len() {
            return groups;
        }
        let join =
            |family: &Vec<usize>| family.iter().flat_map(|&at| &groups[at]).copied().collect();
        groups = families.iter().map(join).collect();
    }
}

/// The connected sets of groups, where two are linked by a gap within `reach`.
fn linked(groups: &[Vec<Point>], reach: impl Fn(usize, usize) -> f64) -> Vec<Vec<usize>> {
    let (mut left, mut families) = (Vec::from_iter(0..groups.len()), Vec::new());
    while let Some(first) = left.pop() {
        let (mut family, mut next) = (vec![first], 0);
        while let Some(&a) = family.get(next) {
            family.extend(left.extract_if(.., |&mut b| gap(&groups[a], &groups[b]) <= reach(a, b)));
            next += 1;
        }
        families.push(family);
    }
    families
}

fn gap(a: &[Point], b: &[Point]) -> f64 {
    let gaps = a.iter().flat_map(|&from| b.iter().map(move |&to| distance(from, to)));
    gaps.fold(f64::INFINITY, f64::min)
}

/// The RMS distance from the centroid.
fn radius(group: &[Point]) -> f64 {
    distance(BestPlane::of(group).spreads, [0.0; 3])
}
