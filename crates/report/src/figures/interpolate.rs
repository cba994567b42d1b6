//! The values of a field on nodes in a plane, between the nodes.

use model::{Axis, Grid};
use plot::Lattice;

use super::cut::Plane;

/// A field of the grid at the crossings of these columns and rows of a plane.
pub(super) fn interpolated(
    grid: &Grid,
    values: &[f64],
    plane: Plane,
    [across, down]: [&[f64]; 2],
) -> Lattice {
    let shape @ [nx, ny, _] = grid.shape();
    let centres = [0, 1, 2].map(|axis| {
        let centre = |index| grid.centre(index * [1, nx, nx * ny][axis])[axis];
        Vec::from_iter((0..shape[axis]).map(centre))
    });
    let stencil = |axis: usize, at: f64| {
        let is_inside = grid.index_along(Axis::ALL[axis], at).is_some();
        // A section may run along the very edge of the grid, and rounding put it outside.
        let is_on_edge =
            centres[axis].iter().any(|centre| (centre - at).abs() < 1e-9 * at.abs().max(1.0));
        (is_inside || is_on_edge).then(|| Stencil::new(&centres[axis], at))
    };
    let is_level = matches!(plane, Plane::Level { .. });
    let ([rows, third], [row_stride, third_stride]) =
        if is_level { ([1, 2], [nx, nx * ny]) } else { ([2, 1], [nx * ny, nx]) };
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
struct Stencil {
    nodes: [usize; 4],
    /// How far the point lies from the second node to the third.
    fraction: f64,
    /// The length of that step, over those of the central differences at its ends.
    slopes: [f64; 2],
}

impl Stencil {
    fn new(positions: &[f64], at: f64) -> Self {
        let second = positions.partition_point(|&position| position <= at).saturating_sub(1);
        let nodes = [second.saturating_sub(1), second, second + 1, second + 2];
        let nodes = nodes.map(|node| node.min(positions.len() - 1));
        let [a, b, c, d] = nodes.map(|node| positions[node]);
        let fraction = if c > b { ((at - b) / (c - b)).max(0.0) } else { 0.0 };
        Self { nodes, fraction, slopes: [(c - b) / (c - a), (c - b) / (d - b)] }
    }

    /// A node without a value takes that of its neighbour, so that a field reaches up to the ground.
    fn apply(&self, value: impl Fn(usize) -> f64) -> f64 {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_on_uneven_nodes_is_exact_in_any_plane() {
        let nodes = [vec![0.0, 1.0, 3.0, 4.0], vec![-2.0, 0.0, 5.0], vec![0.0, 0.5, 2.0, 3.0]];
        let (grid, field) =
            (Grid::of_nodes(nodes).unwrap(), |[x, y, z]: [f64; 3]| x - 2.0 * y + 5.0 * z);
        let values = Vec::from_iter((0..grid.cells()).map(|cell| field(grid.centre(cell))));
        let (across, down) = ([0.3, 2.2, 3.9, 40.0], [0.1, 1.7]);
        for plane in
            [Plane::Level { depth: 1.2 }, Plane::Vertical { from: [0.0, -1.0], to: [4.0, 4.0] }]
        {
            let lattice = interpolated(&grid, &values, plane, [&across, &down]);
            for (pixel, value) in lattice.values.iter().enumerate() {
                let expected = field(plane.point([across[pixel % 4], down[pixel / 4]]));
                assert!(if pixel % 4 == 3 {
                    value.is_nan()
                } else {
                    (value - expected).abs() < 1e-12
                });
            }
        }
    }

    #[test]
    fn a_step_gains_no_overshoot() {
        let (positions, values) = ([0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 1.0, 1.0, 9.0, 9.0]);
        let curve = (0..=40)
            .map(|step| Stencil::new(&positions, 0.1 * f64::from(step)).apply(|i| values[i]));
        assert!(curve.clone().is_sorted() && plot::extent(curve) == Some([1.0, 9.0]));
    }
}
