//! Preconditioned LSQR.

use lithoray_solvers::*;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};

#[test]
fn scaling_reaches_the_dense_minimiser_sooner_and_only_if_there_is_one() {
    let (mut random, (rows, size)) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), (300, 80));
    let b = DMatrix::from_fn(rows, size, |_, j| {
        random.random_range(-1.0..1.0) * 1.08f64.powi(j as i32)
    });
    let data = DVector::from_fn(rows, |_, _| random.random_range(-1.0..1.0));
    let a = SparseMatrix::from_sprs(&sprs::CsMat::new(
        (rows, size),
        (0..=rows).map(|i| i * size).collect(),
        (0..rows * size).map(|n| n % size).collect(),
        b.transpose().as_slice().into(),
    ));
    let coverage = Vec::from_iter(b.column_iter().map(|column| column.norm_squared()));
    let penalty = Penalty::new(vec![1.0; size], Vec::new(), 0.0, Roughness::new(size));
    assert!(column_scales(&coverage, &penalty, &[1.0, 0.0]).is_none());

    let (lambdas, limits) = ([0.5, 20.0], Limits { iterations: 10_000, tolerance: 1e-11 });
    let (stacked, both) =
        (Stacked::new(&a, &penalty, &lambdas), interleave(&[data.as_slice(); 2], rows));
    let start = Start { width: 2, data: &both, model: Some(&[0.01; 160]) };
    let scales = column_scales(&coverage, &penalty, &lambdas).unwrap();
    let (scaled, plain) = (
        scaled_lsqr(&stacked, (&scales, None), start, limits, &mut |_| {}),
        lsqr(&stacked, start, limits, &mut |_| {}),
    );
    for (k, lambda) in lambdas.into_iter().enumerate() {
        let normal = b.tr_mul(&b) + DMatrix::identity(size, size) * lambda * lambda;
        let exact = normal.cholesky().unwrap().solve(&b.tr_mul(&data));
        assert!((DVector::from(lane(&scaled.model, 2, k)) - &exact).norm() < 1e-7 * exact.norm());
        assert!(2 * scaled.outcomes[k].iterations < plain.outcomes[k].iterations);
    }
}
