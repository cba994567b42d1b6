//! The hypocentres' own block of the normal equations, factored cluster by cluster.
//!
//! A cluster is a set of events that differences connect. One that is too large for a dense factor is cut
//! in space, and the ties across the cut keep only their diagonal. That slows the solver, and leaves its answer as it is.

use std::array::from_fn;
use std::ops::Range;

use model::Point;
use rayon::prelude::*;
use solvers::dot;

use super::precision::Precision;

/// The factors may hold so many numbers, and so many more for each difference. So their cost stays in
/// proportion to that of the data.
const ROOM: (usize, usize) = (2_000_000, 2);
/// No part has more events than this: its factor takes the cube of their number.
const LARGEST_PART: usize = 400;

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
    /// The rows of `L⁻¹`, each as far as the diagonal.
    root: Vec<f64>,
}

impl Clusters {
    /// `owners` holds each ray's free event, `places` those events, and `deviations` their prior. None if
    /// a block is singular, which only rounding can make it.
    pub(super) fn new(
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
        let mut groups = connected(owners, &rays, precision);
        let tied: usize = groups.iter().map(Vec::len).filter(|&size| size > 1).sum();
        let room = ROOM.0 + ROOM.1 * precision.edge_count();
        let largest = (room / (8 * tied.max(1))).clamp(8, LARGEST_PART);
        let (mut parts, mut seats) = (Vec::new(), vec![(0, 0); places.len()]);
        groups.iter_mut().for_each(|group| cut(group, places, largest, &mut parts));
        for (part, events) in parts.iter().enumerate() {
            events.iter().enumerate().for_each(|(at, &e)| seats[e as usize] = (part, 4 * at));
        }
        let factor = |(part, events): (usize, Vec<u32>)| {
            let size = 4 * events.len();
            let mut block = vec![0.0; size * size];
            let mut add = |at: [usize; 2], factor: f64, pair: [usize; 2]| {
                let [left, right] = pair.map(|ray| &derivatives[ray]);
                for (i, left) in left.iter().enumerate() {
                    let column = &mut block[(at[0] + i) * size + at[1]..][..4];
                    (0..4).for_each(|j| column[j] += factor * left * right[j]);
                }
            };
            for (at, &event) in (0..).step_by(4).zip(&events) {
                for ray in rays[event as usize].iter().map(|&ray| ray as usize) {
                    add([at, at], precision.diagonal(ray), [ray, ray]);
                    for (other, square) in precision.edges(ray) {
                        let seat = owners[other].map(|event| seats[event as usize]);
                        if let Some((_, there)) = seat.filter(|seat| seat.0 == part) {
                            add([at, there], -square, [ray, other]);
                        }
                    }
                }
            }
            (0..size).for_each(|i| block[i * size + i] += deviations[i % 4].powi(-2));
            let inverse = &dense::inverse_factor(block, size).ok()?;
            let rows = (0..size).flat_map(|i| (0..=i).map(move |j| inverse[i + j * size]));
            Some(Part { events, root: rows.collect() })
        };
        let parts = parts.into_par_iter().enumerate().map(factor).collect::<Option<_>>()?;
        let slopes = owners.iter().map(|owner| owner.unwrap_or(0)).zip(derivatives.iter().copied());
        Some(Self { slopes: slopes.collect(), rays, parts })
    }

    /// Forgets all rays but these, which count from 0 from now on.
    pub(super) fn keep(&mut self, kept: Range<usize>) {
        self.slopes = self.slopes[kept.clone()].into();
        for rays in &mut self.rays {
            rays.retain(|&ray| kept.contains(&(ray as usize)));
            rays.iter_mut().for_each(|ray| *ray -= kept.start as u32);
        }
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

    /// `Ĥ⁻¹ g`, as the sum over the rows `l` of `L⁻¹` of `l (l · g)`.
    pub(super) fn solve<const W: usize>(&self, g: &[[f64; W]]) -> Vec<[f64; W]> {
        let of_part = |part: &Part| -> [Vec<f64>; W] {
            let size = 4 * part.events.len();
            let own: [Vec<f64>; W] = from_fn(|k| part.unknowns().map(|j| g[j][k]).collect());
            let mut found = from_fn(|_| vec![0.0; size]);
            for i in 0..size {
                let row = &part.root[i * (i + 1) / 2..][..=i];
                for (sums, own) in found.iter_mut().zip(&own) {
                    let factor = dot(row, &own[..=i]);
                    sums.iter_mut().zip(row).for_each(|(sum, l)| *sum += factor * l);
                }
            }
            found
        };
        let found: Vec<_> = self.parts.par_iter().map(of_part).collect();
        let mut h = vec![[0.0; W]; g.len()];
        for (part, lanes) in self.parts.iter().zip(found) {
            part.unknowns().enumerate().for_each(|(i, j)| h[j] = from_fn(|k| lanes[k][i]));
        }
        h
    }
}

impl Part {
    fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.events.iter().flat_map(|&event| 4 * event as usize..4 * event as usize + 4)
    }
}

/// The sets of free events that differences connect.
fn connected(owners: &[Option<u32>], rays: &[Vec<u32>], precision: &Precision) -> Vec<Vec<u32>> {
    let (mut seen, mut groups) = (vec![false; rays.len()], Vec::new());
    for first in 0..rays.len() {
        if std::mem::replace(&mut seen[first], true) {
            continue;
        }
        let (mut group, mut done) = (vec![first as u32], 0);
        while let Some(&event) = group.get(done) {
            let edges = rays[event as usize].iter().flat_map(|&ray| precision.edges(ray as usize));
            let others = edges.filter_map(|(other, _)| owners[other]);
            group.extend(
                others.filter(|&other| !std::mem::replace(&mut seen[other as usize], true)),
            );
            done += 1;
        }
        groups.push(group);
    }
    groups
}

/// Halves a group along its widest axis until no part has more than `largest` events.
fn cut(group: &mut [u32], places: &[Point], largest: usize, parts: &mut Vec<Vec<u32>>) {
    if group.len() <= largest {
        return parts.push(group.to_vec());
    }
    let along = |axis: usize| group.iter().map(move |&event| places[event as usize][axis]);
    let width = |axis| along(axis).fold(f64::MIN, f64::max) - along(axis).fold(f64::MAX, f64::min);
    let axis = (0..3).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
    group.sort_by(|&a, &b| places[a as usize][axis].total_cmp(&places[b as usize][axis]));
    let (first, second) = group.split_at_mut(group.len() / 2);
    cut(first, places, largest, parts);
    cut(second, places, largest, parts);
}
