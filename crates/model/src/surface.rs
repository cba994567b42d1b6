//! The ground, above which there is only air.

use crate::{InputError, Point, between, distance};

/// A draped path may rise above a twisted patch of ground by this share of a segment's length.
const TWIST_TOLERANCE: f64 = 1e-3;

/// The depth of the ground on a rectilinear mesh: bilinear inside it, level beyond it.
/// A profile has one node along y.
#[derive(Debug, Clone, PartialEq)]
pub struct Surface {
    x: Vec<f64>,
    y: Vec<f64>,
    depths: Vec<f64>,
}

impl Surface {
    /// A surface with one depth for each node, x fastest.
    pub fn new(x: Vec<f64>, y: Vec<f64>, depths: Vec<f64>) -> Result<Self, InputError> {
        let rises = |nodes: &[f64]| nodes.is_sorted_by(|a, b| a < b);
        let finite = x.iter().chain(&y).chain(&depths).all(|value| value.is_finite());
        if finite
            && rises(&x)
            && rises(&y)
            && !depths.is_empty()
            && depths.len() == x.len() * y.len()
        {
            return Ok(Self { x, y, depths });
        }
        Err(InputError::in_data("a surface needs rising nodes and one finite depth for each"))
    }

    /// The nodes along x, the nodes along y, and the depths.
    pub fn nodes(&self) -> [&[f64]; 3] {
        [&self.x, &self.y, &self.depths]
    }

    /// The depth of the ground at a map position.
    #[inline]
    pub fn depth_at(&self, x: f64, y: f64) -> f64 {
        self.plane_at(x, y).0
    }

    /// The depth of the ground at a map position, and its derivatives along x and y.
    #[inline]
    pub fn plane_at(&self, x: f64, y: f64) -> (f64, [f64; 2]) {
        let (west, east, u, per_x) = bracket(&self.x, x);
        let along = |row: usize| {
            let row = &self.depths[row * self.x.len()..];
            (row[west] + u * (row[east] - row[west]), per_x * (row[east] - row[west]))
        };
        if self.y.len() == 1 {
            let (depth, slope) = along(0);
            return (depth, [slope, 0.0]);
        }
        let (south, north, v, per_y) = bracket(&self.y, y);
        let (a, b) = (along(south), along(north));
        (a.0 + v * (b.0 - a.0), [a.1 + v * (b.1 - a.1), per_y * (b.0 - a.0)])
    }

    /// How far a point lies below the ground; negative in the air.
    pub fn cover(&self, [x, y, z]: Point) -> f64 {
        z - self.depth_at(x, y)
    }

    /// The least and the greatest depth of the ground over a rectangle of the map, which may be unbounded.
    pub fn depth_range(&self, low: [f64; 2], high: [f64; 2]) -> [f64; 2] {
        // A bilinear patch has its extremes at its corners.
        let stops = |nodes: &[f64], low, high| [within(nodes, low, high), &[low, high]].concat();
        let (xs, ys) = (stops(&self.x, low[0], high[0]), stops(&self.y, low[1], high[1]));
        let depths = ys.iter().flat_map(|&y| xs.iter().map(move |&x| self.depth_at(x, y)));
        depths.fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], z| [a.min(z), b.max(z)])
    }

    /// Calls `visit(share)`, in order, wherever the segment from `a` to `b` passes a line of the mesh.
    pub(crate) fn creases(&self, a: Point, b: Point, mut visit: impl FnMut(f64)) {
        let [mut xs, mut ys] = [(&self.x, 0), (&self.y, 1)].map(|(nodes, i)| {
            let passed = match nodes.len() {
                1 => &[],
                _ => within(nodes, a[i].min(b[i]), a[i].max(b[i])),
            };
            let node = move |n| passed[if a[i] < b[i] { n } else { passed.len() - 1 - n }];
            (0..passed.len()).map(move |n| (node(n) - a[i]) / (b[i] - a[i])).peekable()
        });
        while let Some(share) = match ys.peek() {
            Some(&y) => xs.next_if(|&x| x <= y).or_else(|| ys.next()),
            None => xs.next(),
        } {
            visit(share);
        }
    }

    /// Appends the points of the ground under which a path from `a` to `b` must pass to stay out of
    /// the air. Neither end may be in the air itself.
    pub fn drape(&self, a: Point, b: Point, path: &mut Vec<Point>) {
        let length = distance(a, b);
        let rounding = 1e-9 * length + 1e-14 * (a[0].abs() + a[1].abs() + a[2].abs());
        let (mut highest, mut height) = (a, 0.0);
        let mut consider = |share, allowed: f64| {
            let point = between(a, b, share);
            let above = -self.cover(point);
            if above > allowed.max(height) {
                (highest, height) = (point, above);
            }
        };
        let twists = self.x.len() > 1 && self.y.len() > 1;
        let mut last = 0.0;
        self.creases(a, b, |share| {
            consider(share, rounding);
            if twists {
                consider(0.5 * (last + share), rounding + TWIST_TOLERANCE * length);
            }
            last = share;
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

/// The nodes on either side of `at`, its share of the way between them, and one over their distance.
#[inline]
fn bracket(nodes: &[f64], at: f64) -> (usize, usize, f64, f64) {
    match nodes.partition_point(|&node| node <= at) {
        0 => (0, 0, 0.0, 0.0),
        after if after == nodes.len() => (after - 1, after - 1, 0.0, 0.0),
        after => {
            let rate = 1.0 / (nodes[after] - nodes[after - 1]);
            (after - 1, after, (at - nodes[after - 1]) * rate, rate)
        }
    }
}

/// The nodes strictly between two coordinates.
fn within(nodes: &[f64], low: f64, high: f64) -> &[f64] {
    let after = &nodes[nodes.partition_point(|&node| node <= low)..];
    &after[..after.iter().take_while(|&&node| node < high).count()]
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
