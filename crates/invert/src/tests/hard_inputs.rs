//! Inputs on which inversions are known to go wrong.

use artifact::{Stop, Stored, Times};

use super::survey::{Survey, square_grid};
use super::*;

const SOLVERS: [&str; 6] = ["lsqr", "art", "sirt", "cgls", "lanczos", "svd"];

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    // Long enough for every sum to be cut into pieces.
    let mut survey = Survey::scattered(square_grid(160), 60, 50, 1);
    survey.paint(|[x, y, _]| 0.01 * (0.05 * x).sin() * (0.04 * y).cos());
    survey.observe_with_noise(0.2);
    let problem = survey.problem();
    for solver in SOLVERS {
        let text = format!("solver = '{solver}'; lambda = 100; iterations = 6");
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve(&problem, &text))
        });
        assert!(one == three, "{solver}");
    }
}

#[test]
fn residuals_of_zero_give_a_model_of_zero() {
    let problem = Survey::scattered(square_grid(4), 6, 5, 1).problem();
    for solver in SOLVERS {
        for text in [
            "lambda = 0",
            "lambda = 'auto'",
            "lambda = 'hoerl'",
            "lambda = 3; robust = 'cauchy-steiner'",
        ] {
            let solution = solve(&problem, &format!("solver = '{solver}'; {text}"));
            assert_eq!((&solution.model[..], solution.stop), (&[0.0; 16][..], Stop::Converged));
            assert!(!format!("{solution:?}").contains("NaN"), "{solver}; {text}: {solution:?}");
        }
    }
}

#[test]
fn a_cap_of_five_iterations_is_reported_as_no_convergence() {
    let problem = Survey::small(square_grid(8)).problem();
    for solver in SOLVERS {
        let solution = solve(&problem, &format!("solver = '{solver}'; lambda = 1; iterations = 5"));
        assert_eq!(solution.stop, Stop::IterationLimit);
        assert!(warnings(&solution).contains("has not converged in 5 iterations"));
    }
}

#[test]
fn a_warm_start_reaches_the_same_minimiser() {
    let survey = Survey::small(square_grid(6));
    let start: Vec<f64> = (0..36).map(|cell| 0.02 * f64::from(cell % 5)).collect();
    let times = Survey { truth: start.clone(), ..survey.clone() }.exact_times();
    let (start, times) = (Some(Stored::by_content(start)), Stored::by_content(Times { times }));
    let (cold, warm) = (survey.problem(), Problem { start, times, ..survey.problem() });
    for solver in SOLVERS {
        let text = format!(
            "solver = '{solver}'; lambda = 500; prior = 'coverage'; iterations = 99999; tolerance = 1e-10"
        );
        let [cold, warm] = [&cold, &warm].map(|problem| solve(problem, &text));
        assert_close(&warm.model, &cold.model, 1e-6, solver);
        assert_close(&warm.predicted, &cold.predicted, 1e-6, solver);
    }
}

#[test]
fn a_negative_velocity_comes_with_the_pick_that_causes_it() {
    let mut survey = Survey::small(square_grid(6));
    survey.observations.times[40] += 10.0;
    survey.observations.lines = (2..114).collect();
    let warning = warnings(&solve(&survey.problem(), "lambda = 0"));
    assert!(
        warning.contains("negative or infinite velocity") && warning.contains("line 42"),
        "{warning}"
    );
    let robust = solve(&survey.problem(), "robust = 'cauchy-steiner'");
    assert_eq!(warnings(&robust), "");
    assert!(robust.weights[40] < 1e-5 && relative_error(&robust.model, &survey.truth) < 0.6);
}

#[test]
fn an_unknown_noise_level_is_estimated_and_does_not_change_the_model() {
    let mut survey = Survey::scattered(square_grid(10), 60, 20, 1);
    survey.paint(|[x, y, _]| 0.01 * (0.5 * x).sin() * (0.4 * y).cos());
    survey.observations.sigmas.fill(0.005);
    survey.observe();
    let known = solve(&survey.problem(), "");
    survey.observations.sigmas.fill(1.0);
    survey.observations.sets[0].noise_known = false;
    let unknown = solve(&survey.problem(), "");
    assert_close(&unknown.model, &known.model, 2e-3, "the model");
    let note = &unknown.notes[0].text;
    let estimate: f64 = note.rsplit(' ').next().unwrap().trim_end_matches('.').parse().unwrap();
    assert!(note.contains("assume σ = 1 ") && (estimate / 0.005 - 1.0).abs() < 0.05, "{note}");
    let refusal = try_solve(&survey.problem(), "lambda = 'discrepancy'").unwrap_err().to_string();
    assert!(refusal.starts_with("invert.lambda: the discrepancy principle needs"));
}
