//! The envelope Cholesky factor.

use lithoray_solvers::Envelope;
use nalgebra::DMatrix;

use crate::{assert_close, random_vector};

fn envelope(matrix: &DMatrix<f64>) -> Envelope {
    let first = |i: usize| (0..i).find(|&j| matrix[(i, j)] != 0.0).unwrap_or(i);
    let mut envelope = Envelope::new((0..matrix.nrows()).map(first));
    for i in 0..matrix.nrows() {
        (first(i)..matrix.nrows()).for_each(|j| envelope.add(i, j, matrix[(i, j)]));
    }
    envelope
}

#[test]
fn it_solves_around_a_row_of_zeros_and_names_a_row_that_is_indefinite() {
    let mut matrix = DMatrix::from_fn(30, 30, |i, j| match i.abs_diff(j) {
        _ if i == 7 || j == 7 => 0.0,
        0 => 5.0,
        apart => f64::from(apart == 1 || apart == 11 && i.min(j) % 3 == 0),
    });
    let factor = envelope(&matrix).factor().unwrap();
    for width in [1, 2, 4, 8] {
        let mut x = DMatrix::from_vec(width, 30, random_vector(30 * width, 1));
        x.column_mut(7).fill(0.0);
        let mut found = &x * &matrix;
        factor.solve(width, found.as_mut_slice());
        assert_close(found.as_slice(), x.as_slice(), 1e-14);
    }
    matrix[(20, 20)] = 0.1;
    assert_eq!(envelope(&matrix).factor().err(), Some(20));
}
