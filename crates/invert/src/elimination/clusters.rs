//! The hypocentres' own block of the normal equations, factored cluster by cluster.
//!
//! A cluster is a set of events that differences connect. One whose factor would be too large is cut in space,
//! and the ties across the cut keep only their diagonal. That slows the solver much, and leaves its answer as it is.

use std::array::from_fn;
use std::collections::{BinaryHeap, HashMap};

use model::Point;
use rayon::prelude::*;
use solvers::RowPartition;

use super::envelope::{Envelope, ordered_parts};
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
    parts: Vec<Part>,
}

struct Part {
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
        deviations: [f64; 4],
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
            (0..size).for_each(|i| block.add(i, i, deviations[i % 4].powi(-2)));
            Some(Part { events, factor: block.factor()? })
        };
        let parts = parts.into_par_iter().enumerate().map(factor).collect::<Option<_>>()?;
        let slopes = owners.iter().map(|owner| owner.unwrap_or(0)).zip(derivatives.iter().copied());
        Some(Self { slopes: slopes.collect(), rays, parts })
    }

    /// `t ← t + A_h h`
    pub(super) fn add_times<const W: usize>(&self, h: &[[f64; W]], t: &mut [[f64; W]]) {
        let shifts = h.as_chunks::<4>().0;
        t.par_iter_mut().zip(&self.slopes).with_min_len(4096).for_each(|(t, (event, slopes))| {
            for (shift, slope) in shifts[*event as usize].iter().zip(slopes) {
                *t = from_fn(|k| t[k] + slope * shift[k]);
            }
        });
    }

    /// `h ← h + A_hᵀ s`
    pub(super) fn add_pull<const W: usize>(&self, s: &[[f64; W]], h: &mut [[f64; W]]) {
        h.par_chunks_mut(4).zip(&self.rays).with_min_len(128).for_each(|(h, rays)| {
            for ray in rays.iter().map(|&ray| ray as usize) {
                for (sum, slope) in h.iter_mut().zip(self.slopes[ray].1) {
                    *sum = from_fn(|k| sum[k] + slope * s[ray][k]);
                }
            }
        });
    }

    /// `Ĥ⁻¹ g`
    pub(super) fn solve<const W: usize>(&self, g: &[[f64; W]]) -> Vec<[f64; W]> {
        let of_part = |part: &Part| {
            let mut own = Vec::from_iter(part.unknowns().map(|j| g[j]));
            part.factor.solve(&mut own);
            own
        };
        let found: Vec<_> = self.parts.par_iter().map(of_part).collect();
        let mut h = vec![[0.0; W]; g.len()];
        for (part, own) in self.parts.iter().zip(found) {
            part.unknowns().zip(own).for_each(|(j, shift)| h[j] = shift);
        }
        h
    }
}

impl Part {
    fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.events.iter().flat_map(|&event| 4 * event as usize..4 * event as usize + 4)
    }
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
