//! The solvers and operators against dense algebra.

mod coarse;
mod envelope;
mod least_squares;
mod normal;
mod operators;
mod partition;
mod robust;
mod scaled;
mod sparse;
mod standard_form;
mod tall;

use lithoray_solvers::{Operator, SparseMatrix};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use operators::check_operator;

fn random_vector(len: usize, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..len).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// Positive entries in about a third of the places.
fn random_matrix(rows: usize, columns: usize, seed: u64) -> DMatrix<f64> {
    DMatrix::from_vec(rows, columns, random_vector(rows * columns, seed))
        .map(|a| (a - 0.3).max(0.0))
}

fn sparse(dense: &DMatrix<f64>) -> SparseMatrix {
    let mut entries = sprs::TriMat::new(dense.shape());
    for (index, &value) in dense.iter().enumerate().filter(|(_, value)| **value != 0.0) {
        entries.add_triplet(index % dense.nrows(), index / dense.nrows(), value);
    }
    SparseMatrix::from_sprs(&entries.to_csr())
}

fn dense(a: &dyn Operator) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(a.rows(), a.columns());
    for (j, column) in matrix.as_mut_slice().chunks_mut(a.rows()).enumerate() {
        let unit: Vec<f64> = (0..a.columns()).map(|i| f64::from(i == j)).collect();
        a.product(1, &unit, column);
    }
    matrix
}

fn times(a: &DMatrix<f64>, x: &[f64]) -> Vec<f64> {
    (a * DVector::from_column_slice(x)).data.into()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let error = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let size = lithoray_solvers::norm(expected);
    assert!(error <= tolerance * size, "the error is {error:e}, beside a norm of {size:e}");
}
