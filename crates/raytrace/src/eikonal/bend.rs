//! Bending: moves the vertices of a path until the time along it is least.
//!
//! Each vertex moves in a plane normal to one axis. Where the ray refracts strongly that plane is the
//! face itself, so Snell's law and head waves come out exactly. A step is Newton's, with the Hessian
//! of a taut string. The time has a kink wherever a segment grazes a face, so each vertex takes
//! its step only if that helps, and one that declines is held more firmly in the next.

use model::{Point, between, distance, offset};

use super::lattice::Lattice;
use super::medium::{Crossing, Medium, Segment, Site};

/// A face gets a vertex if it turns the ray by more than this angle.
const WEAKEST_KINK: f64 = 0.05;
/// Of two kinks that are nearer than this share of a segment, the stronger counts.
const NEAREST_KINKS: f64 = 0.15;
/// A block that is slower by more than this share stops a vertex whose neighbours keep out of it.
const WALL: f64 = 0.01;
/// The spring on every vertex, and that on one which has declined a step.
const LEAST_RESTRAINT: f64 = 1e-4;
const FIRST_RESTRAINT: f64 = 0.25;

/// The most times that vertices are laid, and the most steps that they take each time.
const ROUNDS: usize = 3;
const STEPS: usize = 20;
/// The most of these steps that some vertices decline.
const PARTIAL_STEPS: usize = 5;
/// Shares of the time that are not worth another round, a step that only some vertices take, a
/// round for the ground that the path has come to span, and a step of all.
const ROUND_GAIN: f64 = 3e-3;
const PARTIAL_GAIN: f64 = 1e-4;
const DRAPE_GAIN: f64 = 2e-5;
const STEP_GAIN: f64 = 2e-6;

/// A vertex on a face lies this share of a segment inside the faster block.
const INSET: f64 = 1e-6;

/// A vertex, which keeps its coordinate along the axis `fixed`.
#[derive(Clone, Copy, Default)]
struct Vertex {
    site: Site,
    fixed: usize,
    /// The spring that holds it back, as a share of its own stiffness.
    restraint: f64,
}

/// A place where the path refracts.
#[derive(Clone, Copy)]
struct Kink {
    vertex: Vertex,
    /// The length of path before it.
    arc: f64,
    /// The square of the angle by which it turns.
    strength: f64,
}

type Pair = [f64; 2];
type Block = [Pair; 2];

/// Bends one path after another.
pub(super) struct Bender<'a> {
    lattice: &'a Lattice,
    medium: &'a Medium,
    /// The length of a segment between kinks.
    stride: f64,
    /// For each fixed axis, the other two; a flat one comes last.
    free_axes: [[usize; 2]; 3],

    vertices: Vec<Vertex>,
    segments: Vec<Segment>,
    moved: Vec<Site>,
    moved_segments: Vec<Segment>,
    sites: Vec<Site>,
    kinks: Vec<Kink>,
    corners: Vec<Point>,
    elimination: Vec<(Block, Pair)>,
    choices: Vec<[bool; 2]>,
}

impl<'a> Bender<'a> {
    pub(super) fn new(lattice: &'a Lattice, medium: &'a Medium) -> Self {
        Self {
            lattice,
            medium,
            stride: lattice.segment(),

            free_axes: [[1, 2], [0, 2], [0, 1]]
                .map(|[a, b]| if lattice.counts[a] == 1 { [b, a] } else { [a, b] }),
            vertices: Vec::new(),
            segments: Vec::new(),
            moved: Vec::new(),
            moved_segments: Vec::new(),
            sites: Vec::new(),
            kinks: Vec::new(),
            corners: Vec::new(),
            elimination: Vec::new(),
            choices: Vec::new(),
        }
    }

    /// Replaces `path` with the fastest one near it, and returns its time. Its ends stay.
    pub(super) fn bend(&mut self, path: &mut Vec<Point>) -> f64 {
        let mut block = self.medium.locate(path[0]).block;
        self.sites.clear();
        for &point in path.iter() {
            let site = self.medium.buried(self.lattice.confine(point), block);
            block = site.block;
            self.sites.push(site);
        }
        let mut best = f64::INFINITY;
        for _ in 0..ROUNDS {
            self.lay_vertices();
            let (before, relaxed) = self.relax();
            let time = relaxed + self.drape();
            if time < best {
                path.clear();
                path.extend(self.sites.iter().map(|site| site.at));
            }
            let gain = before.min(best) - time;
            best = best.min(time);
            if gain < ROUND_GAIN * time && time - relaxed < DRAPE_GAIN * time {
                break;
            }
        }
        best
    }

    /// Sets `sites` to the vertices, and the ground that a segment has come to span. Returns the time that this adds.
    fn drape(&mut self) -> f64 {
        let mut added = 0.0;
        self.sites.clear();
        self.sites.push(self.vertices[0].site);
        for (ends, segment) in self.vertices.windows(2).zip(&self.segments) {
            let (a, b, first) = (&ends[0].site, &ends[1].site, self.sites.len() - 1);
            self.sites.extend(corners(self.medium, a, b, &mut self.corners));
            self.sites.push(*b);
            if !self.corners.is_empty() {
                let parts = self.sites[first..].windows(2).map(|s| self.medium.time(&s[0], &s[1]));
                added += parts.sum::<f64>() - segment.time;
            }
        }
        added
    }

    /// Lists the faces at which the path through `sites` refracts strongly, and then its end.
    fn find_kinks(&mut self) {
        let (medium, kinks, stride) = (self.medium, &mut self.kinks, self.stride);
        let end = |site, arc| Kink {
            vertex: Vertex { site, ..Vertex::default() },
            arc,
            strength: f64::MAX,
        };
        kinks.clear();
        kinks.push(end(self.sites[0], 0.0));
        let mut arc = 0.0;
        let (weakest, nearest) = (WEAKEST_KINK.powi(2), NEAREST_KINKS * stride);
        for ends in self.sites.windows(2) {
            let (a, b) = (&ends[0], &ends[1]);
            let length = distance(a.at, b.at);
            medium.crossings(a, b, |Crossing { axis, face, share, jump }| {
                // Snell's law turns a ray by ε tan i, and a grazing one by √(2ε).
                let contrast = (jump / medium.slowness(a)).abs();
                let span = b.at[axis] - a.at[axis];
                let strength = contrast * (contrast * ((length / span).powi(2) - 1.0)).min(2.0);
                if strength <= weakest {
                    return;
                }
                let arc = arc + share * length;
                if let [_, .., last] = kinks[..]
                    && arc - last.arc < nearest
                {
                    if last.strength > strength {
                        return;
                    }
                    kinks.pop();
                }
                let mut at = between(a.at, b.at, share);
                at[axis] = face - (INSET * stride).copysign(jump * span);
                let site = medium.buried(at, a.block);
                kinks.push(Kink {
                    vertex: Vertex { site, fixed: axis, restraint: 0.0 },
                    arc,
                    strength,
                });
            });
            arc += length;
        }
        kinks.push(end(self.sites[self.sites.len() - 1], arc));
    }

    /// Lays vertices along the path through `sites`: on its kinks, evenly between them, and under
    /// any valley that a segment would span.
    fn lay_vertices(&mut self) {
        self.find_kinks();
        self.vertices.clear();
        self.vertices.push(self.kinks[0].vertex);
        let stride = self.stride.min(self.kinks[self.kinks.len() - 1].arc / 4.0);
        let (mut next, mut passed, mut length) = (0, 0.0, 0.0);
        for kink in 1..self.kinks.len() {
            let (from, to) = (self.kinks[kink - 1].arc, self.kinks[kink].arc);
            let parts = ((to - from) / stride + 0.7) as usize;
            for part in 1..parts {
                let arc = from + (to - from) * part as f64 / parts as f64;
                while passed + length < arc && next + 1 < self.sites.len() {
                    passed += length;
                    length = distance(self.sites[next].at, self.sites[next + 1].at);
                    next += 1;
                }
                let (a, b) = (&self.sites[next - 1], &self.sites[next]);
                let site =
                    self.medium.buried(between(a.at, b.at, (arc - passed) / length), a.block);
                // Just below the ground a vertex must be free to rise to it.
                let shallow = site.cover < stride && offset(a.at, b.at) > 0.1 * length;
                let fixed = main_axis(a.at, b.at, if shallow { 2 } else { 3 });
                self.push(Vertex { site, fixed, restraint: 0.0 });
            }
            self.push(self.kinks[kink].vertex);
        }
    }

    fn push(&mut self, vertex: Vertex) {
        let (a, b) = (self.vertices[self.vertices.len() - 1].site, vertex.site);
        for site in corners(self.medium, &a, &b, &mut self.corners) {
            self.vertices.push(Vertex { site, fixed: main_axis(a.at, b.at, 2), restraint: 0.0 });
        }
        self.vertices.push(vertex);
    }

    /// Steps until the time no longer falls. Returns the time before and after.
    fn relax(&mut self) -> (f64, f64) {
        let medium = self.medium;
        self.segments.clear();
        self.segments
            .extend(self.vertices.windows(2).map(|v| medium.segment(&v[0].site, &v[1].site)));
        let mut time: f64 = self.segments.iter().map(|segment| segment.time).sum();
        let before = time;
        let mut partial_steps = 0;
        for _ in 0..STEPS {
            let promised = match self.lattice.is_solid() {
                false => self.newton_step::<1>(),
                true => self.newton_step::<2>(),
            };
            if promised.is_nan() || promised < STEP_GAIN * time {
                break;
            }
            self.propose();
            self.moved_segments.clear();
            self.moved_segments.extend(self.moved.windows(2).map(|s| medium.segment(&s[0], &s[1])));
            let moved_time: f64 = self.moved_segments.iter().map(|segment| segment.time).sum();
            if time - moved_time > 0.4 * promised {
                std::mem::swap(&mut self.segments, &mut self.moved_segments);
                for (vertex, &site) in self.vertices.iter_mut().zip(&self.moved) {
                    (vertex.site, vertex.restraint) = (site, 0.5 * vertex.restraint);
                }
                time = moved_time;
            } else {
                let gain = time - self.move_some();
                time -= gain;
                partial_steps += 1;
                if partial_steps == PARTIAL_STEPS || gain.max(0.1 * promised) < PARTIAL_GAIN * time
                {
                    break;
                }
            }
        }
        (before, time)
    }

    /// The axes along which a vertex moves. On a flat lattice only the first counts.
    #[inline(always)]
    fn free_axes(&self, vertex: usize) -> [usize; 2] {
        self.free_axes[self.vertices[vertex].fixed]
    }

    /// The forward elimination of Newton's block-tridiagonal system, for vertices with `N` degrees
    /// of freedom. Returns the gain in time that the step promises.
    fn newton_step<const N: usize>(&mut self) -> f64 {
        self.elimination.clear();
        let (mut carried, mut carried_force, mut promised) = ([[0.0; 2]; 2], [0.0; 2], 0.0);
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
                }
                let blocked = self.room(i, axis, pull > 0.0) < touching;
                let spring =
                    if blocked { 1e9 } else { self.vertices[i].restraint + LEAST_RESTRAINT };
                pivot[r][r] += spring * (before.tension + after.tension);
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

    /// The back substitution: fills `moved` with where the step takes each vertex.
    fn propose(&mut self) {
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
                at[axis] += step.abs().min(room).copysign(step);
            }
            self.moved[i] = self.medium.buried(self.lattice.confine(at), site.block);
        }
    }

    /// How far a vertex may go along an axis before it meets the box, the air, or a slower block
    /// that its neighbours keep out of.
    #[inline(always)]
    fn room(&self, i: usize, axis: usize, rising: bool) -> f64 {
        let site = &self.vertices[i].site;
        let mut room = match rising {
            true => self.lattice.high[axis] - site.at[axis],
            false if axis == 2 => (site.at[2] - self.lattice.low[2]).min(site.cover),
            false => site.at[axis] - self.lattice.low[axis],
        };
        let beside = |j: usize| self.vertices[j].site.block[axis] == site.block[axis];
        if room > 0.0 && beside(i - 1) && beside(i + 1) {
            let (face, jump) = self.medium.wall(site, axis, rising);
            if jump * self.segments[i].length > WALL * self.segments[i].time {
                room = room.min((face - site.at[axis]).abs() - INSET * self.stride);
            }
        }
        room.max(0.0)
    }

    /// Moves the set of vertices that gives the least time, found by Viterbi's recursion. Returns that time.
    fn move_some(&mut self) -> f64 {
        let medium = self.medium;
        let mut least = [0.0; 2];
        self.choices.clear();
        for i in 0..self.segments.len() {
            let stay =
                [self.segments[i].time, medium.time(&self.moved[i], &self.vertices[i + 1].site)];
            let go = [
                medium.time(&self.vertices[i].site, &self.moved[i + 1]),
                self.moved_segments[i].time,
            ];
            let after_a_move = [stay, go].map(|times| least[1] + times[1] < least[0] + times[0]);
            least = [stay, go].map(|times| (least[0] + times[0]).min(least[1] + times[1]));
            self.choices.push(after_a_move);
        }
        let mut next_moves = least[1] < least[0];
        for i in (0..self.segments.len()).rev() {
            let moves = self.choices[i][usize::from(next_moves)];
            let vertex = &mut self.vertices[i];
            if moves {
                vertex.site = self.moved[i];
            } else {
                vertex.restraint = (4.0 * vertex.restraint).max(FIRST_RESTRAINT);
            }
            if moves && next_moves {
                self.segments[i] = self.moved_segments[i];
            } else if moves || next_moves {
                self.segments[i] =
                    medium.segment(&self.vertices[i].site, &self.vertices[i + 1].site);
            }
            next_moves = moves;
        }
        least[0].min(least[1])
    }
}

/// The sites on the ground under which a path from `a` to `b` must pass.
#[inline]
fn corners<'a>(
    medium: &'a Medium,
    a: &'a Site,
    b: &Site,
    buffer: &'a mut Vec<Point>,
) -> impl Iterator<Item = Site> + 'a {
    buffer.clear();
    if let Some(surface) = &medium.surface
        && a.cover.min(b.cover) < surface.greatest_rise(a.at, b.at)
    {
        surface.drape(a.at, b.at, buffer);
    }
    buffer.iter().map(|&corner| medium.site(corner, a.block))
}

/// Of the first `axes` axes, the one along which two points differ most.
fn main_axis(a: Point, b: Point, axes: usize) -> usize {
    (0..axes).max_by(|&i, &j| (b[i] - a[i]).abs().total_cmp(&(b[j] - a[j]).abs())).unwrap_or(0)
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
