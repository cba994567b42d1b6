//! The values of a field on nodes in a plane, between the nodes.

use model::{Axis, Grid};
use plot::Lattice;

use super::cut::Plane;
use crate::edges::centres;

/// A field of the grid at the crossings of these columns and rows of a plane.
pub fn interpolated(
    grid: &Grid,
    values: &[f64],
    plane: Plane,
    [across, down]: [&[f64]; 2],
) -> Lattice {
    let shape @ [nx, ny, _] = grid.shape();
    let centres = Axis::ALL.map(|axis| centres(grid, axis));
    let stencil = |axis: usize, at: f64| {
        let is_inside = grid.index_along(Axis::ALL[axis], at).is_some();
        // A section may run along the very edge of the grid, and rounding put it outside.
        let is_on_edge =
            centres[axis].iter().any(|centre| (centre - at).abs() < 1e-9 * at.abs().max(1.0));
        (is_inside || is_on_edge).then(|| Stencil::new(&centres[axis], at))
    };
    let ([rows, third], [row_stride, third_stride]) =
        if plane.is_level() { ([1, 2], [nx, nx * ny]) } else { ([2, 1], [nx * ny, nx]) };
    let row_stencils = Vec::from_iter(down.iter().map(|&at| stencil(rows, at)));
    let mut lattice =
        Lattice { width: across.len(), values: vec![f64::NAN; across.len() * down.len()] };
    for (column, &at) in across.iter().enumerate() {
        let point = plane.point([at, 0.0]);
        let (Some(first), Some(last)) = (stencil(0, point[0]), stencil(third, point[third])) else {
            continue;
        };
        let at_row = |row: usize| {
            first.apply(|i| last.apply(|n| values[i + row * row_stride + n * third_stride]))
        };
        let profile = Vec::from_iter((0..shape[rows]).map(at_row));
        for (row, stencil) in row_stencils.iter().enumerate() {
            if let Some(stencil) = stencil {
                lattice.values[row * across.len() + column] = stencil.apply(|node| profile[node]);
            }
        }
    }
    lattice
}

/// Cubic Hermite interpolation along one axis. It passes through the nodes and never leaves the range
/// of the two nearest, so it rounds the corners of a trilinear field and adds no extreme to it.
pub struct Stencil {
    nodes: [usize; 4],
    /// How far the point lies from the second node to the third.
    fraction: f64,
    /// The length of that step, over those of the central differences at its ends.
    slopes: [f64; 2],
}

impl Stencil {
    /// The stencil at a point, among nodes at these rising positions.
    pub fn new(positions: &[f64], at: f64) -> Self {
        let second = positions.partition_point(|&position| position <= at).saturating_sub(1);
        let nodes = [second.saturating_sub(1), second, second + 1, second + 2];
        let nodes = nodes.map(|node| node.min(positions.len() - 1));
        let [a, b, c, d] = nodes.map(|node| positions[node]);
        let fraction = if c > b { ((at - b) / (c - b)).max(0.0) } else { 0.0 };
        Self { nodes, fraction, slopes: [(c - b) / (c - a), (c - b) / (d - b)] }
    }

    /// The value at the point. A node without a value takes that of its neighbour, so that a field reaches up to the ground.
    pub fn apply(&self, value: impl Fn(usize) -> f64) -> f64 {
        let (t, b) = (self.fraction, value(self.nodes[1]));
        if t == 0.0 {
            return b;
        }
        let c = value(self.nodes[2]);
        if b.is_nan() || c.is_nan() {
            return b.min(c);
        }
        let bend = |slope: f64| if slope.is_nan() { 0.0 } else { slope - (c - b) };
        let start = bend((c - value(self.nodes[0])) * self.slopes[0]);
        let end = bend((value(self.nodes[3]) - b) * self.slopes[1]);
        let cubic = b + t * (c - b + (1.0 - t) * ((1.0 - t) * start - t * end));
        cubic.max(b.min(c)).min(b.max(c))
    }
}
