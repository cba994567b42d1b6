mod matern;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use artifact::{Errors, Role, Stored};
use model::{InputError, Progress, Silent};
use nalgebra::{DMatrix, DVector};

use crate::Settings;
use crate::fixture::{Inverted, Survey, assert_close, field, rms, says};

const SMOOTH: &str = "lambda = 300\ndamping = 0.2\ntolerance = 1e-13\niterations = 3000\n";
const JOINT: &str = "hypocentres = true\nstation_terms = true\n";

impl Inverted {
    fn errors_with(&self, settings: &str, progress: &dyn Progress) -> Result<Stored<Errors>> {
        let settings = toml::from_str(settings)?;
        crate::run(self.task(), &settings, progress)
    }

    pub(crate) fn errors(&self, settings: &str) -> Stored<Errors> {
        self.errors_with(settings, &Silent).unwrap()
    }

    fn refusal(&self, settings: &str) -> String {
        self.errors_with(settings, &Silent)
            .unwrap_err()
            .downcast::<InputError>()
            .unwrap()
            .to_string()
    }
}

fn roots_of_diagonal(matrix: DMatrix<f64>) -> DVector<f64> {
    matrix.diagonal().map(f64::sqrt)
}

/// (3.1) to (3.3) as printed, from dense solutions: the bias-corrected model and its errors.
fn plain_jackknife(
    survey: &Survey,
    folds: usize,
    fold_of: impl Fn(usize) -> usize,
) -> [DVector<f64>; 2] {
    let solve = |left_out: Option<usize>| {
        let mut survey = survey.clone();
        let used: Vec<usize> = survey.observations.rows_with(Role::Used).collect();
        for (_, &row) in used.iter().enumerate().filter(|(k, _)| Some(fold_of(*k)) == left_out) {
            survey.observations.roles[row] = Role::Rejected;
        }
        survey.h(300.0, 0.2).cholesky().unwrap().solve(&survey.b().tr_mul(&survey.d()))
    };
    let (k, whole) = (folds as f64, solve(None));
    let pseudo: Vec<DVector<f64>> =
        (0..folds).map(|fold| &whole * k - solve(Some(fold)) * (k - 1.0)).collect();
    let sum: DVector<f64> = pseudo.iter().sum();
    let squares: DVector<f64> = pseudo.iter().map(|s| s.component_mul(s)).sum();
    let variance = (squares - sum.component_mul(&sum) / k) / (k * (k - 1.0));
    [sum / k, variance.map(f64::sqrt)]
}

#[test]
fn covariance_equals_the_dense_formulas() {
    for side in [3, 7] {
        let survey = Survey::random(side, 12, 6);
        let errors = survey.invert(SMOOTH).errors("");
        let inverse = survey.h(300.0, 0.2).try_inverse().unwrap();
        let gain = &inverse * survey.b().transpose();
        assert_eq!(errors.method, "covariance");
        assert_close(&errors.std_error, &roots_of_diagonal(&gain * gain.transpose()), 1e-9);
        assert_close(field(&errors.fields, "posterior_error"), &roots_of_diagonal(inverse), 1e-9);
    }
}

#[test]
fn a_singular_problem_has_the_errors_of_the_pseudo_inverse_and_no_posterior() {
    let mut survey = Survey::symmetric();
    survey.observations.roles[36..].fill(Role::HeldOut);
    let errors = survey.invert("lambda = 0\ntolerance = 1e-12").errors("");
    let gain = survey.b().pseudo_inverse(1e-6).unwrap();
    assert_close(&errors.std_error, &roots_of_diagonal(&gain * gain.transpose()), 1e-4);
    assert!(errors.fields.is_empty() && says(&errors.notes, false, "least norm"));
}

/// The model is linear in the data, so its covariance follows from its response to each pick.
#[test]
fn covariance_holds_with_hypocentres_station_terms_and_a_prior() {
    let mut survey = Survey::random(4, 6, 9).joint();
    let settings = format!("{SMOOTH}{JOINT}prior = 'coverage'\ncell_volumes = true");
    let mut variances = vec![0.0; survey.a.ncols()];
    let inverted = survey.invert(&settings);
    for row in 0..survey.a.nrows() {
        survey.observations.times.fill(0.0);
        survey.observations.times[row] = survey.observations.sigmas[row];
        let response = survey.invert(&settings).solution;
        variances.iter_mut().zip(&response.model).for_each(|(sum, m)| *sum += m * m);
    }
    let (errors, expected) = (inverted.errors(""), DVector::from(variances).map(f64::sqrt));
    for columns in [0..16, 16..40, 40..49] {
        assert_close(&errors.std_error[columns.clone()], &expected.as_slice()[columns], 1e-6);
    }
}

#[test]
fn an_unknown_level_of_noise_is_estimated_and_a_wrong_one_is_doubted() {
    let mut survey = Survey::random(6, 40, 15).with_noise(1, 3.0);
    let doubted = survey.invert(SMOOTH).errors("");
    assert!(says(&doubted.notes, true, "times as large as the given σ"));
    survey.observations.sets[0].noise_known = false;
    let estimated = survey.invert(SMOOTH).errors("");
    assert!(says(&estimated.notes, false, "No noise level was given"));
    assert!((estimated.std_error[14] / doubted.std_error[14] - 3.0).abs() < 0.25);
}

#[test]
fn a_covariance_without_room_is_sampled() {
    let inverted = Survey::random(12, 30, 10).invert(SMOOTH);
    let exact = inverted.errors("method = 'covariance'");
    let sampled = inverted.with_memory(200_000).errors("method = 'covariance'");
    assert!(says(
        &sampled.notes,
        false,
        "128 draws of noise, as the inverse for 144 unknowns needs"
    ));
    let ratios: Vec<f64> =
        sampled.std_error.iter().zip(&exact.std_error).map(|(a, b)| a / b).collect();
    assert!(rms(&ratios, &[1.0; 144]) < 0.09, "1/√(2 · 128) is 0.06");
}

#[test]
fn the_jackknife_is_that_of_lees_and_crosson() {
    let survey = Survey::random(5, 12, 6);
    let errors = survey.invert(SMOOTH).errors("method = 'jackknife'");
    let fold_of =
        crate::resample::deal_folds(survey.observations.rows_with(Role::Used).count(), 30, 1);
    let [model, deviations] = plain_jackknife(&survey, 30, |pick| fold_of[pick] as usize);
    assert_close(&errors.std_error, &deviations, 1e-6);
    assert_close(field(&errors.fields, "ds_corrected"), &model, 1e-6);
}

#[test]
fn at_the_default_tolerance_the_jackknife_has_two_digits_however_weak_the_regulariser() {
    let (map, volume) = (Survey::random(12, 20, 10), Survey::volume());
    for (survey, settings) in [
        (&map, "lambda = 300"),
        (&map, "lambda = 10"),
        (&map, "lambda = 10\nsmoothing = 0"),
        (&map, "lambda = 30\ndamping = 0"),
        (&volume, "lambda = 300"),
        (&volume, "lambda = 10"),
    ] {
        let [usual, tight] = ["", "tolerance = 1e-14\niterations = 9000"]
            .map(|more| survey.invert(&format!("{settings}\n{more}")).errors("folds = 7"));
        assert_close(&usual.std_error, &tight.std_error, 0.02);
    }
}

/// With a tolerance of 0 the folds go through the solver, and else they are found as shifts.
#[test]
fn both_routes_to_a_resampled_model_agree() {
    let survey = Survey::random(5, 12, 9).joint();
    let settings = format!("lambda = 300\niterations = 600\nprior = 'coverage'\n{JOINT}");
    for method in ["folds = 11", "method = 'bootstrap'\nsamples = 9"] {
        let [solved, shifted] = [0.0, 1e-13].map(|tolerance| {
            survey.invert(&format!("{settings}tolerance = {tolerance:?}")).errors(method)
        });
        assert_close(&shifted.std_error[..25], &solved.std_error[..25], 1e-6);
        assert_close(&shifted.std_error, &solved.std_error, 1e-6);
        assert_close(&shifted.fields[0].values, &solved.fields[0].values, 1e-6);
    }
}

#[test]
fn leaving_out_each_pick_equals_as_many_dense_inversions() {
    let survey = Survey::random(5, 12, 6);
    let errors = survey.invert(SMOOTH).errors("method = 'leave-one-out'");
    let picks = survey.observations.rows_with(Role::Used).count();
    let [model, deviations] = plain_jackknife(&survey, picks, |pick| pick);
    assert_close(&errors.std_error, &deviations, 1e-7);
    assert_close(field(&errors.fields, "ds_corrected"), &model, 1e-7);
}

#[test]
fn leaving_out_each_event_or_station_equals_as_many_real_inversions() {
    let plain = Survey::random(5, 12, 9);
    let joint = plain.clone().joint();
    for (survey, more, by, count) in [
        (&plain, "", "event", 12),
        (&plain, "", "station", 9),
        (&plain, "correlation = 0.4", "event", 12),
        (&joint, JOINT, "event", 12),
        (&joint, JOINT, "station", 9),
    ] {
        let inverted = survey.invert(&format!("{SMOOTH}{more}"));
        let closed = inverted.errors(&format!("method = 'leave-one-out'\nby = '{by}'"));
        let real = inverted.errors(&format!("method = 'jackknife'\nby = '{by}'\nfolds = {count}"));
        assert_close(&closed.std_error[..25], &real.std_error[..25], 1e-6);
        assert_close(
            field(&closed.fields, "ds_corrected"),
            field(&real.fields, "ds_corrected"),
            1e-6,
        );
        let empty = closed.std_error.iter().filter(|error| error.is_nan()).count();
        assert_eq!(
            empty,
            if more != JOINT {
                0
            } else if by == "event" {
                48
            } else {
                9
            }
        );
    }
}

#[test]
fn correlated_picks_are_left_out_together_unless_told_otherwise() {
    let inverted = Survey::random(4, 12, 6).invert(&format!("{SMOOTH}correlation = 0.4"));
    assert!(inverted.errors("method = 'jackknife'").meaning.contains("fold of the events"));
    assert!(inverted.errors("by = 'pick'").meaning.contains("fold of the picks"));
}

#[test]
fn sampling_holds_however_weak_the_damping() {
    let survey = Survey::random(12, 20, 10);
    for lambda in [3, 30, 3000] {
        let inverted =
            survey.invert(&format!("lambda = {lambda}\nsmoothing = 0\niterations = 9000"));
        let [exact, sampled] =
            ["", "samples = 200\nposterior = true"].map(|more| inverted.errors(more));
        let sizes = |errors: &Errors| {
            [&errors.std_error, field(&errors.fields, "posterior_error")].map(solvers::norm)
        };
        for (sampled, exact) in sizes(&sampled).into_iter().zip(sizes(&exact)) {
            assert!((sampled / exact - 1.0).abs() < 0.04, "{lambda}: {sampled} is not {exact}");
        }
    }
    let undamped =
        survey.invert("lambda = 30\ndamping = 0").errors("samples = 2\nposterior = true");
    assert!(undamped.fields.is_empty() && says(&undamped.notes, true, "every unknown is damped"));
}

#[test]
fn the_bootstrap_is_seeded_and_near_the_covariance() {
    let survey = Survey::random(5, 40, 12);
    let mut inverted = survey.invert(SMOOTH);
    let (first, exact) = (inverted.errors("method = 'bootstrap'"), inverted.errors(""));
    let ratios: Vec<f64> =
        first.std_error.iter().zip(&exact.std_error).map(|(a, b)| a / b).collect();
    assert!(rms(&ratios, &[1.0; 25]) < 0.3, "{ratios:?}");
    assert_eq!(*first, *survey.invert(SMOOTH).errors("method = 'bootstrap'"));
    inverted.problem.seed = 2;
    assert_ne!(first.std_error, inverted.errors("method = 'bootstrap'").std_error);
}

#[test]
fn a_model_that_the_formulas_do_not_describe_gets_the_jackknife() {
    let survey = Survey::random(6, 20, 8);
    for settings in [
        "lambda = 1\niterations = 5",
        "lambda = 1\ntolerance = 0.05",
        "solver = 'sirt'\niterations = 20",
        "solver = 'art'\nlambda = 50\nfilter = 'low-pass'\niterations = 20",
        "lambda = 300\nrobust = 'huber'",
    ] {
        let inverted = survey.invert(settings);
        let errors = inverted.errors("");
        assert_eq!(errors.method, "jackknife", "{settings}");
        assert!(
            errors.std_error.iter().all(|error| error.is_finite()) && errors.std_error[14] > 0.0
        );
        assert!(says(
            &inverted.errors("method = 'covariance'").notes,
            true,
            "converged least-squares"
        ));
    }
    assert_eq!(
        survey.invert("lambda = 300\ntolerance = 0\niterations = 150").errors("").method,
        "covariance"
    );
}

/// Ends the run, as a kill would, when so many batches have been reported.
struct Killer(AtomicU64);

impl Progress for Killer {
    fn start(&self, _task: &str, _steps: u64) {}
    fn advance(&self, steps: u64) {
        assert!(steps == 0 || self.0.fetch_sub(1, Relaxed) > 1, "killed");
    }
}

#[test]
fn a_killed_resampling_resumes_from_its_finished_batches() {
    let (survey, settings) = (Survey::random(4, 10, 6), "method = 'bootstrap'\nsamples = 100");
    let inverted = survey.invert(SMOOTH);
    let killed = || inverted.errors_with(settings, &Killer(3.into()));
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(killed)).is_err());
    assert_eq!((inverted.stored("folds"), inverted.stored("errors")), (2, 0));
    assert_eq!(*inverted.errors(settings), *survey.invert(SMOOTH).errors(settings));
    assert_eq!(inverted.stored("folds"), 0);
}

#[test]
fn kept_batches_are_not_solved_again() {
    let inverted = Survey::random(4, 10, 6).invert(SMOOTH);
    let text = "method = 'bootstrap'\nsamples = 8\nby = 'pick'";
    let recipe = inverted
        .task()
        .recipe("errors", crate::stage::REVISION)
        .setting("errors", &toml::from_str::<Settings>(text).unwrap());
    let alike = artifact::Checkpoint { models: vec![vec![1.0; 16]; 8], unconverged: 0 };
    inverted.store.put(&crate::resample::batch_recipe(&recipe, &(0..8)), alike).unwrap();
    assert_eq!(inverted.errors(text).std_error, [0.0; 16]);
}

#[test]
fn data_without_residuals_give_no_nan() {
    let mut survey = Survey::random(4, 10, 6);
    survey.observations.times.fill(0.0);
    let inverted = survey.invert(SMOOTH);
    for method in ["jackknife", "leave-one-out", "bootstrap"] {
        assert_eq!(inverted.errors(&format!("method = '{method}'")).std_error, [0.0; 16]);
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_by_its_key() {
    let mut survey = Survey::random(4, 10, 6);
    let inverted = survey.invert(SMOOTH);
    assert_eq!(inverted.refusal("folds = 1"), "errors.folds: must be from 2 to 1000000, not 1");
    assert_eq!(
        inverted.refusal("by = 'station'\nfolds = 7"),
        "errors.folds: is 7, but only 6 stations are fitted"
    );
    assert!(inverted.errors("by = 'station'").meaning.contains("from 6 inversions"));
    assert!(says(
        &inverted.errors("method = 'covariance'\nfolds = 5").notes,
        true,
        "errors.folds has no effect"
    ));
    assert!(inverted.with_memory(1000).refusal("method = 'leave-one-out'").contains("--memory"));
    survey.space.grid = None;
    assert_eq!(
        survey.invert("lambda = 1").refusal("by = 'event'"),
        "errors.by: a bare matrix has no events"
    );
}
