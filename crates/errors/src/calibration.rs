//! How often ±1.96 errors reach the model of noise-free data, over 200 seeded draws of noise.

use nalgebra::DMatrix;

use crate::fixture::{Survey, field};

const DRAWS: usize = 200;
/// The least hits of a well-covered cell.
const WELL_COVERED: u32 = 20;

/// The percentage of well-covered cells that are reached, and their RMS error over the scatter of
/// the models about their own mean.
fn calibrate(survey: &Survey, inversion: &str, errors: &str) -> [f64; 2] {
    let clean = survey.clone().with_noise(0, 0.0).invert(inversion);
    let hits = &clean.problem.matrix.info.hits;
    let cells: Vec<usize> = (0..hits.len()).filter(|&j| hits[j] >= WELL_COVERED).collect();
    let mut misses = DMatrix::zeros(DRAWS, cells.len());
    let mut claims = misses.clone();
    for draw in 0..DRAWS {
        let noisy = survey.clone().with_noise(draw + 1, 1.0).invert(inversion);
        let found = noisy.errors(errors);
        let found = match errors.contains("posterior") {
            true => field(&found.fields, "posterior_error"),
            false => &found.std_error,
        };
        for (k, &j) in cells.iter().enumerate() {
            misses[(draw, k)] = noisy.solution.model[j] - clean.solution.model[j];
            claims[(draw, k)] = found[j];
        }
    }
    let reached = misses.zip_map(&claims, |miss, claim| f64::from(miss.abs() <= 1.96 * claim));
    let claimed = claims.map(|claim| claim * claim).mean();
    [100.0 * reached.mean(), (claimed / misses.row_variance().mean()).sqrt()]
}

#[test]
fn covariance_is_calibrated() {
    let [covered, _] =
        calibrate(&Survey::random(12, 40, 15), "lambda = 300", "method = 'covariance'");
    assert!((92.0..=98.0).contains(&covered), "{covered} %");
}

#[test]
#[ignore = "takes minutes: it measures the table in docs/validation.md"]
fn calibration_of_every_method() {
    let survey = Survey::random(12, 40, 15);
    let art = "solver = 'art'\nlambda = 65\nrelaxation = 0.02\nfilter = 'low-pass'\n\
               iterations = 30\ntolerance = 0";
    for (inversion, errors) in [
        ("lambda = 300", "method = 'covariance'"),
        ("lambda = 300", "posterior = true"),
        ("lambda = 300", "samples = 16"),
        ("lambda = 300", "samples = 128"),
        ("lambda = 300", "method = 'leave-one-out'"),
        ("lambda = 300", "method = 'leave-one-out'\nby = 'event'"),
        ("lambda = 300", "folds = 30"),
        ("lambda = 300", "folds = 7"),
        ("lambda = 300", "by = 'event'"),
        ("lambda = 300", "by = 'station'"),
        ("lambda = 300", "method = 'bootstrap'"),
        ("lambda = 0\niterations = 10\ntolerance = 0", "folds = 30"),
        ("solver = 'sirt'\niterations = 50\ntolerance = 0", "folds = 30"),
        (art, "folds = 30"),
        ("lambda = 300\nrobust = 'huber'", "folds = 30"),
        ("lambda = 300\nrobust = 'cauchy-steiner'", "folds = 30"),
    ] {
        let [covered, ratio] = calibrate(&survey, inversion, errors);
        println!("{covered:.1} %  {ratio:.2}  {inversion:?}  {errors:?}");
        assert!(ratio > 0.9, "the errors are too small");
    }
}
