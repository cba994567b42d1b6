//! Iterators drained by code that is compiled once, and not for each of the many kinds that callers pass.

use crate::element::At;

/// The points as a list.
pub(crate) fn gathered(points: impl IntoIterator<Item = At>) -> Vec<At> {
    fn drain(next: &mut dyn FnMut() -> Option<At>) -> Vec<At> {
        std::iter::from_fn(next).collect()
    }
    let mut points = points.into_iter();
    drain(&mut || points.next())
}

/// The least and the greatest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    fn drain(next: &mut dyn FnMut() -> Option<f64>) -> Option<[f64; 2]> {
        let finite = std::iter::from_fn(next).filter(|value| value.is_finite());
        finite.map(|value| [value; 2]).reduce(|[low, high], [v, _]| [low.min(v), high.max(v)])
    }
    let mut values = values.into_iter();
    drain(&mut || values.next())
}
