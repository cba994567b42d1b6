//! The standard form of a penalty.

use lithoray_solvers::*;

use crate::{assert_close, check_operator, random_matrix, random_vector, sparse};

/// Two lattices of 5 x 6 x 3, one after the other, without the cell `hole`.
fn penalty(damping: f64, vertical: f64, hole: usize) -> Penalty {
    let axes = [(1, 5, 1.0), (5, 6, 1.0), (30, 3, vertical)];
    let roughness = axes.into_iter().fold(Roughness::new(180), |f, (stride, count, weight)| {
        f.with_links(stride, weight, |j| f32::from(j / stride % count + 1 < count && j != hole))
    });
    Penalty::new(vec![damping; 180], Vec::new(), 1.5, roughness)
}

#[test]
fn the_standard_form_has_the_minimisers_of_the_stacked_problem() {
    let (b, data) = (sparse(&random_matrix(70, 180, 1)), random_vector(70, 2));
    let (lambdas, limits) = ([0.1, 1.0, 20.0], Limits { iterations: 5000, tolerance: 1e-13 });
    for penalty in [0.0, 0.4].map(|vertical| penalty(0.3, vertical, 999)) {
        let form = &StandardForm::of(&penalty).unwrap();
        (1..=3).for_each(|width| check_operator(&form.operator(&b), width));
        for (found, lambda) in form.solve(&b, &data, &lambdas, limits).iter().zip(lambdas) {
            let lambda = [lambda];
            let stacked = Stacked::new(&b, &penalty, &lambda);
            let expected = lsqr(&stacked, Start::cold(&data), limits, &mut |_| {});
            assert_close(&found.model, &expected.model, 1e-8);
            let residual = expected.outcomes[0].residual;
            assert_close(&[found.outcomes[0].residual], &[residual], 1e-10);
        }
    }
}

#[test]
fn a_lattice_with_a_hole_or_without_damping_has_none() {
    for (damping, hole) in [(0.0, 999), (0.3, 0), (0.3, 1), (0.3, 137)] {
        assert!(StandardForm::of(&penalty(damping, 0.4, hole)).is_none());
    }
}
