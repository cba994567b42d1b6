//! Products of dense matrices, on one thread.
//!
//! They call the f64 kernels of the gemm crate. nalgebra's own are a fifth slower.

use std::marker::PhantomData;

use nalgebra::{DMatrixViewMut, Dyn, Matrix, Storage};

/// A matrix or a view that enters a product, perhaps transposed.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    first: *const f64,
    shape: (usize, usize),
    strides: (usize, usize),
    matrix: PhantomData<&'a f64>,
}

impl<'a> Operand<'a> {
    /// The matrix as it is.
    pub fn of(matrix: &'a Matrix<f64, Dyn, Dyn, impl Storage<f64, Dyn, Dyn>>) -> Self {
        let (first, shape, strides) = (matrix.as_ptr(), matrix.shape(), matrix.strides());
        Self { first, shape, strides, matrix: PhantomData }
    }

    /// The matrix of so many rows whose columns stand one after another in `values`.
    pub fn of_columns(values: &'a [f64], rows: usize) -> Self {
        let shape = (rows, values.len() / rows.max(1));
        Self { first: values.as_ptr(), shape, strides: (1, rows), matrix: PhantomData }
    }

    /// Its transpose.
    pub fn transposed(self) -> Self {
        let Self { shape: (rows, columns), strides: (down, across), .. } = self;
        Self { shape: (columns, rows), strides: (across, down), ..self }
    }
}

/// `C ← A B`, for a `C` whose columns stand one after another.
pub fn multiply(c: &mut [f64], a: Operand, b: Operand) {
    gemm(DMatrixViewMut::from_slice(c, a.shape.0, b.shape.1), false, a, b);
}

/// `C ← C - A B`
pub(crate) fn subtract_product(c: DMatrixViewMut<f64>, a: Operand, b: Operand) {
    gemm(c, true, a, b);
}

fn gemm(mut c: DMatrixViewMut<f64>, subtracts: bool, a: Operand, b: Operand) {
    let ((rows, columns), depth) = (c.shape(), a.shape.1);
    assert_eq!((a.shape, b.shape), ((rows, depth), (depth, columns)));
    let [c_strides, a_strides, b_strides] =
        [c.strides(), a.strides, b.strides].map(|(down, across)| (across as isize, down as isize));
    // SAFETY: each pointer has the shape and the strides of a matrix that is borrowed, and `c` alone mutably.
    unsafe {
        gemm_f64::gemm::f64::get_gemm_fn()(
            rows,
            columns,
            depth,
            c.as_mut_ptr(),
            c_strides.0,
            c_strides.1,
            subtracts,
            a.first,
            a_strides.0,
            a_strides.1,
            b.first,
            b_strides.0,
            b_strides.1,
            1.0,
            if subtracts { -1.0 } else { 1.0 },
            false,
            false,
            false,
            gemm_common::Parallelism::None,
        );
    }
}
