//! How one value for each cell of a grid makes a field: `f(x) = Σ w_j(x) f_j`.

use crate::trilinear::{Element, pieces, weights};
use crate::{Basis, Grid, Point};

impl Grid {
    /// Calls `visit(cell, w_j(point))` for each basis function that is not 0 at a point.
    #[inline]
    pub fn weights_at(&self, point: Point, mut visit: impl FnMut(usize, f64)) {
        match self.basis() {
            Basis::Blocks => self.locate(point).into_iter().for_each(|cell| visit(cell, 1.0)),
            Basis::Nodes => {
                let element = Element::around(self, point);
                element.scatter(self, weights(element.local(point)), &mut visit);
            }
        }
    }

    /// Calls `visit(cell, part)` with the parts of `∫ w_j dl` from `a` straight to `b`.
    #[inline]
    pub fn weights_along(&self, a: Point, b: Point, mut visit: impl FnMut(usize, f64)) {
        match self.basis() {
            Basis::Blocks => self.walk(a, b, visit),
            Basis::Nodes => pieces(self, a, b, |piece| {
                let mut sums = [0.0; 8];
                piece.integrate(1, |weights, dl| {
                    sums = std::array::from_fn(|corner| sums[corner] + dl * weights[corner]);
                });
                piece.element.scatter(self, sums, &mut visit);
            }),
        }
    }

    /// Calls `visit(cell, part)` with the parts of `∫ w_j dl` along the stretch of `a` to `b` that lies in the grid.
    #[inline]
    pub fn weights_within(&self, a: Point, b: Point, visit: impl FnMut(usize, f64)) {
        if let Some((enters, leaves)) = self.clip(a, b) {
            self.weights_along(crate::between(a, b, enters), crate::between(a, b, leaves), visit);
        }
    }
}
