//! One step of Newton's method for all vertices of a path.

use model::{Point, between};

use super::{Bender, Block, INSET, Pair};
use crate::eikonal::medium::Segment;
use crate::eikonal::site::Site;

/// A block that is slower by more than this fraction stops a vertex whose neighbours keep out of it.
const WALL: f64 = 0.01;
/// The spring on every vertex, among blocks and between nodes.
const MIN_RESTRAINT: [f64; 2] = [1e-4, 1e-6];

/// The part of a segment's missing stiffness that each of its ends gets.
const SECANT: f64 = 0.4;

impl Bender<'_> {
    /// Finds the step, and returns the gain in time that it promises.
    pub(super) fn newton_step(&mut self) -> f64 {
        let solid = self.lattice.is_solid();
        if self.medium.nodes.is_some() {
            // Near a caustic the whole Hessian is not positive, but that of the string always is.
            for weight in [1.0, 0.5] {
                let promised = match solid {
                    false => self.eliminate::<1, true>(weight),
                    true => self.eliminate::<2, true>(weight),
                };
                if !promised.is_nan() {
                    return promised;
                }
            }
        }
        if solid { self.eliminate::<2, false>(0.0) } else { self.eliminate::<1, false>(0.0) }
    }

    /// The axes along which a vertex moves. On a flat lattice only the first counts.
    #[inline(always)]
    fn free_axes(&self, vertex: usize) -> [usize; 2] {
        self.free_axes[self.vertices[vertex].fixed]
    }

    /// The forward elimination of Newton's block-tridiagonal system, for vertices with `N` degrees
    /// of freedom. With `NODES`, this `weight` of the refraction joins the string's Hessian.
    /// Returns the gain in time that the step promises; NaN if the Hessian is not positive.
    fn eliminate<const N: usize, const NODES: bool>(&mut self, weight: f64) -> f64 {
        self.elimination.clear();
        let (mut carried, mut carried_force, mut promised) = ([[0.0; 2]; 2], [0.0; 2], 0.0);
        let least = MIN_RESTRAINT[usize::from(self.medium.is_smooth)];
        let touching = 3.0 * INSET * self.stride;
        for i in 1..self.vertices.len() - 1 {
            let (before, after) = (&self.segments[i - 1], &self.segments[i]);
            let (axes, next_axes) = (self.free_axes(i), self.free_axes(i + 1));
            let (mut pivot, mut coupling) = ([[1.0, 0.0], [0.0, 1.0]], [[0.0; 2]; 2]);
            let mut force = carried_force;
            for (r, &axis) in axes[..N].iter().enumerate() {
                let pull = -(before.by_end[axis] + after.by_start[axis]);
                force[r] += pull;
                for c in 0..N {
                    let own = stiffness(before, axis, axes[c]) + stiffness(after, axis, axes[c]);
                    pivot[r][c] = own - carried[r][c];
                    coupling[r][c] = stiffness(after, axis, next_axes[c]);
                    if NODES {
                        let own = refraction(before, axis, axes[c])[2]
                            + refraction(after, axis, axes[c])[0];
                        pivot[r][c] += weight * own;
                        coupling[r][c] -= weight * refraction(after, axis, next_axes[c])[1];
                    }
                }
                let blocked = self.room(i, axis, pull > 0.0) < touching;
                let spring = if blocked { 1e9 } else { self.vertices[i].restraint[r] + least };
                pivot[r][r] += spring * (before.tension + after.tension);
            }
            let [[a, b], [c, d]] = pivot;
            if NODES && !(a > 0.0 && a * d > b * c) {
                return f64::NAN;
            }
            // The step of this vertex is `offset + gain · step of the next`.
            let solve = inverse::<N>(pivot);
            let offset = solve(force);
            let gain =
                [solve([coupling[0][0], coupling[1][0]]), solve([coupling[0][1], coupling[1][1]])];
            let dot =
                |a: Pair, b: Pair| if N == 1 { a[0] * b[0] } else { a[0] * b[0] + a[1] * b[1] };
            for r in 0..N {
                let column = [coupling[0][r], coupling[1][r]];
                carried[r] = [dot(column, gain[0]), dot(column, gain[1])];
                carried_force[r] = dot(column, offset);
            }
            promised += 0.5 * dot(force, offset);
            self.elimination.push((gain, offset));
        }
        promised
    }

    /// The back substitution: fills `moved` with where this fraction of the step takes each vertex.
    pub(super) fn propose(&mut self, fraction: f64) {
        self.moved.resize(self.vertices.len(), Site::default());
        let last = self.vertices.len() - 1;
        (self.moved[0], self.moved[last]) = (self.vertices[0].site, self.vertices[last].site);
        let mut step = [0.0; 2];
        for i in (1..last).rev() {
            let (gain, offset) = &self.elimination[i - 1];
            step = std::array::from_fn(|r| offset[r] + gain[0][r] * step[0] + gain[1][r] * step[1]);
            let site = &self.vertices[i].site;
            let mut at = site.at;
            for (axis, step) in
                self.free_axes(i).into_iter().zip(step).filter(|(_, step)| *step != 0.0)
            {
                let room = self.room(i, axis, step > 0.0).min(self.stride);
                at[axis] += (fraction * step.abs()).min(room).copysign(step);
            }
            self.moved[i] = self.medium.buried(self.lattice.limit(at), site.block);
        }
    }

    /// Gives each vertex the stiffness that the step just tried has met and the Hessian lacked, or
    /// else the fraction `kept` of its springs.
    ///
    /// The Hessian knows only the planes that the path crosses. This secant finds those that it
    /// runs beside, as a head wave does along the top of its layer.
    pub(super) fn fit_restraints(&mut self, kept: f64) {
        let step = |bender: &Self, i: usize| -> Point {
            std::array::from_fn(|k| bender.moved[i].at[k] - bender.vertices[i].site.at[k])
        };
        let mut before = [0.0; 3];
        for i in 0..self.segments.len() {
            let shift = between(step(self, i), step(self, i + 1), 0.5);
            let after = missing_stiffness(&self.segments[i], &self.moved_segments[i], shift);
            let axes = self.free_axes(i);
            for (spring, axis) in self.vertices[i].restraint.iter_mut().zip(axes) {
                *spring = (kept * *spring).max(SECANT * (before[axis] + after[axis]));
            }
            before = after;
        }
    }

    /// How far a vertex may go along an axis before it meets the box, the air, or a slower block
    /// that its neighbours keep out of.
    #[inline(always)]
    fn room(&self, i: usize, axis: usize, rising: bool) -> f64 {
        let site = &self.vertices[i].site;
        let [low, high] = &self.lattice.limits;
        let mut room = match rising {
            true => high[axis] - site.at[axis],
            false if axis == 2 => (site.at[2] - low[2]).min(site.cover),
            false => site.at[axis] - low[axis],
        };
        let beside = |j: usize| self.vertices[j].site.block[axis] == site.block[axis];
        if room > 0.0 && !self.medium.is_smooth && beside(i - 1) && beside(i + 1) {
            let (face, jump) = self.medium.wall(site, axis, rising);
            if jump * self.segments[i].length > WALL * self.segments[i].time {
                room = room.min((face - site.at[axis]).abs() - INSET * self.stride);
            }
        }
        room.max(0.0)
    }
}

/// Along each axis, the secant of `∫ ∇s dl` over a shift of a segment, less what its Hessian
/// foretold, over its tension.
#[inline]
fn missing_stiffness(from: &Segment, to: &Segment, shift: Point) -> Point {
    let floor = 0.01 * shift.iter().map(|x| x * x).sum::<f64>() + f64::MIN_POSITIVE;
    let pull = |segment: &Segment, i: usize| segment.by_start[i] + segment.by_end[i];
    std::array::from_fn(|i| {
        let found = (pull(to, i) * from.length / to.length - pull(from, i)) / from.tension;
        let foretold: f64 = (0..3).map(|j| from.curvature(i, j) * shift[j]).sum();
        (found - foretold) * shift[i] / (shift[i] * shift[i] + floor)
    })
}

/// An entry of a segment's Hessian `(s / L) (I - d dᵀ)`.
#[inline(always)]
fn stiffness(segment: &Segment, i: usize, j: usize) -> f64 {
    segment.tension * (f64::from(i == j) - segment.direction[i] * segment.direction[j])
}

/// The solver of a system of `N` equations.
#[inline(always)]
fn inverse<const N: usize>([[a, b], [c, d]]: Block) -> impl Fn(Pair) -> Pair {
    let scale = 1.0 / if N == 1 { a } else { a * d - b * c };
    move |[u, v]| {
        if N == 1 { [scale * u, 0.0] } else { [scale * (d * u - b * v), scale * (a * v - c * u)] }
    }
}

/// What a changing slowness adds to the entries of a segment's Hessian by its start twice, by its
/// start and its end, and by its end twice. With `T = L m`, these are the terms in `∇m` and `∇∇m`.
#[inline(always)]
fn refraction(segment: &Segment, i: usize, j: usize) -> [f64; 3] {
    let Segment { length, tension, direction: d, .. } = *segment;
    let over_length = 1.0 / length;
    let by_start = |k: usize| segment.by_start[k] * over_length + tension * d[k];
    let by_end = |k: usize| segment.by_end[k] * over_length - tension * d[k];
    let sixth = tension * segment.curvature(i, j) * (1.0 / 6.0);
    [
        2.0 * sixth - d[i] * by_start(j) - by_start(i) * d[j],
        sixth - d[i] * by_end(j) + by_start(i) * d[j],
        2.0 * sixth + d[i] * by_end(j) + by_end(i) * d[j],
    ]
}
