//! Every solver, weight and prior reaches the minimiser of the stated objective.

use artifact::{Role, Stop, Store, Stored};
use model::{Grid, Phase};
use nalgebra::{DMatrix, DVector};
use solvers::Operator;

use super::survey::{SLOWNESS, Survey, minimiser, square_grid};
use super::*;
use crate::Case;

const SOLVERS: [&str; 6] = ["lsqr", "art", "sirt", "cgls", "lanczos", "svd"];
const TIGHT: &str = "tolerance = 1e-10; iterations = 100000";

fn uneven_grid() -> Grid {
    Grid::new([vec![0.0, 1.0, 2.0, 3.0, 5.0], vec![0.0, 1.0, 2.0, 3.0], vec![0.0, 0.5, 1.5, 4.0]])
        .unwrap()
}

#[track_caller]
fn assert_all_solvers_give(problem: &Problem, text: &str, expected: &[f64]) {
    for solver in SOLVERS {
        let solution = solve(problem, &format!("solver = '{solver}'; {TIGHT}; {text}"));
        assert_close(&solution.model, expected, 1e-6, solver);
        assert_eq!(solution.stop, Stop::Converged, "{solver}");
    }
}

#[test]
fn all_solvers_give_the_dense_solution_with_damping_alone() {
    let survey = Survey::small(square_grid(6));
    let expected = minimiser(&survey.dense(), &survey.dense_penalty(300.0, 0.0, 0.0));
    assert_all_solvers_give(&survey.problem(), "lambda = 300; smoothing = 0", &expected);
}

#[test]
fn all_solvers_give_the_dense_solution_with_smoothing_in_three_dimensions() {
    let survey = Survey::small(uneven_grid());
    for (vertical, text) in [(0.0, "lambda = 500"), (0.6, "lambda = 500; vertical = 0.6")] {
        let expected = minimiser(&survey.dense(), &survey.dense_penalty(100.0, 500.0, vertical));
        assert_all_solvers_give(&survey.problem(), text, &expected);
    }
}

#[test]
fn coarse_grids_save_iterations_and_leave_the_minimiser() {
    let edges = |cells: u32| Vec::from_iter((0..=cells).map(f64::from));
    let mut survey = Survey::small(Grid::new([edges(14), edges(12), edges(3)]).unwrap());
    survey.space.air = (0..504).map(|cell| cell < 20).collect();
    survey.rows.iter_mut().for_each(|row| row.retain(|entry| entry.0 >= 20));
    let (problem, text) = (survey.problem(), "lambda = 500; tolerance = 1e-10");
    let expected = minimiser(&survey.dense(), &survey.dense_penalty(100.0, 500.0, 0.0));
    let [coarse, plain] =
        ["", "; iterations = 9999"].map(|more| solve(&problem, &format!("{text}{more}")));
    assert_close(&coarse.model, &expected, 1e-6, "lsqr");
    assert!(2 * coarse.iterations < plain.iterations, "{} {}", coarse.iterations, plain.iterations);
}

#[test]
fn phases_are_smoothed_apart_and_air_stays_zero() {
    let edges: Vec<f64> = (0..=5).map(f64::from).collect();
    let mut survey = Survey::small(Grid::new([edges.clone(), vec![], edges]).unwrap());
    survey.space = model::ModelSpace::new(survey.grid().clone(), &[Phase::P, Phase::S], vec![]);
    survey.space.air = (0..25).map(|cell| [0, 1, 5].contains(&cell)).collect();
    survey.rows.iter_mut().step_by(2).flatten().for_each(|entry| entry.0 += 25);
    let problem = survey.problem();
    survey.rows.iter_mut().for_each(|row| row.retain(|entry| !survey.space.is_air(entry.0)));
    let expected = minimiser(&survey.dense(), &survey.dense_penalty(100.0, 500.0, 1.0));
    assert_all_solvers_give(&problem, "lambda = 500", &expected);
    let model = solve(&problem, "lambda = 500; damping = 0").model;
    assert_eq!([model[0], model[5], model[26]].map(f64::to_bits), [0; 3]);
}

#[test]
fn hypocentres_and_station_terms_have_a_damping_of_their_own() {
    let mut survey = Survey::small(uneven_grid());
    survey.free_events_and_stations();
    for lambda in [400.0, 2000.0] {
        let mut penalty = survey.dense_penalty(0.2 * lambda, lambda, 0.0);
        for (k, j) in survey.space.event_columns().enumerate() {
            penalty[(j, j)] = (0.5 / 0.003 * if k % 4 < 3 { SLOWNESS } else { 1.0 }).powi(2);
        }
        survey.space.station_columns().for_each(|j| penalty[(j, j)] = (0.8_f64 / 0.003).powi(2));
        let text = format!("lambda = {lambda}; hypocentre_damping = 0.5; station_damping = 0.8");
        assert_all_solvers_give(&survey.problem(), &text, &minimiser(&survey.dense(), &penalty));
    }
}

#[test]
fn a_prior_is_a_change_of_variables() {
    let (survey, folder) = (Survey::small(uneven_grid()), tempfile::tempdir().unwrap());
    let (problem, cells) = (survey.problem(), 0..36);
    let lengths = &problem.matrix.info.ray_length;
    let mean = lengths.iter().sum::<f64>() / lengths.iter().filter(|&&l| l > 0.0).count() as f64;
    let listed: Vec<f64> = cells.clone().map(|cell| 0.5 + 0.125 * (cell % 7) as f64).collect();
    let path = folder.path().join("prior.csv");
    let lines = listed.iter().enumerate().map(|(cell, deviation)| format!("{cell},{deviation}\n"));
    std::fs::write(&path, lines.fold("cell,deviation\n".to_string(), |text, line| text + &line))
        .unwrap();
    let priors: [(String, Vec<f64>); 4] = [
        ("prior = 'relative'".into(), vec![SLOWNESS; 36]),
        (
            "prior = 'coverage'".into(),
            lengths.iter().map(|l| ((l / mean + 0.1) / 1.1).sqrt()).collect(),
        ),
        (
            "cell_volumes = true".into(),
            cells.map(|c| (60.0 / 36.0 / survey.grid().volume(c)).sqrt()).collect(),
        ),
        (format!("prior.file = '{}'", path.display()), listed),
    ];
    for (text, scales) in priors {
        let inverse = DMatrix::from_diagonal(&DVector::from_vec(scales).map(f64::recip));
        let penalty = &inverse * survey.dense_penalty(100.0, 500.0, 0.0) * &inverse;
        let expected = minimiser(&survey.dense(), &penalty);
        assert_all_solvers_give(&problem, &format!("lambda = 500; {text}"), &expected);
    }
}

#[test]
fn correlated_errors_give_the_generalised_least_squares_solution() {
    let survey = Survey::small(square_grid(5));
    let ((b, t), pairs) = (survey.dense(), &survey.geometry.pairs);
    let used = |row: usize| survey.observations.roles[row] == Role::Used;
    let together = |i: usize, j: usize| used(i) && used(j) && pairs[i].event == pairs[j].event;
    let entry = |i, j| if i == j { 1.0 } else { 0.6 * f64::from(together(i, j)) };
    let factor =
        DMatrix::from_fn(t.len(), t.len(), entry).cholesky().unwrap().l().try_inverse().unwrap();
    let expected = minimiser(&(&factor * b, &factor * t), &survey.dense_penalty(100.0, 500.0, 0.0));
    assert_all_solvers_give(&survey.problem(), "lambda = 500; correlation = 0.6", &expected);
}

#[test]
fn clustered_rays_become_their_weighted_mean() {
    // One cube holds every event, so each station keeps one row.
    let survey = Survey::small(square_grid(5));
    let (b, t) = survey.dense();
    let mut sums = DMatrix::<f64>::zeros(8, t.len());
    for row in survey.observations.rows_with(Role::Used) {
        sums[(survey.geometry.pairs[row].station as usize, row)] =
            1.0 / survey.observations.sigmas[row];
    }
    sums.row_iter_mut().for_each(|mut row| row /= row.norm());
    let expected = minimiser(&(&sums * b, &sums * t), &survey.dense_penalty(100.0, 500.0, 0.0));
    assert_all_solvers_give(&survey.problem(), "lambda = 500; cluster = 5.5", &expected);
    let apart = solve(&survey.problem(), "lambda = 500; cluster = 1e-3").model;
    assert_close(&apart, &solve(&survey.problem(), "lambda = 500").model, 1e-6, "no clusters");
}

#[test]
fn the_history_the_penalty_and_the_predictions_are_those_of_the_model() {
    let survey = Survey::small(square_grid(6));
    let problem =
        Problem { truth: Some(Stored::by_content(survey.truth.clone())), ..survey.problem() };
    let ((b, t), penalty) = (survey.dense(), survey.dense_penalty(100.0, 500.0, 0.0));
    for solver in SOLVERS {
        let text = format!("solver = '{solver}'; lambda = 500; iterations = 7");
        let solution = solve(&problem, &text);
        let m = DVector::from_column_slice(&solution.model);
        let (chi2, last) = ((&t - &b * &m).norm_squared(), solution.history[7]);
        let d1 = relative_error(&solution.model, &survey.truth) * solvers::norm(&survey.truth)
            / m.add_scalar(-m.mean()).norm();
        let held_out: f64 = survey.rows[5].iter().map(|&(j, a)| a * m[j]).sum();
        let inversion = Inversion::restore(&problem, &settings(&text), &solution).unwrap();
        let objective =
            inversion.misfit(&solution.predicted) + inversion.penalty_of(&solution.model);
        for (found, expected) in [
            (last.chi2, chi2),
            (last.misfit, chi2.sqrt() / t.norm()),
            (last.distance.unwrap(), d1),
            (solution.penalty, m.dot(&(&penalty * &m))),
            (solution.predicted[5], held_out),
            (objective, chi2 + solution.penalty),
        ] {
            assert_close(&[found], &[expected], 1e-9, solver);
        }
        assert_eq!((solution.history.len(), solution.iterations), (8, 7));
    }
}

#[test]
fn a_restored_inversion_solves_other_data_and_counts() {
    let survey = Survey::small(square_grid(5));
    let (problem, penalty) = (survey.problem(), survey.dense_penalty(100.0, 500.0, 0.0));
    let counts: Vec<Vec<f64>> =
        (0..11).map(|k| (0..112).map(|i| ((i * 7 + k) % (k + 2)) as f64).collect()).collect();
    let exact = survey.exact_times();
    let case =
        |(k, counts)| Case { data: (k % 2 == 1).then_some(&exact[..]), counts: Some(counts) };
    let cases: Vec<Case> = counts.iter().map(Vec::as_slice).enumerate().map(case).collect();
    for solver in ["lsqr", "cgls", "art"] {
        let text = format!("solver = '{solver}'; lambda = 500; {TIGHT}");
        let inversion =
            Inversion::restore(&problem, &settings(&text), &solve(&problem, &text)).unwrap();
        // ART takes one case at a time, so it has no block to fill.
        let cases = &cases[..if solver == "art" { 2 } else { cases.len() }];
        for (estimate, case) in inversion.solve_many(cases).iter().zip(cases) {
            let mut varied = survey.clone();
            case.data.inspect(|data| varied.observations.times = data.to_vec());
            let sigmas = varied.observations.sigmas.iter_mut().zip(case.counts.unwrap());
            sigmas.for_each(|(sigma, count)| *sigma /= count.sqrt());
            assert_close(&estimate.model, &minimiser(&varied.dense(), &penalty), 1e-6, solver);
        }
    }
}

#[test]
fn the_linearised_problem_has_the_solution_as_its_minimiser() {
    let mut survey = Survey::small(uneven_grid());
    survey.free_events_and_stations();
    let problem = survey.problem();
    for text in [
        "robust = 'l1'; prior = 'coverage'",
        "robust = 'huber'; correlation = 0.3",
        "robust = 'huber'; cluster = 2",
    ] {
        let text = format!("lambda = 300; {TIGHT}; {text}");
        let solution = solve(&problem, &text);
        let inversion = Inversion::restore(&problem, &settings(&text), &solution).unwrap();
        let linear = inversion.linearised();
        let rows = linear.penalty.rows(&linear.penalty.diagonal(linear.lambda), linear.lambda);
        let [b, l] = [&linear.b as &dyn Operator, &rows].map(|a| {
            let (size, mut block) = (a.columns(), vec![0.0; a.rows() * a.columns()]);
            a.product(size, DMatrix::identity(size, size).as_slice(), &mut block);
            DMatrix::from_row_slice(a.rows(), size, &block)
        });
        let x = minimiser(&(b, linear.data.clone().into()), &(l.transpose() * l));
        let model: Vec<f64> = x.iter().zip(&linear.prior).map(|(x, prior)| x * prior).collect();
        assert_close(&solution.model, &model, 1e-6, &text);
    }
}

#[test]
fn a_solution_is_reused_until_a_setting_that_it_reads_changes() {
    let (problem, folder) = (Survey::small(square_grid(4)).problem(), tempfile::tempdir().unwrap());
    let store = Store::new(folder.path());
    let key = |text: &str| crate::solve(&store, &problem, &settings(text), &Silent).unwrap().0.key;
    assert_eq!(key("lambda = 9"), key("lambda = 9.0; damping = 0.2; passes = 1; robust = 'none'"));
    assert_eq!(key("lambda = 9; passes = 2"), key("lambda = 9; passes = 3"));
    assert_ne!(key("lambda = 9"), key("lambda = 9; damping = 0.3"));

    let with_prior = |name: &str, deviation: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, format!("deviation\n{}", deviation.repeat(16))).unwrap();
        key(&format!("lambda = 9; prior.file = '{}'", path.display()))
    };
    assert_eq!(with_prior("a.csv", "1\n"), with_prior("b.csv", "1\n"));
    assert_ne!(with_prior("a.csv", "1\n"), with_prior("a.csv", "2\n"));
}
