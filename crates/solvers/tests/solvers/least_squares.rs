const TIGHT: Limits = Limits { iterations: 5000, tolerance: 1e-13 };

use lithoray_solvers::*;

use super::*;

type Krylov = fn(&dyn Operator, Start, Limits, &mut Observer) -> Solved;
const KRYLOV: [Krylov; 3] = [lsqr, cgls, lanczos];

/// The eigenvalues of `AᵀA` that are not 0, largest first, each with its vector.
fn eigenpairs(a: &DMatrix<f64>) -> Vec<(f64, DVector<f64>)> {
    let eigen = (a.transpose() * a).symmetric_eigen();
    let vectors = eigen.eigenvectors.column_iter().map(|column| column.into_owned());
    let mut pairs: Vec<_> = eigen.eigenvalues.iter().copied().zip(vectors).collect();
    pairs.retain(|pair| pair.0 > 1e-10);
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

/// The damped solution of least norm from the first `rank` eigenvectors.
fn filtered(a: &DMatrix<f64>, b: &[f64], damping: f64, rank: usize) -> Vec<f64> {
    let gradient = a.transpose() * DVector::from_column_slice(b);
    let part =
        |(value, v): (f64, DVector<f64>)| &v * v.dot(&gradient) / (value + damping * damping);
    eigenpairs(a).into_iter().take(rank).map(part).sum::<DVector<f64>>().data.into()
}

fn uniform_penalty(size: usize) -> Penalty {
    Penalty::new(vec![1.0; size], Vec::new(), 0.0, Roughness::new(size))
}

#[test]
fn krylov_solvers_and_the_svd_find_the_solution_of_least_norm() {
    let deficient = random_matrix(40, 9, 3) * random_matrix(9, 25, 4);
    for a in [random_matrix(60, 20, 1), random_matrix(15, 40, 2), deficient] {
        let (matrix, b) = (sparse(&a), random_vector(a.nrows(), 5));
        let expected = filtered(&a, &b, 0.0, usize::MAX);
        let svd = Svd::default().solve(&matrix, &b, TIGHT, &mut |_| {}).0;
        let others = KRYLOV.map(|solver| solver(&matrix, Start::cold(&b), TIGHT, &mut |_| {}));
        for solved in others.into_iter().chain([svd]) {
            assert_close(&solved.model, &expected, 1e-8);
            assert!(solved.outcomes[0].converged());
        }
    }
}

#[test]
fn krylov_solvers_share_their_iterates_and_know_their_residuals() {
    let (a, b) = (random_matrix(60, 30, 1), random_vector(60, 2));
    // The fourth iterate is the best combination of Aᵀb, (AᵀA) Aᵀb and the next two.
    let mut powers = vec![a.transpose() * DVector::from_column_slice(&b)];
    (0..3).for_each(|k| powers.push((a.transpose() * &a * &powers[k]).normalize()));
    let basis = DMatrix::from_columns(&powers).qr().q();
    let expected = times(&basis, &filtered(&(&a * &basis), &b, 0.0, 4));
    for solver in KRYLOV {
        let limits = Limits { iterations: 4, tolerance: 0.0 };
        let solved = solver(&sparse(&a), Start::cold(&b), limits, &mut |step| {
            let r: Vec<f64> = times(&a, step.model).iter().zip(&b).map(|(p, b)| b - p).collect();
            assert_close(&[step.outcomes[0].residual], &[norm(&r)], 1e-12);
        });
        assert_close(&solved.model, &expected, 1e-9);
        assert_eq!(
            (solved.outcomes[0].iterations, solved.outcomes[0].stop),
            (4, Stop::IterationLimit)
        );
    }
}

#[test]
fn iterating_far_past_convergence_does_no_harm() {
    let consistent = random_matrix(8, 20, 1);
    let deficient = random_matrix(40, 9, 3) * random_matrix(9, 25, 4);
    for a in [random_matrix(50, 12, 2), consistent, deficient, DMatrix::identity(5, 5)] {
        let b = random_vector(a.nrows(), 3);
        for (solver, runs_on) in KRYLOV.into_iter().zip([true, true, false]) {
            let limits = Limits { iterations: 3000, tolerance: 0.0 };
            let solved = solver(&sparse(&a), Start::cold(&b), limits, &mut |_| {});
            assert_close(&solved.model, &filtered(&a, &b, 0.0, usize::MAX), 1e-8);
            assert_eq!(solved.outcomes[0].iterations == 3000, runs_on);
        }
    }
}

#[test]
fn each_vector_of_a_block_is_solved_as_if_alone() {
    let a = sparse(&random_matrix(70, 30, 1));
    for (solver, width) in [(lsqr as Krylov, 8), (lsqr, 3), (cgls, 8)] {
        let mut data: Vec<_> = (0..width).map(|k| random_vector(70, k as u64)).collect();
        data[1].fill(0.0);
        let starts: Vec<_> = (0..width).map(|k| random_vector(30 * (k / 2 % 2), 9)).collect();
        let (block, model) = (interleave(&data, 70), interleave(&starts, 30));
        let solved =
            solver(&a, Start { width, data: &block, model: Some(&model) }, TIGHT, &mut |_| {});
        for (k, data) in data.iter().enumerate() {
            let alone = solver(&a, Start::cold(data), TIGHT, &mut |_| {});
            assert_close(&lane(&solved.model, width, k), &alone.model, 1e-9);
        }
        assert_eq!(solved.outcomes[1].iterations, 0);
    }
}

#[test]
fn one_bidiagonalisation_serves_every_damping() {
    let (a, b, dampings) = (random_matrix(50, 70, 1), random_vector(50, 2), [0.0, 0.1, 1.0, 30.0]);
    for (solved, damping) in lsqr_shifted(&sparse(&a), &b, &dampings, TIGHT).iter().zip(dampings) {
        let x = filtered(&a, &b, damping, usize::MAX);
        assert_close(&solved.model, &x, 1e-9);
        let r: Vec<f64> = times(&a, &x).iter().zip(&b).map(|(p, b)| b - p).collect();
        assert!((solved.outcomes[0].residual - norm(&r).hypot(damping * norm(&x))).abs() < 1e-9);
    }
}

#[test]
fn the_svd_is_truncated_and_damped_and_gives_the_spectrum() {
    let (a, b) = (random_matrix(80, 45, 1), random_vector(80, 2));
    let svd = Svd { damping: 0.7, rank: Some(12), seed: 1 };
    let (solved, values) = svd.solve(&sparse(&a), &b, TIGHT, &mut |_| {});
    let x = filtered(&a, &b, 0.7, 12);
    assert_close(&solved.model, &x, 1e-9);
    let r: Vec<f64> = times(&a, &x).iter().zip(&b).map(|(p, b)| b - p).collect();
    assert_close(&[solved.outcomes[0].residual], &[norm(&r).hypot(0.7 * norm(&x))], 1e-10);
    assert_close(
        &values,
        &eigenpairs(&a).iter().map(|pair| pair.0.sqrt()).collect::<Vec<_>>(),
        1e-11,
    );

    let short = svd.solve(&sparse(&a), &b, Limits { iterations: 14, ..TIGHT }, &mut |_| {}).0;
    assert_eq!(short.outcomes[0].stop, Stop::IterationLimit);
}

#[test]
fn restarts_find_repeated_singular_values_and_stop_at_the_rank() {
    // Three copies of one block of rank 4, so that each value occurs three times.
    let a = DMatrix::<f64>::identity(3, 3).kronecker(&random_matrix(4, 7, 6));
    let pairs = eigenpairs(&a);
    let projector: DMatrix<f64> = pairs.iter().map(|(_, v)| v * v.transpose()).sum();
    let projector_of = |vectors: Vec<Vec<f64>>| {
        let basis = DMatrix::from_vec(21, vectors.len(), vectors.concat());
        &basis * basis.transpose()
    };
    for data in [random_vector(12, 1), vec![0.0; 12]] {
        let process = Bidiagonal::of(&sparse(&a), &data, 100, 1);
        let (values, vectors): (Vec<f64>, _) =
            process.svd().into_iter().map(|t| (t.value, t.vector)).unzip();
        assert_close(&values, &pairs.iter().map(|pair| pair.0.sqrt()).collect::<Vec<_>>(), 1e-10);
        assert_close(projector_of(vectors).as_slice(), projector.as_slice(), 1e-8);

        let lanczos = Tridiagonal::of(&sparse(&a), &data, 100, 1);
        assert!(process.complete && lanczos.complete);
        assert_close(projector_of(lanczos.basis).as_slice(), projector.as_slice(), 1e-8);
    }
}

#[test]
fn a_bidiagonal_with_zeros_on_its_diagonal_is_diagonalised() {
    let (mut d, mut e) =
        (vec![2.0, 0.0, -1.0, 3.0, 0.0, 0.5, 0.0], vec![1.0, 4.0, 0.5, 2.0, 1.0, 3.0]);
    let r = DMatrix::from_fn(7, 7, |i, j| {
        if i == j {
            d[i]
        } else if j == i + 1 {
            e[i]
        } else {
            0.0
        }
    });
    let identity =
        || (0..7).map(|i| (0..7).map(|j| f64::from(i == j)).collect()).collect::<Vec<Vec<_>>>();
    let (mut left, mut right) = (identity(), identity());
    diagonalise(&mut d, &mut e, &mut left, &mut right);
    let [u, v] = [left, right].map(|vectors| DMatrix::from_vec(7, 7, vectors.concat()));
    let rebuilt = u * DMatrix::from_diagonal(&d.into()) * v.transpose();
    assert_close(rebuilt.as_slice(), r.as_slice(), 1e-14);
}

#[test]
fn one_sweep_of_art_is_the_formula_of_lees_and_crosson() {
    let (a, t, penalty) = (random_matrix(12, 8, 1), random_vector(12, 2), uniform_penalty(8));
    let (mut s, mut r, lambda) = (DVector::zeros(8), [0.0; 12], 0.6);
    for (k, i) in (1..=2).flat_map(|k| (0..12).map(move |i| (f64::from(k), i))) {
        let (row, rho) = (a.row(i).transpose(), 3.0 / (4.0 + k));
        let gamma = rho * (t[i] - lambda * r[i] - row.dot(&s)) / (lambda * lambda + row.dot(&row));
        r[i] += gamma * lambda;
        s += gamma * row;
    }
    let problem = RowProblem { b: &sparse(&a), data: &t, penalty: &penalty, lambda, start: None };
    let schedule = Schedule { relaxation: 3.0, decay: Some(4.0), filter: None };
    let limits = Limits { iterations: 2, tolerance: 0.0 };
    assert_close(
        &art(problem, &schedule, None, limits, None, &mut |_| {}).model,
        s.as_slice(),
        1e-13,
    );
}

#[test]
fn kaczmarz_solves_a_consistent_system_in_either_order() {
    let (a, penalty) = (random_matrix(10, 30, 1), uniform_penalty(30));
    let t = random_vector(10, 2);
    let problem =
        RowProblem { b: &sparse(&a), data: &t, penalty: &penalty, lambda: 0.0, start: None };
    let run = |shuffle, iterations| {
        art(
            problem,
            &Schedule::default(),
            shuffle,
            Limits { iterations, ..TIGHT },
            None,
            &mut |_| {},
        )
        .model
    };
    for shuffle in [None, Some(1)] {
        assert_close(&run(shuffle, 5000), &filtered(&a, &t, 0.0, usize::MAX), 1e-9);
    }
    assert_ne!(run(None, 1), run(Some(1), 1));
}

#[test]
fn a_step_of_sirt_is_the_weighted_mean_of_the_corrections() {
    let (a, t, penalty) = (random_matrix(30, 8, 1), random_vector(30, 2), uniform_penalty(8));
    let weights: Vec<f64> = random_vector(30, 3).iter().map(|w| w.abs()).collect();
    let mean = |j: usize| {
        let rays = (0..30).filter(|&i| a[(i, j)] != 0.0);
        let corrections =
            rays.clone().map(|i| weights[i] * a[(i, j)] * t[i] / a.row(i).norm_squared());
        corrections.sum::<f64>() / rays.map(|i| weights[i]).sum::<f64>()
    };
    let problem =
        RowProblem { b: &sparse(&a), data: &t, penalty: &penalty, lambda: 0.0, start: None };
    let reweigh: &mut Reweigh = &mut |_, to| to.copy_from_slice(&weights);
    let limits = Limits { iterations: 1, tolerance: 0.0 };
    let solved = sirt(problem, &Schedule::default(), None, limits, Some(reweigh), &mut |_| {});
    assert_close(&solved.model, &(0..8).map(mean).collect::<Vec<_>>(), 1e-13);
}
