//! The inverse of a Cholesky factor, for a matrix of a few thousand rows.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{MatMut, Par};

use crate::Singular;

/// `L⁻¹` by columns, for the `K = L Lᵀ` with these columns. So `K⁻¹ = L⁻ᵀ L⁻¹`.
pub fn inverse_factor(mut columns: Vec<f64>, size: usize) -> Result<Vec<f64>, Singular> {
    let mut factor = MatMut::from_column_major_slice_mut(&mut columns, size, size);
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .map_err(|_| Singular)?;
    let mut inverse = vec![0.0; size * size];
    let out = MatMut::from_column_major_slice_mut(&mut inverse, size, size);
    invert_lower_triangular(out, factor.as_ref(), Par::Seq);
    Ok(inverse)
}
