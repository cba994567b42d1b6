//! Trilinear interpolation between the nodes of a grid, and Gauss's rule along a segment.

use crate::{Axis, Grid, Point, between, distance};

/// The three points of Gauss and Legendre on `[0, 1]`, with their weights.
const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

/// The box between eight neighbouring nodes. Beyond the outermost nodes, and along an axis that
/// the grid lacks, both of its sides have the same nodes, so a field is level there.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    sides: [[usize; 2]; 3],
    origin: Point,
    /// One over its width; 0 where it is level.
    rates: Point,
}

/// The part of a segment in one element.
pub(crate) struct Piece {
    pub(crate) element: Element,
    /// Its ends, in the element's own coordinates from 0 to 1.
    pub(crate) ends: [Point; 2],
    pub(crate) length: f64,
}

impl Element {
    /// The element with this number of nodes before it along each axis.
    #[inline]
    fn after(grid: &Grid, passed: [usize; 3]) -> Self {
        let mut element = Self { sides: [[0; 2]; 3], origin: [0.0; 3], rates: [0.0; 3] };
        for (i, next) in passed.into_iter().enumerate() {
            let nodes = grid.nodes(Axis::ALL[i]);
            element.sides[i] = [next.saturating_sub(1); 2];
            if 0 < next && next < nodes.len() {
                element.sides[i][1] = next;
                element.origin[i] = nodes[next - 1];
                element.rates[i] = 1.0 / (nodes[next] - nodes[next - 1]);
            }
        }
        element
    }

    /// The element that holds a point.
    #[inline]
    pub(crate) fn around(grid: &Grid, point: Point) -> Self {
        Self::after(grid, nodes_to(grid, point))
    }

    /// The indices of the node at each corner, x fastest.
    #[inline]
    pub(crate) fn corners(&self) -> [[usize; 3]; 8] {
        let [x, y, z] = self.sides;
        std::array::from_fn(|corner| [x[corner & 1], y[corner >> 1 & 1], z[corner >> 2]])
    }

    /// A point in the element's own coordinates.
    #[inline]
    pub(crate) fn local(&self, point: Point) -> Point {
        std::array::from_fn(|i| ((point[i] - self.origin[i]) * self.rates[i]).clamp(0.0, 1.0))
    }

    /// Calls `visit(node, value)` for each corner whose value is not 0.
    #[inline]
    pub(crate) fn scatter(
        &self,
        grid: &Grid,
        values: [f64; 8],
        visit: &mut impl FnMut(usize, f64),
    ) {
        for (corner, value) in self.corners().into_iter().zip(values) {
            if value != 0.0 {
                visit(grid.cell(corner), value);
            }
        }
    }
}

impl Piece {
    /// Calls `visit(weights of the corners, dl)` at the Gauss points of some equal parts.
    #[inline]
    pub(crate) fn integrate(&self, parts: u32, mut visit: impl FnMut([f64; 8], f64)) {
        let width = 1.0 / f64::from(parts);
        for part in 0..parts {
            for (point, weight) in GAUSS {
                let at = between(self.ends[0], self.ends[1], (f64::from(part) + point) * width);
                visit(weights(at), weight * width * self.length);
            }
        }
    }
}

/// The weight of each corner at a point in an element's own coordinates.
#[inline]
pub(crate) fn weights(local: Point) -> [f64; 8] {
    let [x, y, z] = local.map(|u| [1.0 - u, u]);
    std::array::from_fn(|corner| x[corner & 1] * y[corner >> 1 & 1] * z[corner >> 2])
}

/// Cuts the segment from `a` to `b` at the planes of the nodes, and visits the pieces in order.
#[inline]
pub(crate) fn pieces(grid: &Grid, a: Point, b: Point, mut visit: impl FnMut(&Piece)) {
    let length = distance(a, b);
    let (mut passed, goal) = (nodes_to(grid, a), nodes_to(grid, b));
    let leaves = |i: usize, passed: usize| {
        if passed == goal[i] {
            return f64::INFINITY;
        }
        let plane = grid.nodes(Axis::ALL[i])[passed - usize::from(goal[i] < passed)];
        (plane - a[i]) / (b[i] - a[i])
    };
    let (mut ahead, mut done) = ([0, 1, 2].map(|i| leaves(i, passed[i])), 0.0);
    loop {
        let axis =
            (0..3).filter(|&i| passed[i] != goal[i]).min_by(|&i, &j| ahead[i].total_cmp(&ahead[j]));
        let next = axis.map_or(1.0, |axis| ahead[axis]);
        if next > done {
            let element = Element::after(grid, passed);
            let ends = [done, next].map(|fraction| element.local(between(a, b, fraction)));
            visit(&Piece { element, ends, length: (next - done) * length });
            done = next;
        }
        let Some(axis) = axis else { return };
        passed[axis] = if goal[axis] > passed[axis] { passed[axis] + 1 } else { passed[axis] - 1 };
        ahead[axis] = leaves(axis, passed[axis]);
    }
}

/// The number of nodes at or before a point along each axis.
#[inline]
fn nodes_to(grid: &Grid, point: Point) -> [usize; 3] {
    Axis::ALL.map(|axis| grid.nodes(axis).partition_point(|&node| node <= point[axis as usize]))
}
