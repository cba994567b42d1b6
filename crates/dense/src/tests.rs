use model::Silent;
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Operand, Singular, Symmetric, inverse_factor, multiply};

type SparseRows = Vec<(Vec<u32>, Vec<f64>)>;

/// Unsorted rows, with repeated columns and of very unequal scales, and their dense twin.
fn random_rows(rows: usize, size: usize) -> (SparseRows, DMatrix<f64>) {
    let mut random = ChaCha8Rng::seed_from_u64(size as u64);
    let mut twin = DMatrix::zeros(rows, size);
    let mut row = |i: usize| -> (Vec<u32>, Vec<f64>) {
        let entry = |_| {
            let j = random.random_range(0..size);
            let value = random.random_range(-1.0..1.0) * 10f64.powi(j as i32 % 4);
            twin[(i, j)] += value;
            (j as u32, value)
        };
        (0..i % 9).map(entry).unzip()
    };
    ((0..rows).map(&mut row).collect(), twin)
}

fn gram(rows: &SparseRows, size: usize, step: usize) -> Symmetric {
    let mut matrix = Symmetric::in_panels(size, step);
    matrix.add_gram(&|visit| rows.iter().for_each(|(columns, values)| visit(columns, values)));
    matrix
}

#[test]
fn every_reading_of_the_inverse_equals_that_of_a_plain_one() {
    for (size, step) in [(1, 4), (7, 8), (32, 8), (45, 7), (150, 64)] {
        let (rows, b) = random_rows(8 * size, size);
        let inverse = gram(&rows, size, step).inverted(1e-12, &Silent).unwrap();
        let plain = (b.transpose() * &b).try_inverse().unwrap();
        let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-10, "{a} is not {b} at {size}");
        for first in (0..size).step_by(5) {
            for (i, row) in inverse.columns::<5>(first).iter().enumerate() {
                (first..size.min(first + 5)).for_each(|j| close(row[j - first], plain[(i, j)]));
            }
        }
        let x = DVector::from_fn(size, |j, _| (j as f64).sin());
        inverse.times(x.as_slice()).iter().zip(&(&plain * &x)).for_each(|(a, b)| close(*a, *b));
        let entries: Vec<_> = x.iter().copied().enumerate().collect();
        inverse.times_sparse(&entries).iter().zip(&(&plain * &x)).for_each(|(a, b)| close(*a, *b));
        let forms = inverse.quadratic_forms(&|visit| rows.iter().for_each(|(j, a)| visit(j, a)));
        let hat = &b * &plain * b.transpose();
        assert_eq!(forms.len(), rows.len());
        forms.iter().enumerate().for_each(|(i, &form)| close(form, hat[(i, i)]));
    }
}

#[test]
fn a_band_with_a_few_far_ties_leaves_tiles_empty_and_is_inverted_all_the_same() {
    let tie = |j: u32| {
        (vec![j, if j.is_multiple_of(17) { 75 + j / 17 } else { (j + 2) % 90 }], vec![3.0, -1.0])
    };
    let rows: SparseRows = (0..90).map(tie).collect();
    let matrix = gram(&rows, 90, 8);
    let plain = DMatrix::from_fn(90, 90, |i, j| matrix.get(i, j));
    let inverse = matrix.inverted(1e-12, &Silent).unwrap();
    let product = plain * DMatrix::from_fn(90, 90, |i, j| inverse.get(i, j));
    assert!(product.is_identity(1e-13));
}

#[test]
fn fewer_rows_than_columns_are_singular() {
    let (rows, _) = random_rows(30, 31);
    assert_eq!(gram(&rows, 31, 8).inverted(1e-11, &Silent).err(), Some(Singular));
}

#[test]
fn an_empty_matrix_has_an_empty_inverse() {
    assert_eq!(Symmetric::zeros(0).inverted(1e-11, &Silent).unwrap().size(), 0);
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let (rows, _) = random_rows(2000, 300);
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let inverse = pool.install(|| gram(&rows, 300, 48).inverted(1e-12, &Silent).unwrap());
        inverse.columns::<300>(0)
    };
    assert!(with(1) == with(3));
}

#[test]
fn the_inverse_factor_of_a_lower_half_is_that_of_a_plain_cholesky() {
    for size in [0, 1, 5, 263] {
        let b = DMatrix::from_fn(size, size, |i, j| ((i * size + j) as f64).powi(2).sin());
        let k = b.tr_mul(&b) + DMatrix::identity(size, size);
        let found = inverse_factor(k.lower_triangle().data.into(), size).unwrap();
        let product = DMatrix::from_vec(size, size, found) * k.cholesky().unwrap().unpack();
        assert!(product.is_identity(1e-11), "{size}");
    }
    assert_eq!(inverse_factor(vec![1.0, 2.0, 2.0, 1.0], 2), Err(Singular));
}

#[test]
fn a_product_of_views_equals_the_plain_one_whatever_its_place_held() {
    let whole = DMatrix::from_fn(40, 40, |i, j| ((40 * i + j) as f64).sin());
    for (rows, depth, columns) in [(1, 1, 1), (1, 9, 30), (30, 9, 1), (13, 1, 7), (35, 21, 18)] {
        let (a, b) = (whole.view((2, 1), (depth, rows)), whole.view((3, 4), (depth, columns)));
        let mut found = DMatrix::from_element(rows, columns, f64::NAN);
        multiply(found.as_mut_slice(), Operand::of(&a).transposed(), Operand::of(&b));
        assert!((found - a.transpose() * b).iter().all(|error| error.abs() < 1e-13));
    }
}
