use lithoray_solvers::*;

use super::*;
use proptest::prelude::*;

/// A lattice of `nx` by `ny` with one cell cut out, followed by two other unknowns.
fn penalty(nx: usize, ny: usize, hole: usize) -> Penalty {
    let cells = nx * ny;
    let whole = |j: usize, n: usize| n < cells && j != hole && n != hole;
    let roughness = Roughness::new(cells + 2)
        .with_links(1, 1.0, |j| f32::from(j % nx + 1 < nx && whole(j, j + 1)))
        .with_links(nx, 0.4, |j| f32::from(whole(j, j + nx)));
    Penalty::new(vec![0.3; cells], vec![0.5, 2.0], 1.5, roughness)
}

/// Holds the adjoint to the product, and the fused pass to both.
pub(crate) fn check_operator(a: &dyn Operator, width: usize) {
    let (x, y) = (random_vector(a.columns() * width, 1), random_vector(a.rows() * width, 2));
    let (mut ax, mut aty) = (vec![f64::NAN; y.len()], vec![f64::NAN; x.len()]);
    a.product(width, &x, &mut ax);
    a.adjoint(width, &y, &mut aty);
    assert!((dot(&ax, &y) - dot(&x, &aty)).abs() <= 1e-12 * norm(&ax) * norm(&y));

    let (keep, row_weights) = (random_vector(width, 3), random_vector(a.rows(), 4));
    for weights in [Weights::Unit, Weights::Shared(&row_weights)] {
        let (mut u, mut z) = (y.clone(), vec![f64::NAN; x.len()]);
        let (mut plain_u, mut plain_z) = (u.clone(), z.clone());
        a.fused(weights, &x, &keep, &mut u, &mut z);
        in_two_passes(a, weights, &x, &keep, &mut plain_u, &mut plain_z);
        assert_close(&[u, z].concat(), &[plain_u, plain_z].concat(), 1e-12);
    }
}

fn check_rows(a: &dyn RowMatrix) {
    let (expected, mut found) = (dense(a), DMatrix::zeros(a.rows(), a.columns()));
    a.visit_rows(&mut (0..a.rows()).rev(), &mut |i, columns, values| {
        columns.iter().zip(values).for_each(|(&j, value)| found[(i, j as usize)] += value);
    });
    assert_close(found.as_slice(), expected.as_slice(), 1e-13);
    let (x, y) = (random_vector(a.columns(), 1), random_vector(a.rows(), 2));
    let (squares, mut by_row, mut by_column) = (expected.map(|a| a * a), y.clone(), x.clone());
    a.mapped_product(EntryMap::Square, &x, &mut by_row);
    a.mapped_adjoint(EntryMap::Square, &y, &mut by_column);
    assert_close(&by_row, &times(&squares, &x), 1e-12);
    assert_close(&by_column, &times(&squares.transpose(), &y), 1e-12);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_operator_agrees_with_its_adjoint_and_its_rows(
        nx in 1..7usize, ny in 2..6usize, hole in 0..40usize, width in 1..10usize, seed: u64,
    ) {
        let (penalty, columns) = (penalty(nx, ny, hole), nx * ny + 2);
        let (a, prior) = (sparse(&random_matrix(12, columns, seed)), random_vector(columns, 5));
        let groups = [vec![0, 3, 4, 9], vec![1], vec![2, 5, 6, 7, 8, 10, 11]];
        let lambdas: Vec<f64> = random_vector(width, 6).iter().map(|lambda| lambda.abs()).collect();
        for lanes in [1, width] {
            let weights: Vec<f64> = random_vector(12 * lanes, 7).iter().map(|w| (w + 0.7).max(0.0)).collect();
            let plain = || Weighted::new(&a, weights.clone(), Some(&prior));
            for b in [plain(), plain().decorrelated(&groups, 0.6), plain().summed(&groups)] {
                let b = b.times(&random_vector(12 * lanes, 8));
                check_operator(&b, width);
                check_operator(&Stacked::new(&b, &penalty, &lambdas), width);
                if lanes == 1 {
                    check_rows(&b);
                }
            }
        }
    }
}

#[test]
fn a_penalty_that_is_cut_into_parallel_pieces_equals_its_rows() {
    let (penalty, columns) = (penalty(211, 150, 777), 211 * 150 + 2);
    let (none, rows) =
        (sparse(&DMatrix::zeros(1, columns)), penalty.rows(&penalty.diagonal(2.0), 2.0));
    let normal = |a: &dyn Operator, width: usize| {
        let (mut u, mut z) = (vec![0.0; a.rows() * width], vec![0.0; columns * width]);
        a.fused(
            Weights::Unit,
            &random_vector(columns * width, 1),
            &vec![0.0; width],
            &mut u,
            &mut z,
        );
        z
    };
    for width in [1, 3, 8] {
        assert_close(
            &normal(&Stacked::new(&none, &penalty, &[2.0]), width),
            &normal(&rows, width),
            1e-13,
        );
        let x = random_vector(columns * width, 1);
        let mut z = vec![0.0; x.len()];
        penalty.add_normal(2.0, width, &x, &mut x.clone(), &mut z);
        assert_close(&z, &normal(&rows, width), 1e-13);
    }
    let x = random_vector(columns, 1);
    assert_close(&[penalty.value(2.0, &x)], &[dot(&x, &normal(&rows, 1))], 1e-12);
}

#[test]
fn the_low_pass_filter_removes_a_checkerboard_and_the_trimmed_mean_a_spike() {
    let plane =
        Roughness::new(25).with_links(1, 1.0, |j| f32::from(j % 5 < 4)).with_links(5, 1.0, |_| 1.0);
    let mut checkers: Vec<f64> = (0..25).map(|j| f64::from(3 + 2 * (j % 2))).collect();
    plane.smooth(Filter::LowPass, 1.0, &mut checkers);
    assert_eq!([checkers[7], checkers[12]], [4.0, 4.0]);

    let mut spike = [2.0; 25];
    spike[12] = 10.0;
    plane.smooth(Filter::AlphaTrimmed(0.25), 0.5, &mut spike);
    assert_eq!(spike, std::array::from_fn(|j| if j == 12 { 6.0 } else { 2.0 }));
}
