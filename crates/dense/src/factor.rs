//! The Cholesky factor `L` of a full matrix, and division by it. Both halve their work until it is products.

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

use crate::product::{Operand, subtract_product};

/// So few columns are quicker one by one.
const NARROW: usize = 4;
/// A triangle is worked on in strips of so many rows or columns, which leave out most of its zeros.
const STRIP: usize = 120;

/// The matrix is singular, as far as rounding lets one tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Singular;

/// `L⁻¹` by columns, for the `K = L Lᵀ` with these columns. So `K⁻¹ = L⁻ᵀ L⁻¹`.
pub fn inverse_factor(columns: Vec<f64>, size: usize) -> Result<Vec<f64>, Singular> {
    let mut factor = DMatrix::from_vec(size, size, columns);
    cholesky(factor.as_view_mut(), 0.0)?;
    Ok(inverse_of_lower(factor.as_view()).data.into())
}

/// Replaces the lower triangle with `L`, unless a pivot falls to `min_pivot`. The rest then means nothing.
pub(crate) fn cholesky(mut a: DMatrixViewMut<f64>, min_pivot: f64) -> Result<(), Singular> {
    let (size, half) = (a.nrows(), a.nrows() / 2);
    if size <= 1 {
        let root = |pivot: &mut f64| (*pivot > min_pivot).then(|| *pivot = pivot.sqrt());
        return a.get_mut((0, 0)).map_or(Some(()), root).ok_or(Singular);
    }
    let (mut left, mut right) = a.columns_range_pair_mut(..half, half..);
    let (mut top, mut below) = left.rows_range_pair_mut(..half, half..);
    cholesky(top.as_view_mut(), min_pivot)?;
    divide(below.as_view_mut(), top.as_view(), true);
    let rest = size - half;
    for first in (0..rest).step_by(STRIP) {
        let shape @ (height, width) = (rest - first, STRIP.min(rest - first));
        let [a, b] = [height, width].map(|rows| below.rows(first, rows));
        let strip = right.view_mut((half + first, first), shape);
        subtract_product(strip, Operand::of(&a), Operand::of(&b).transposed());
    }
    cholesky(right.rows_mut(half, rest), min_pivot)
}

/// `B ← B L⁻¹`, or `B ← B L⁻ᵀ` if `transposed`. Only the lower triangle of `l` is read.
pub(crate) fn divide(mut b: DMatrixViewMut<f64>, l: DMatrixView<f64>, transposed: bool) {
    let size = l.nrows();
    if size <= NARROW {
        let column = |turn: usize| if transposed { turn } else { size - 1 - turn };
        for (turn, j) in (0..size).map(column).enumerate() {
            for k in (0..turn).map(column) {
                let ((mut to, from), factor) =
                    (b.columns_range_pair_mut(j, k), l[(j.max(k), j.min(k))]);
                let pairs = to.as_mut_slice().iter_mut().zip(from.as_slice());
                pairs.for_each(|(to, from)| *to -= factor * from);
            }
            let scale = l[(j, j)].recip();
            b.column_mut(j).as_mut_slice().iter_mut().for_each(|value| *value *= scale);
        }
        return;
    }
    let half = (size / 2).next_multiple_of(NARROW);
    let (first, last) = if transposed { (0..half, half..size) } else { (half..size, 0..half) };
    let (mut solved, mut rest) = b.columns_range_pair_mut(first.clone(), last.clone());
    divide(solved.as_view_mut(), l.view_range(first.clone(), first), transposed);
    let corner = l.view_range(half..size, 0..half);
    let corner = if transposed { Operand::of(&corner).transposed() } else { Operand::of(&corner) };
    subtract_product(rest.as_view_mut(), Operand::of(&solved), corner);
    divide(rest, l.view_range(last.clone(), last), transposed);
}

/// `L⁻¹`, from the lower triangle of `l`.
pub(crate) fn inverse_of_lower(l: DMatrixView<f64>) -> DMatrix<f64> {
    let mut inverse = DMatrix::identity(l.nrows(), l.nrows());
    for first in (0..l.nrows()).step_by(STRIP) {
        let end = l.nrows().min(first + STRIP);
        divide(inverse.view_range_mut(first..end, 0..end), l.view_range(0..end, 0..end), false);
    }
    inverse
}
