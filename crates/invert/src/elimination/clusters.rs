//! The hypocentres' own block of the normal equations, factored cluster by cluster.
//!
//! A cluster is a set of events that differences connect. One whose factor would be too large is cut in space,
//! and the ties across the cut keep only their diagonal. That slows the solver much, and leaves its answer as it is.

use std::array::from_fn;
use std::borrow::Cow;
use std::collections::{BinaryHeap, HashMap};

use model::Point;
use rayon::prelude::*;
use solvers::{Envelope, RowPartition, for_each_chunk, with_width};

use super::precision::Precision;

/// The factors may hold so many numbers, and so many more for each difference. So their cost stays in
/// proportion to that of the data.
const ROOM: (usize, usize) = if cfg!(test) { (3000, 0) } else { (8_000_000, 4) };

pub(super) struct Clusters {
    /// For each ray, the place of its event among the free ones, and the derivatives of its time by
    /// that event's x, y, z and origin time. Those of a fixed event are 0.
    slopes: Vec<(u32, [f64; 4])>,
    /// The rays of each free event.
    rays: Vec<Vec<u32>>,
    parts: Vec<Cluster>,
    /// The unknowns of an event. Fewer than four are padded with ones that no ray depends on.
    unknowns: usize,
}

struct Cluster {
    events: Vec<u32>,
    factor: Envelope,
}

impl Clusters {
    /// `owners` holds each ray's free event, `places` those events, and `deviations` their prior. None if
    /// a block is singular, which only rounding can make it. Rays that differences tie are `held` in one part.
    pub(super) fn new(
        held: RowPartition,
        owners: &[Option<u32>],
        derivatives: &[[f64; 4]],
        places: &[Point],
        deviations: &[f64],
        precision: &Precision,
    ) -> Option<Self> {
        let mut rays = vec![Vec::new(); places.len()];
        for (ray, owner) in (0..).zip(owners) {
            owner.iter().for_each(|&event| rays[event as usize].push(ray));
        }
        let ties = |own: &Vec<u32>| {
            let edges = own.iter().flat_map(|&ray| precision.edges(ray as usize));
            let mut others = Vec::from_iter(edges.filter_map(|(other, _)| owners[other]));
            others.sort_unstable();
            others.dedup();
            others.shrink_to_fit();
            others
        };
        let neighbours: Vec<Vec<u32>> = rays.par_iter().map(ties).collect();
        let parts = fitting_parts(&neighbours, places, ROOM.0 + ROOM.1 * precision.edge_count());
        let mut seats = vec![(0, 0); places.len()];
        for (part, events) in parts.iter().enumerate() {
            events.iter().enumerate().for_each(|(at, &e)| seats[e as usize] = (part, 4 * at));
        }
        let outer = |factor: f64, pair: [usize; 2]| -> [f64; 16] {
            from_fn(|at| factor * derivatives[pair[0]][at / 4] * derivatives[pair[1]][at % 4])
        };
        let of_event = |own: &Vec<u32>| {
            own.iter().map(|&ray| ray as usize).fold([0.0; 16], |sum, ray| {
                let term = outer(precision.diagonal(ray), [ray, ray]);
                from_fn(|at| sum[at] + term[at])
            })
        };
        let mut diagonal: Vec<[f64; 16]> = rays.par_iter().map(of_event).collect();
        held.add_up(diagonal.as_flattened_mut());
        let factor = |(part, events): (usize, Vec<u32>)| {
            let (size, firsts) = (4 * events.len(), firsts(&neighbours, &events));
            let mut block = Envelope::new(firsts.iter().flat_map(|first| [4 * first; 4]));
            let mut add = |[i, j]: [usize; 2], values: [f64; 16]| {
                (0..16).for_each(|at| block.add(i + at / 4, j + at % 4, values[at]));
            };
            for (at, &event) in (0..).step_by(4).zip(&events) {
                add([at, at], diagonal[event as usize]);
                for ray in rays[event as usize].iter().map(|&ray| ray as usize) {
                    for (other, square) in precision.edges(ray) {
                        let seat = owners[other].map(|event| seats[event as usize]);
                        if let Some((_, there)) = seat.filter(|seat| seat.0 == part && seat.1 <= at)
                        {
                            add([at, there], outer(-square, [ray, other]));
                        }
                    }
                }
            }
            (0..size).for_each(|i| {
                block.add(i, i, deviations.get(i % 4).map_or(1.0, |own| own.powi(-2)))
            });
            Some(Cluster { events, factor: block.factor().ok()? })
        };
        let parts = parts.into_par_iter().enumerate().map(factor).collect::<Option<_>>()?;
        let slopes = owners.iter().map(|owner| owner.unwrap_or(0)).zip(derivatives.iter().copied());
        Some(Self { slopes: slopes.collect(), rays, parts, unknowns: deviations.len() })
    }

    /// `t ← t + A_h h`
    pub(super) fn add_times(&self, width: usize, h: &[f64], t: &mut [f64]) {
        fn add<const W: usize>(slopes: &[(u32, [f64; 4])], h: &[[f64; W]], t: &mut [[f64; W]]) {
            for (t, (event, slopes)) in t.iter_mut().zip(slopes) {
                for (shift, slope) in h.as_chunks::<4>().0[*event as usize].iter().zip(slopes) {
                    *t = from_fn(|k| t[k] + slope * shift[k]);
                }
            }
        }
        let h = regrouped(h.into(), [self.unknowns * width, 4 * width]);
        for_each_chunk(t, [4096 * width, 1], &|piece, t| {
            let slopes = &self.slopes[4096 * piece..];
            with_width!(width, W => add::<W>(slopes, h.as_chunks().0, t.as_chunks_mut().0));
        });
    }

    /// `A_hᵀ s`
    pub(super) fn pull(&self, width: usize, s: &[f64]) -> Vec<f64> {
        let mut h = vec![0.0; 4 * self.rays.len() * width];
        for_each_chunk(&mut h, [4 * width, 128], &|event, h| {
            let rays = &self.rays[event];
            with_width!(width, W => h.copy_from_slice(self.pull_of::<W>(rays, s.as_chunks().0).as_flattened()));
        });
        regrouped(h.into(), [4 * width, self.unknowns * width]).into()
    }

    fn pull_of<const W: usize>(&self, rays: &[u32], s: &[[f64; W]]) -> [[f64; W]; 4] {
        let mut sums = [[0.0; W]; 4];
        for ray in rays.iter().map(|&ray| ray as usize) {
            for (sum, slope) in sums.iter_mut().zip(self.slopes[ray].1) {
                *sum = from_fn(|k| sum[k] + slope * s[ray][k]);
            }
        }
        sums
    }

    /// `Ĥ⁻¹ g`
    pub(super) fn solve(&self, width: usize, g: &[f64]) -> Vec<f64> {
        let g = regrouped(g.into(), [self.unknowns * width, 4 * width]);
        let span = |&event: &u32| 4 * width * event as usize..4 * width * (event as usize + 1);
        let of_cluster = |cluster: &Cluster| {
            let mut own = Vec::with_capacity(4 * width * cluster.events.len());
            cluster.events.iter().for_each(|event| own.extend(&g[span(event)]));
            cluster.factor.solve(width, &mut own);
            own
        };
        let found: Vec<_> = self.parts.par_iter().map(of_cluster).collect();
        let mut h = vec![0.0; g.len()];
        for (cluster, own) in self.parts.iter().zip(found) {
            for (event, shift) in cluster.events.iter().zip(own.chunks_exact(4 * width)) {
                h[span(event)].copy_from_slice(shift);
            }
        }
        regrouped(h.into(), [4 * width, self.unknowns * width]).into()
    }
}

/// Cuts each group of `from` values to `to`, or pads it with zeros.
fn regrouped(values: Cow<[f64]>, [from, to]: [usize; 2]) -> Cow<[f64]> {
    if from == to {
        return values;
    }
    let padded =
        values.chunks(from).map(|group| group.iter().copied().chain([0.0].into_iter().cycle()));
    padded.flat_map(|group| group.take(to)).collect()
}

/// For each of these events, the place among them of the first that it is tied to, or its own.
fn firsts(neighbours: &[Vec<u32>], events: &[u32]) -> Vec<usize> {
    let places: HashMap<u32, usize> = events.iter().copied().zip(0..).collect();
    let first = |(at, &event): (usize, &u32)| {
        neighbours[event as usize]
            .iter()
            .filter_map(|other| places.get(other))
            .fold(at, |a, &b| a.min(b))
    };
    events.iter().enumerate().map(first).collect()
}

/// The clusters, of which the largest is halved along its widest axis until all factors fit the room.
fn fitting_parts(neighbours: &[Vec<u32>], places: &[Point], room: usize) -> Vec<Vec<u32>> {
    let sized = |members: &[u32]| {
        ordered_parts(neighbours, members).into_iter().map(|events| {
            let lengths =
                firsts(neighbours, &events).into_iter().enumerate().map(|(at, first)| at - first);
            (16 * lengths.sum::<usize>(), events)
        })
    };
    let mut parts = BinaryHeap::from_iter(sized(&Vec::from_iter(0..places.len() as u32)));
    let mut total: usize = parts.iter().map(|part| part.0).sum();
    while total > room
        && let Some((size, mut events)) = parts.pop()
    {
        let along = |axis: usize| events.iter().map(move |&event| places[event as usize][axis]);
        let width =
            |axis| along(axis).fold(f64::MIN, f64::max) - along(axis).fold(f64::MAX, f64::min);
        let axis = (0..3).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
        events.sort_by(|&a, &b| places[a as usize][axis].total_cmp(&places[b as usize][axis]));
        total -= size;
        parts.extend(
            events.chunks(events.len().div_ceil(2)).flat_map(sized).inspect(|part| total += part.0),
        );
    }
    parts.into_iter().map(|part| part.1).collect()
}

/// The connected parts of a graph among some `members`, each in the reverse order of Cuthill and McKee (1969).
fn ordered_parts(neighbours: &[Vec<u32>], members: &[u32]) -> Vec<Vec<u32>> {
    let (mut is_open, mut parts) = (vec![false; neighbours.len()], Vec::new());
    let open =
        |is_open: &mut [bool], all: &[u32]| all.iter().for_each(|&v| is_open[v as usize] = true);
    let search = |is_open: &mut [bool], first: u32| {
        let (mut found, mut done) = (vec![first], 0);
        is_open[first as usize] = false;
        while let Some(&vertex) = found.get(done) {
            let known = found.len();
            found.extend(
                neighbours[vertex as usize]
                    .iter()
                    .filter(|&&v| std::mem::take(&mut is_open[v as usize])),
            );
            found[known..].sort_by_key(|&v| neighbours[v as usize].len());
            done += 1;
        }
        found
    };
    open(&mut is_open, members);
    for &first in members {
        if is_open[first as usize] {
            // A first search ends at the rim, where the second begins.
            let part = search(&mut is_open, first);
            open(&mut is_open, &part);
            parts.push(search(&mut is_open, part[part.len() - 1]).into_iter().rev().collect());
        }
    }
    parts
}
