//! The ground, above which there is only air.

use serde::{Deserialize, Serialize};

use crate::statistics::range;
use crate::{InputError, Point, between, distance};

/// A draped path may rise above a twisted patch of ground by this fraction of a segment's length.
const TWIST_TOLERANCE: f64 = 1e-3;

/// The depth of the ground on a rectilinear mesh: bilinear inside it, level beyond it.
/// A profile has one node along y.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Surface {
    x: Nodes,
    y: Nodes,
    depths: Vec<f64>,
    /// No slope along x or y is steeper than this.
    steepest: f64,
}

impl Surface {
    /// A surface with one depth for each node, x fastest.
    pub fn new(x: Vec<f64>, y: Vec<f64>, depths: Vec<f64>) -> Result<Self, InputError> {
        let rows = y.len();
        let rises = |nodes: &[f64]| nodes.is_sorted_by(|a, b| a < b);
        let finite = x.iter().chain(&y).chain(&depths).all(|value| value.is_finite());
        if finite
            && rises(&x)
            && rises(&y)
            && !depths.is_empty()
            && depths.len() == x.len() * y.len()
        {
            let (x, y, row) = (Nodes::new(x), Nodes::new(y), depths.len() / rows);
            let slopes = (0..depths.len()).flat_map(|node| {
                let rise = |step| depths.get(node + step).map_or(0.0, |next| next - depths[node]);
                [rise(1) * x.rates[node % row], rise(row) * y.rates[node / row]]
            });
            let steepest = slopes.map(f64::abs).fold(0.0, f64::max);
            return Ok(Self { x, y, depths, steepest });
        }
        Err(InputError::in_data("a surface needs rising nodes and one finite depth for each"))
    }

    /// The nodes along x, the nodes along y, and the depths.
    pub fn nodes(&self) -> [&[f64]; 3] {
        [&self.x.at, &self.y.at, &self.depths]
    }

    /// The depth of the ground at a map position.
    #[inline]
    pub fn depth_at(&self, x: f64, y: f64) -> f64 {
        self.plane_at(x, y).0
    }

    /// The depth of the ground at a map position, and its derivatives along x and y.
    #[inline(always)]
    pub fn plane_at(&self, x: f64, y: f64) -> (f64, [f64; 2]) {
        let (west, east, u, per_x) = self.x.bracket(x);
        let along = |row: usize| {
            let row = &self.depths[row * self.x.at.len()..];
            (row[west] + u * (row[east] - row[west]), per_x * (row[east] - row[west]))
        };
        if self.y.at.len() == 1 {
            let (depth, slope) = along(0);
            return (depth, [slope, 0.0]);
        }
        let (south, north, v, per_y) = self.y.bracket(y);
        let (a, b) = (along(south), along(north));
        (a.0 + v * (b.0 - a.0), [a.1 + v * (b.1 - a.1), per_y * (b.0 - a.0)])
    }

    /// How far a point lies below the ground; negative in the air.
    #[inline]
    pub fn cover(&self, [x, y, z]: Point) -> f64 {
        z - self.depth_at(x, y)
    }

    /// A bound on how far the ground rises or falls between two map positions.
    #[inline]
    pub fn greatest_rise(&self, a: Point, b: Point) -> f64 {
        self.steepest * ((b[0] - a[0]).abs() + (b[1] - a[1]).abs())
    }

    /// The least and the greatest depth of the ground over a rectangle of the map, which may be unbounded.
    pub fn depth_range(&self, low: [f64; 2], high: [f64; 2]) -> [f64; 2] {
        // A bilinear patch has its extremes at its corners.
        let stops = |nodes: &Nodes, low, high| [nodes.within(low, high), &[low, high]].concat();
        let (xs, ys) = (stops(&self.x, low[0], high[0]), stops(&self.y, low[1], high[1]));
        range(ys.iter().flat_map(|&y| xs.iter().map(move |&x| self.depth_at(x, y))))
    }

    /// Calls `visit(fraction)`, in order, wherever the segment from `a` to `b` passes a line of the mesh.
    pub(crate) fn creases(&self, a: Point, b: Point, mut visit: impl FnMut(f64)) {
        let xs = self.x.within(a[0].min(b[0]), a[0].max(b[0]));
        let ys = self.y.within(a[1].min(b[1]), a[1].max(b[1]));
        let fraction = |nodes: &[f64], axis: usize, passed: usize| {
            let Some(left) = nodes.len().checked_sub(passed + 1) else { return f64::INFINITY };
            (nodes[if a[axis] < b[axis] { passed } else { left }] - a[axis]) / (b[axis] - a[axis])
        };
        let (mut i, mut j) = (0, 0);
        while i + j < xs.len() + ys.len() {
            let (x, y) = (fraction(xs, 0, i), fraction(ys, 1, j));
            if x <= y {
                i += 1
            } else {
                j += 1
            }
            visit(x.min(y));
        }
    }

    /// Appends the points of the ground under which a path from `a` to `b` must pass to stay out of
    /// the air. Neither end may be in the air itself.
    pub fn drape(&self, a: Point, b: Point, path: &mut Vec<Point>) {
        let length = distance(a, b);
        let rounding = 1e-9 * length + 1e-14 * (a[0].abs() + a[1].abs() + a[2].abs());
        let (mut highest, mut height) = (a, 0.0);
        let mut consider = |fraction, allowed: f64| {
            let point = between(a, b, fraction);
            let above = -self.cover(point);
            if above > allowed.max(height) {
                (highest, height) = (point, above);
            }
        };
        let twists = self.x.at.len() > 1 && self.y.at.len() > 1;
        let mut last = 0.0;
        self.creases(a, b, |fraction| {
            consider(fraction, rounding);
            if twists {
                consider(0.5 * (last + fraction), rounding + TWIST_TOLERANCE * length);
            }
            last = fraction;
        });
        if twists {
            consider(0.5 * (last + 1.0), rounding + TWIST_TOLERANCE * length);
        }
        if height > 0.0 && self.cover(a).min(self.cover(b)) >= -rounding {
            highest[2] = self.depth_at(highest[0], highest[1]);
            self.drape(a, highest, path);
            path.push(highest);
            self.drape(highest, b, path);
        }
    }
}

/// The nodes along one axis. Tracing looks them up at every step, so they have an index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Nodes {
    at: Vec<f64>,
    /// One over the distance to the next node; 0 at the last.
    rates: Vec<f64>,
    /// For each of some even bins, the number of nodes in the bins before it.
    before_bin: Vec<u32>,
    bins_per_length: f64,
}

impl Nodes {
    fn new(at: Vec<f64>) -> Self {
        let rates = at.windows(2).map(|pair| 1.0 / (pair[1] - pair[0])).chain([0.0]).collect();
        let (bins, span) = (4 * at.len(), at[at.len() - 1] - at[0]);
        let bins_per_length = if span > 0.0 { bins as f64 / span } else { 0.0 };
        let mut nodes = Self { at, rates, before_bin: vec![0; bins], bins_per_length };
        let before = |bin| nodes.at.partition_point(|&node| nodes.bin(node) < bin) as u32;
        nodes.before_bin = (0..bins).map(before).collect();
        nodes
    }

    #[inline(always)]
    fn bin(&self, x: f64) -> usize {
        (((x - self.at[0]) * self.bins_per_length) as u32 as usize).min(self.before_bin.len() - 1)
    }

    /// The number of nodes at or before `x`.
    #[inline(always)]
    fn count_to(&self, x: f64) -> usize {
        let mut count = self.before_bin[self.bin(x)] as usize;
        while self.at.get(count).is_some_and(|&node| node <= x) {
            count += 1;
        }
        count
    }

    /// The nodes on either side of `x`, its fraction of the way between them, and one over their distance.
    #[inline(always)]
    fn bracket(&self, x: f64) -> (usize, usize, f64, f64) {
        match self.count_to(x) {
            0 => (0, 0, 0.0, 0.0),
            next if next == self.at.len() => (next - 1, next - 1, 0.0, 0.0),
            next => {
                let rate = self.rates[next - 1];
                (next - 1, next, (x - self.at[next - 1]) * rate, rate)
            }
        }
    }

    /// The nodes strictly between two coordinates. A lone node marks no crease, and is left out.
    #[inline]
    fn within(&self, low: f64, high: f64) -> &[f64] {
        let after = if self.at.len() > 1 { &self.at[self.count_to(low)..] } else { &[] };
        &after[..after.iter().take_while(|&&node| node < high).count()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn valley() -> Surface {
        Surface::new(vec![-4.0, -2.0, 0.0, 4.0], vec![0.0], vec![-4.0, -2.0, 0.0, -4.0]).unwrap()
    }

    #[test]
    fn a_path_across_a_valley_passes_its_floor_alone() {
        let mut path = Vec::new();
        valley().drape([4.0, 0.0, -4.0], [-4.0, 0.0, -4.0], &mut path);
        assert_eq!(path, [[0.0; 3]]);
    }

    #[test]
    fn the_range_of_depths_includes_inner_nodes() {
        assert_eq!(valley().depth_range([-1.0, f64::MIN], [3.0, f64::MAX]), [-3.0, 0.0]);
    }

    #[test]
    fn a_path_follows_a_twisted_patch() {
        let saddle =
            Surface::new(vec![0.0, 1.0], vec![0.0, 1.0], vec![0.0, 1.0, 1.0, 0.0]).unwrap();
        let mut path = vec![[0.0; 3]];
        saddle.drape([0.0; 3], [1.0, 1.0, 0.0], &mut path);
        path.push([1.0, 1.0, 0.0]);
        assert!(path.windows(2).all(|ends| saddle.cover(between(ends[0], ends[1], 0.5)) > -1e-5));
    }
}
