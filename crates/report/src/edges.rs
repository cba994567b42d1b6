//! Ranges along the axes: of the cells of a grid, and of points.

use model::statistics::median;
use model::{Axis, Grid};
use plot::extent;

/// The first edge and the last.
pub fn range(edges: &[f64]) -> [f64; 2] {
    [edges.first(), edges.last()].map(|edge| edge.copied().unwrap_or_default())
}

/// The median width of the cells along an axis, in which padding has little say.
pub(crate) fn usual_width(edges: &[f64]) -> f64 {
    median(edges.windows(2).map(|ends| ends[1] - ends[0])).unwrap_or_default()
}

/// The centres of the cells along an axis.
pub(crate) fn centres(grid: &Grid, axis: Axis) -> Vec<f64> {
    let (i, shape @ [nx, ny, _]) = (axis as usize, grid.shape());
    (0..shape[i]).map(|index| grid.centre(index * [1, nx, nx * ny][i])[i]).collect()
}

/// The ranges that hold these points with a margin, neither much shorter than the other.
pub(crate) fn around(points: impl Iterator<Item = [f64; 2]> + Clone) -> [[f64; 2]; 2] {
    let ranges = [0, 1].map(|i| extent(points.clone().map(|point| point[i])).unwrap_or_default());
    let longest = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    ranges.map(|[low, high]| {
        let margin = (0.02 * longest).max(0.5 * (0.12 * longest - (high - low)));
        [low - margin, high + margin]
    })
}

/// The ranges, with the shorter widened to the longer.
pub(crate) fn square(ranges: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    let half = ranges.iter().map(|[low, high]| 0.5 * (high - low)).fold(0.0, f64::max);
    ranges.map(|[low, high]| [low.midpoint(high) - half, low.midpoint(high) + half])
}
