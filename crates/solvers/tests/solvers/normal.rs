//! Conjugate gradients on the normal equations.

use lithoray_solvers::*;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rand::{Rng, SeedableRng};

/// A matrix whose rough products are off by a factor.
struct Spoiled<'a> {
    a: &'a SparseMatrix,
    factor: f64,
    rough_products: AtomicUsize,
}

impl Operator for Spoiled<'_> {
    fn rows(&self) -> usize {
        self.a.rows()
    }

    fn columns(&self) -> usize {
        self.a.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.a.product(width, x, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.a.adjoint(width, y, x);
    }

    fn rough_gram(&self, weights: Weights, width: usize, x: &[f64], z: &mut [f64]) -> bool {
        self.rough_products.fetch_add(1, Relaxed);
        let done = self.a.rough_gram(weights, width, x, z);
        z.iter_mut().for_each(|z| *z *= self.factor);
        done
    }
}

#[test]
fn the_tolerance_is_met_however_bad_the_rough_products_are() {
    let (mut random, mut entries) =
        (rand_chacha::ChaCha8Rng::seed_from_u64(1), sprs::TriMat::new((60, 40)));
    (0..600).for_each(|n| entries.add_triplet(n / 10, random.random_range(0..40), random.random()));
    let a = SparseMatrix::from_sprs(&entries.to_csr());
    let penalty = Penalty::new(vec![1.0; 40], Vec::new(), 0.0, Roughness::new(40));
    let g = |k: usize| (0..40).map(|j| ((j * (k + 1)) as f64).cos()).collect::<Vec<f64>>();
    for (factor, tolerance) in
        [(1.0, 1e-4), (1.3, 1e-4), (0.0, 1e-4), (f64::INFINITY, 1e-4), (1.0, 1e-9)]
    {
        let b = Spoiled { a: &a, factor, rough_products: AtomicUsize::new(0) };
        let equations = NormalEquations {
            b: &b,
            penalty: &penalty,
            lambda: 1.0,
            coverage: &[5.0; 40],
            stiffness: &[1.0; 40],
            is_whitened: false,
            coarse: None,
        };
        let solved = equations.solve(7, &g, Limits { iterations: 3000, tolerance }, &|| {});
        assert!(solved.converged);
        assert_eq!(b.rough_products.into_inner() > 0, tolerance == 1e-4);
        let mut energy = 0.0;
        for (k, x) in solved.x.iter().enumerate() {
            let mut h_x = vec![0.0; 40];
            a.fused(Weights::Unit, x, &[0.0], &mut [0.0; 60], &mut h_x);
            h_x.iter_mut().zip(x).for_each(|(z, x)| *z += x);
            let residual: Vec<f64> = g(k).iter().zip(&h_x).map(|(g, h_x)| g - h_x).collect();
            assert!(norm(&residual) <= tolerance * norm(&g(k)), "{factor}, {tolerance}");
            energy += dot(x, &h_x);
        }
        assert!((solved.energy / energy - 1.0).abs() < 1e-10);
    }
}
