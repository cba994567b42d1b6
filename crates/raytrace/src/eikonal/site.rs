//! A point among the blocks of a medium.

use model::Point;

/// A point, with what the medium knows of it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Site {
    pub(super) at: Point,
    pub(super) block: [usize; 3],
    /// The depth below the ground; infinite without one.
    pub(super) cover: f64,
    /// The velocity of the gradient, and its derivatives along x and y.
    pub(super) speed: f64,
    pub(super) lean: [f64; 2],
}

/// The planes between the blocks, along each axis.
pub(super) type Faces = [Vec<f64>; 3];

/// The fraction of the way from `a` to `b` at which it leaves the blocks with this index along
/// an axis, and through which face; infinite if it ends there.
#[inline(always)]
pub(super) fn exit(faces: &Faces, a: &Site, b: &Site, axis: usize, index: usize) -> (f64, f64) {
    if index == b.block[axis] {
        return (f64::INFINITY, 0.0);
    }
    let face = faces[axis][index + usize::from(b.block[axis] > index)];
    ((face - a.at[axis]) / (b.at[axis] - a.at[axis]), face)
}
