//! Blocks as tall matrices.

use lithoray_solvers::tall::*;
use nalgebra::DMatrix;

use rand::{Rng, SeedableRng};

#[test]
fn a_projection_equals_the_dense_one_though_vectors_repeat_or_vanish() {
    let (mut random, rows) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 4101);
    let mut block =
        || Vec::from_iter((0..rows).map(|_| [(); 4].map(|()| random.random_range(-1.0..1.0))));
    let (x, mut y) = (
        Vec::from_iter(block().into_iter().map(|[a, b, ..]| [a, 0.0, 3.0 * a, 1e-9 * b])),
        block(),
    );
    let dense = |block: &[[f64; 4]]| DMatrix::from_row_slice(rows, 4, block.as_flattened());
    let basis = dense(&x).select_columns(&[0, 3]).qr().q();
    let expected = dense(&y) - &basis * basis.tr_mul(&dense(&y));
    let along = solve_semidefinite(
        gram(4, x.as_flattened(), x.as_flattened()),
        gram(4, x.as_flattened(), y.as_flattened()),
    );
    add_mixed(4, y.as_flattened_mut(), x.as_flattened(), &negated(along));
    assert!((dense(&y) - expected).amax() < 1e-12);
}

#[test]
fn an_inverse_root_whitens_all_directions_but_those_that_repeat_or_vanish() {
    let mut x = crate::random_matrix(40, 5, 1);
    x.set_column(1, &(0.0 * x.column(0)));
    x.set_column(3, &(3.0 * x.column(2)));
    let c = x.tr_mul(&x);
    let white = x * inverse_root(5, &|i, k| c[(i, k)]);
    let expected = DMatrix::from_fn(5, 5, |i, k| f64::from(i == k && i % 2 == 0));
    assert!((white.tr_mul(&white) - expected).amax() < 1e-5);
}
