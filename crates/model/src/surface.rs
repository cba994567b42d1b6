//! The ground, above which there is only air.

use crate::InputError;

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
    pub fn depth_at(&self, x: f64, y: f64) -> f64 {
        let ((west, east, u), (south, north, v)) = (bracket(&self.x, x), bracket(&self.y, y));
        let along = |row: usize| {
            let row = &self.depths[row * self.x.len()..];
            row[west] + u * (row[east] - row[west])
        };
        along(south) + v * (along(north) - along(south))
    }
}

/// The nodes on either side of `at`, and its share of the way between them.
fn bracket(nodes: &[f64], at: f64) -> (usize, usize, f64) {
    match nodes.partition_point(|&node| node <= at) {
        0 => (0, 0, 0.0),
        after if after == nodes.len() => (after - 1, after - 1, 0.0),
        after => (after - 1, after, (at - nodes[after - 1]) / (nodes[after] - nodes[after - 1])),
    }
}
