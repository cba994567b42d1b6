//! The ground over a network of stations, where no topography is given.
//!
//! It is kriged from the stations' heights with a linear variogram, which can follow a cone, and is
//! lifted by its own error, so that rock between the stations is seldom taken for air. The summit of
//! a volcano seldom has a station, and there the catalogue's highest events stand in for one.

use std::collections::BTreeMap;

use artifact::{Geometry, Observations};
use model::statistics::{median, quantile, range};
use model::{Point, Surface, offset};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The nodes along each axis of the ground.
const NODES: usize = 41;
/// The stations from which a height is kriged.
const NEIGHBOURS: usize = 12;
/// Of more stations, only so many are looked at.
const MAX_STATIONS: usize = 1000;
/// A station that lies more steeply than this under another is in a borehole.
const STEEPEST_SLOPE: f64 = 1.0;
/// A peak needs so many events that are listed higher than so many of their nearest stations.
const EVENTS_OF_PEAK: usize = 5;
const STATIONS_OF_PEAK: usize = 5;
/// A peak rises no more steeply than this from any station.
const SLOPE_OF_PEAK: f64 = 0.5;
/// If a greater fraction of the events is listed above the stations' ground, the stations are not on it.
const MANY_ABOVE: f64 = 0.2;

/// The ground over the stations that have usable picks. It is nowhere below z = 0, since a station
/// there may be in a borehole as well as on the floor of the sea.
pub fn ground(geometry: &Geometry, observations: &Observations) -> Option<Surface> {
    let [events, stations] = ends_in_use(geometry, observations);
    let mut sites = Vec::from_iter(stations.into_iter().map(|[x, y, z]| [x, y, z.min(0.0)]));
    sites.sort_by(|a, b| a[2].total_cmp(&b[2]));
    let sites = Vec::from_iter(sites.iter().copied().step_by(sites.len() / MAX_STATIONS + 1));
    let is_on_ground = |&k: &usize| {
        let is_over =
            |&higher: &Point| sites[k][2] - higher[2] >= STEEPEST_SLOPE * offset(higher, sites[k]);
        !sites[..k].iter().any(is_over)
    };
    let sites = Vec::from_iter((0..sites.len()).filter(is_on_ground).map(|k| sites[k]));
    let summit = sites.first()?[2];
    let level = |z: f64| Surface::new(vec![0.0], vec![0.0], vec![z]).ok();
    let is_flat = sites.iter().all(|site| site[2] == summit);
    let ground = match is_flat || sites.len() < 3 {
        true => level(summit),
        false => kriged(&[peaks(&sites, &events), sites].concat(), &events),
    }?;
    let mut above =
        Vec::from_iter(events.iter().filter(|&&at| ground.cover(at) < 0.0).map(|at| at[2]));
    let highest = range(above.iter().copied())[0];
    // Events that share one depth have it from the catalogue's rules, and not from their picks.
    above.sort_by(f64::total_cmp);
    above.dedup();
    match above.len() as f64 > MANY_ABOVE * events.len() as f64 {
        true => level(highest.min(summit)),
        false => Some(ground),
    }
}

/// The places of the events, and of the stations, that have usable picks.
pub(crate) fn ends_in_use(geometry: &Geometry, observations: &Observations) -> [Vec<Point>; 2] {
    let shares = observations.screened_shares(geometry);
    [0, 1].map(|end| {
        let places = [&geometry.events, &geometry.stations][end].iter().zip(&shares[end]);
        places.filter(|(_, share)| share.picks > share.dropped).map(|(place, _)| *place).collect()
    })
}

/// The peaks that events are listed in, above all the stations around them.
fn peaks(sites: &[Point], events: &[Point]) -> Vec<Point> {
    let lowest = range(sites.iter().map(|site| site[2]))[1];
    // The events that lie over each site which is the highest of their nearest.
    let mut over: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
    for &event in events.iter().filter(|event| event[2] < lowest) {
        let mut near = Vec::from_iter(0..sites.len());
        let count = STATIONS_OF_PEAK.min(near.len());
        let apart = |&k: &usize| offset(sites[k], event);
        near.select_nth_unstable_by(count - 1, |a, b| apart(a).total_cmp(&apart(b)));
        let top = near[..count].iter().min_by(|&&a, &&b| sites[a][2].total_cmp(&sites[b][2]));
        if let Some(&top) = top.filter(|&&top| event[2] < sites[top][2]) {
            over.entry(top).or_default().push(event);
        }
    }
    let peak = |(top, events): (usize, Vec<Point>)| {
        let along = |axis: usize, fraction| quantile(events.iter().map(|at| at[axis]), fraction);
        let at @ [x, y, z] = [along(0, 0.5)?, along(1, 0.5)?, along(2, 0.1)?];
        let z =
            sites.iter().map(|&site| site[2] - SLOPE_OF_PEAK * offset(site, at)).fold(z, f64::max);
        (events.len() >= EVENTS_OF_PEAK && z < sites[top][2]).then_some([x, y, z])
    };
    over.into_iter().filter_map(peak).collect()
}

/// The surface through three or more distinct sites, over them and the events among or near them.
fn kriged(sites: &[Point], events: &[Point]) -> Option<Surface> {
    // Each site, predicted from the others, gives the slope of the variogram.
    let missed = (0..sites.len()).filter_map(|k| {
        let (z, variance) = krige(&[&sites[..k], &sites[k + 1..]].concat(), sites[k])?;
        Some([(z - sites[k][2]).powi(2) / variance, variance])
    });
    let missed = Vec::from_iter(missed);
    let [slope, usual] = [0, 1].map(|i| median(missed.iter().map(|own| own[i])).unwrap_or(0.0));
    // The median of a squared normal deviate.
    let slope = slope / 0.455;
    // The nodes are evenly spread among the ends, so that a few far stations leave them fine.
    let [x, y] = [0, 1].map(|axis| {
        let quantiles = |ends: &[Point], count: usize| {
            let mut all = Vec::from_iter(ends.iter().map(|end| end[axis]));
            all.sort_by(f64::total_cmp);
            Vec::from_iter((0..count).map(|k| all[k * (all.len() - 1) / (count - 1)]))
        };
        let [low, high] = range(sites.iter().map(|site| site[axis]));
        let even = (0..NODES / 2).map(|k| low + (high - low) * k as f64 / (NODES / 2 - 1) as f64);
        let mut nodes =
            [quantiles(sites, NODES), quantiles(events, NODES / 4), even.collect()].concat();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup_by(|a, b| *a - *b <= 1e-6 * (high - low));
        nodes
    });
    let depth = |node: usize| {
        let (z, variance) = krige(sites, [x[node % x.len()], y[node / x.len()], 0.0])?;
        Some((z - (slope * variance.clamp(0.0, usual.max(0.0))).sqrt()).min(0.0))
    };
    let depths = (0..x.len() * y.len()).into_par_iter().map(depth).collect::<Option<_>>()?;
    Surface::new(x, y, depths).ok()
}

/// The z at a place of the map by ordinary kriging, and its variance under a variogram of slope 1.
fn krige(sites: &[Point], at: Point) -> Option<(f64, f64)> {
    let mut near = Vec::from_iter(sites.iter().map(|&site| (offset(site, at), site)));
    let n = NEIGHBOURS.min(near.len());
    near.select_nth_unstable_by(n - 1, |a, b| a.0.total_cmp(&b.0));
    let matrix = DMatrix::from_fn(n + 1, n + 1, |i, j| match i.max(j) < n {
        true => offset(near[i].1, near[j].1),
        false => f64::from(i != j),
    });
    let right = DVector::from_fn(n + 1, |i, _| if i < n { near[i].0 } else { 1.0 });
    let weights = matrix.lu().solve(&right)?;
    Some(((0..n).map(|i| weights[i] * near[i].1[2]).sum(), weights.dot(&right)))
}
