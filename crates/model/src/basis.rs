//! How one value for each cell of a grid makes a field: `f(x) = Σ w_j(x) f_j`.

use crate::{Grid, Point};

/// The functions `w_j` by which the cells of a [`Grid`] describe a field.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Constant in each cell, and 0 outside the grid.
    #[default]
    Blocks,
}

impl Grid {
    /// Calls `visit(cell, w_j(point))` for each basis function that is not 0 at a point.
    #[inline]
    pub fn weights_at(&self, point: Point, mut visit: impl FnMut(usize, f64)) {
        match self.basis() {
            Basis::Blocks => self.locate(point).into_iter().for_each(|cell| visit(cell, 1.0)),
        }
    }

    /// Calls `visit(cell, part)` with the parts of `∫ w_j dl` from `a` straight to `b`.
    #[doc(hidden)]
    #[inline]
    pub fn weights_along(&self, a: Point, b: Point, visit: impl FnMut(usize, f64)) {
        match self.basis() {
            Basis::Blocks => self.walk(a, b, visit),
        }
    }
}
