//! Where the vertices of a path are laid.

use model::{Point, between, distance, offset};

use super::{Bender, INSET, Kink, Vertex, corners};
use crate::eikonal::medium::Crossing;
use crate::eikonal::trilinear::Trilinear;

/// A face gets a vertex if it turns the ray by more than this angle.
const WEAKEST_KINK: f64 = 0.05;
/// Of two kinks that are nearer than this fraction of a segment, the stronger counts.
const NEAREST_KINKS: f64 = 0.15;

/// Between nodes, chords in place of arcs may lengthen the time by this fraction.
const CHORD_ERROR: f64 = 3e-5;
/// The longest segment between nodes, in their spacings.
const LONGEST_CHORD: f64 = 1.2;
const SEGMENTS: [f64; 2] = [4.0, 2000.0];

impl Bender<'_> {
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
            medium.crossings(a, b, |Crossing { axis, face, fraction, jump }| {
                // Snell's law turns a ray by ε tan i, and a grazing one by √(2ε).
                let contrast = (jump / medium.slowness(a)).abs();
                let span = b.at[axis] - a.at[axis];
                let strength = contrast * (contrast * ((length / span).powi(2) - 1.0)).min(2.0);
                if strength <= weakest {
                    return;
                }
                let arc = arc + fraction * length;
                if let [_, .., last] = kinks[..]
                    && arc - last.arc < nearest
                {
                    if last.strength > strength {
                        return;
                    }
                    kinks.pop();
                }
                let mut at = between(a.at, b.at, fraction);
                at[axis] = face - (INSET * stride).copysign(jump * span);
                let site = medium.buried(at, a.block);
                kinks.push(Kink {
                    vertex: Vertex { site, fixed: axis, restraint: [0.0; 2] },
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
    pub(super) fn lay_vertices(&mut self) {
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
                self.push(Vertex { site, fixed, restraint: [0.0; 2] });
            }
            self.push(self.kinks[kink].vertex);
        }
    }

    /// Lays vertices along a path between nodes: about one to an element, and with `by_curvature`
    /// more where it turns.
    pub(super) fn lay_chords(&mut self, nodes: &Trilinear, by_curvature: bool) {
        self.sites.dedup_by_key(|site| site.at);
        self.counts.clear();
        self.counts.resize(self.sites.len() - 1, 0.0);
        if by_curvature {
            self.count_by_curvature();
        }
        for (count, ends) in self.counts.iter_mut().zip(self.sites.windows(2)) {
            let by_lattice = distance(ends[0].at, ends[1].at) / (2.0 * self.stride);
            *count =
                count.max(nodes.blocks_between(&ends[0], &ends[1]) / LONGEST_CHORD).max(by_lattice);
        }
        let total: f64 = self.counts.iter().sum();
        let parts = total.ceil().clamp(SEGMENTS[0], SEGMENTS[1]);
        self.vertices.clear();
        self.vertices.push(Vertex { site: self.sites[0], ..Vertex::default() });
        let (mut part, mut passed) = (1.0, 0.0);
        for i in 0..self.counts.len() {
            let (a, b, count) = (self.sites[i], self.sites[i + 1], self.counts[i]);
            while part < parts && total * part / parts < passed + count {
                let at = between(a.at, b.at, (total * part / parts - passed) / count);
                let site = self.medium.buried(at, a.block);
                self.push(Vertex { site, fixed: main_axis(a.at, b.at, 3), restraint: [0.0; 2] });
                part += 1.0;
            }
            passed += count;
        }
        self.push(Vertex { site: self.sites[self.sites.len() - 1], ..Vertex::default() });
    }

    /// Sets the number of chords that each segment between `sites` needs.
    ///
    /// A chord of length `L` on an arc of curvature `κ` is late by `s κ² L³ / 24`. For `n` chords
    /// the sum is least, `I³ / (24 n²)`, if each holds as much of `I = ∫ (s κ²)^⅓ dl`.
    fn count_by_curvature(&mut self) {
        let sites = &self.sites;
        let squared_curvature = |i: usize| {
            let [a, b, c] = [i - 1, i, i + 1].map(|i| sites[i].at);
            let (before, after) = (distance(a, b), distance(b, c));
            let turn = |k: usize| (c[k] - b[k]) / after - (b[k] - a[k]) / before;
            (0..3).map(|k| turn(k).powi(2)).sum::<f64>() / before.midpoint(after).powi(2)
        };
        if sites.len() < 3 {
            return;
        }
        let (mut time, mut at_start) = (0.0, squared_curvature(1));
        for (i, count) in self.counts.iter_mut().enumerate() {
            let at_end = if i + 2 < sites.len() { squared_curvature(i + 1) } else { at_start };
            let length = distance(sites[i].at, sites[i + 1].at);
            let slowness =
                self.medium.slowness(&sites[i]).midpoint(self.medium.slowness(&sites[i + 1]));
            *count = length * (slowness * at_start.midpoint(at_end)).cbrt();
            (time, at_start) = (time + slowness * length, at_end);
        }
        let scale = (self.counts.iter().sum::<f64>() / (24.0 * CHORD_ERROR * time)).sqrt();
        self.counts.iter_mut().for_each(|count| *count *= scale);
    }

    fn push(&mut self, vertex: Vertex) {
        let (a, b) = (self.vertices[self.vertices.len() - 1].site, vertex.site);
        for site in corners(self.medium, &a, &b, &mut self.corners) {
            self.vertices.push(Vertex {
                site,
                fixed: main_axis(a.at, b.at, 2),
                restraint: [0.0; 2],
            });
        }
        self.vertices.push(vertex);
    }
}

/// Of the first `axes` axes, the one along which two points differ most.
fn main_axis(a: Point, b: Point, axes: usize) -> usize {
    (0..axes).max_by(|&i, &j| (b[i] - a[i]).abs().total_cmp(&(b[j] - a[j]).abs())).unwrap_or(0)
}
