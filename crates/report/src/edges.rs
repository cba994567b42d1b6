//! The edges of the cells along one axis.

use model::statistics::median;

/// The first edge and the last.
pub fn range(edges: &[f64]) -> [f64; 2] {
    [edges.first(), edges.last()].map(|edge| edge.copied().unwrap_or_default())
}

/// The median width of the cells along an axis, in which padding has little say.
pub(crate) fn usual_width(edges: &[f64]) -> f64 {
    median(edges.windows(2).map(|ends| ends[1] - ends[0])).unwrap_or_default()
}
