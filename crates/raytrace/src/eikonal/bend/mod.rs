//! Bending: moves the vertices of a path until the time along it is least.
//!
//! Each vertex moves in a plane normal to one axis. Where the ray refracts strongly that plane is the
//! face itself, so Snell's law and head waves come out exactly. A step is Newton's, with the Hessian
//! of a taut string. The time has a kink wherever a segment grazes a face, so each vertex takes
//! its step only if that helps, and one that declines is held more firmly in the next.
//!
//! Between nodes the time is smooth. There the Hessian is the whole one, secants restrain a step
//! that fails, and the vertices crowd where the ray turns.

mod newton;
mod vertices;

use model::Point;

use super::lattice::Lattice;
use super::medium::{Medium, Segment};
use super::site::Site;

/// The spring on a vertex that has declined a step.
const FIRST_RESTRAINT: f64 = 0.25;

/// The most times that vertices are laid, and the most steps that they take each time.
const ROUNDS: usize = 3;
const STEPS: usize = 20;
/// The most of these steps that some vertices decline.
const PARTIAL_STEPS: usize = 5;
/// Fractions of the time that are not worth another round, a step that only some vertices take, a
/// round for the ground that the path has come to span, and a step of all.
const ROUND_GAIN: f64 = 3e-3;
const PARTIAL_GAIN: f64 = 1e-4;
const DRAPE_GAIN: f64 = 2e-5;
const STEP_GAIN: f64 = 2e-6;

/// Between nodes: the most rounds, and the fraction of the time that is not worth another.
const SMOOTH_ROUNDS: (usize, f64) = (5, 1e-3);
/// The fractions that are not worth a step there, in the first round and in later ones.
const SMOOTH_STEP_GAINS: [f64; 2] = [1e-4, 6e-7];

/// A vertex on a face lies this fraction of a segment inside the faster block.
const INSET: f64 = 1e-6;

/// A vertex, which keeps its coordinate along the axis `fixed`.
#[derive(Clone, Copy, Default)]
struct Vertex {
    site: Site,
    fixed: usize,
    /// The springs that hold it back along its free axes, as fractions of its own stiffness.
    restraint: Pair,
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
    /// The number of chords that each segment between `sites` is to become.
    counts: Vec<f64>,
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
            counts: Vec::new(),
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
            let site = self.medium.buried(self.lattice.limit(point), block);
            block = site.block;
            self.sites.push(site);
        }
        let mut best = f64::INFINITY;
        let nodes = self.medium.nodes.as_ref().filter(|_| self.medium.is_smooth);
        let (rounds, round_gain) =
            if nodes.is_some() { SMOOTH_ROUNDS } else { (ROUNDS, ROUND_GAIN) };
        for round in 0..rounds {
            // The curvature of a ray is known only once it has been bent.
            let rough = nodes.is_some() && round == 0;
            match nodes {
                Some(nodes) => self.lay_chords(nodes, !rough),
                None => self.lay_vertices(),
            }
            let step_gain = nodes.map_or(STEP_GAIN, |_| SMOOTH_STEP_GAINS[usize::from(!rough)]);
            let (before, relaxed) = self.relax(step_gain);
            let time = relaxed + self.drape();
            if time < best {
                path.clear();
                path.extend(self.sites.iter().map(|site| site.at));
            }
            let gain = before.min(best) - time;
            best = best.min(time);
            if !rough && gain < round_gain * time && time - relaxed < DRAPE_GAIN * time {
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

    /// Steps until the time would fall by less than the fraction `step_gain`. Returns the time before and after.
    fn relax(&mut self, step_gain: f64) -> (f64, f64) {
        let medium = self.medium;
        self.segments.clear();
        self.segments
            .extend(self.vertices.windows(2).map(|v| medium.segment(&v[0].site, &v[1].site)));
        let mut time: f64 = self.segments.iter().map(|segment| segment.time).sum();
        let before = time;
        let (mut partial_steps, mut length) = (0, 1.0);
        for _ in 0..STEPS {
            let promised = self.newton_step();
            if promised.is_nan() || promised < step_gain * time {
                break;
            }
            let moved_time = self.try_step(length);
            let accepted = time - moved_time > if medium.is_smooth { 0.0 } else { 0.4 * promised };
            if medium.is_smooth {
                self.fit_restraints(if accepted { 0.5 } else { 1.0 });
                length = if accepted { 1.0 } else { 0.6 * length };
            }
            if accepted {
                std::mem::swap(&mut self.segments, &mut self.moved_segments);
                for (vertex, &site) in self.vertices.iter_mut().zip(&self.moved) {
                    vertex.site = site;
                    if !medium.is_smooth {
                        vertex.restraint = vertex.restraint.map(|spring| 0.5 * spring);
                    }
                }
                time = moved_time;
            } else if !medium.is_smooth {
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

    /// The time after this fraction of the step.
    fn try_step(&mut self, fraction: f64) -> f64 {
        self.propose(fraction);
        self.moved_segments.clear();
        self.moved_segments
            .extend(self.moved.windows(2).map(|s| self.medium.segment(&s[0], &s[1])));
        self.moved_segments.iter().map(|segment| segment.time).sum()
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
                vertex.restraint =
                    vertex.restraint.map(|spring| (4.0 * spring).max(FIRST_RESTRAINT));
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
