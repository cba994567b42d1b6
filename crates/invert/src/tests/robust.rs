//! Robust fits.

use nalgebra::DVector;

use super::survey::{SLOWNESS, Survey, all_sides, square_grid};
use super::*;

/// Dobróka and Szegedi's set II on a grid of this size: three blocks of 5 km/s in 4 km/s, noise of
/// 1 % on every time, and of 20 % on a fifth of them.
pub(super) fn with_outliers(size: usize, seed: u64) -> Survey {
    let mut survey = Survey::new(square_grid(size), &all_sides(size as f64, size), seed);
    let blocks = [[0.15, 0.35, 0.2, 0.4], [0.55, 0.8, 0.25, 0.45], [0.3, 0.5, 0.6, 0.8]];
    survey.paint(|point| {
        let [x, y, _] = point.map(|coordinate| coordinate / size as f64);
        let inside = |b: &[f64; 4]| (b[0]..b[1]).contains(&x) && (b[2]..b[3]).contains(&y);
        if blocks.iter().any(inside) { 0.2 - SLOWNESS } else { 0.0 }
    });
    for (row, residual) in survey.exact_times().into_iter().enumerate() {
        let reference = SLOWNESS * survey.rows[row].iter().map(|entry| entry.1).sum::<f64>();
        let share = 0.01 * survey.normal() + if row % 5 == 0 { 0.2 * survey.normal() } else { 0.0 };
        survey.observations.times[row] = residual + share * (reference + residual);
        survey.observations.sigmas[row] = 0.01 * reference;
    }
    survey
}

pub(super) fn model_distance(survey: &Survey, model: &[f64]) -> f64 {
    crate::distances(&survey.truth, model, &vec![SLOWNESS; model.len()], &[], &[])[3].1
}

#[test]
fn every_solver_resists_outliers_with_every_norm() {
    let survey = with_outliers(14, 1);
    let problem = survey.problem();
    for solver in ["lsqr", "art", "sirt", "cgls", "lanczos", "svd"] {
        let text = format!("solver = '{solver}'; lambda = 40; iterations = 200; tolerance = 1e-6");
        let plain = model_distance(&survey, &solve(&problem, &text).model);
        // One norm is enough where each round is a whole decomposition.
        for norm in
            ["cauchy-steiner", "huber", "l1"].into_iter().take(if solver == "svd" { 1 } else { 3 })
        {
            let solution = solve(&problem, &format!("{text}; robust = '{norm}'"));
            let distance = model_distance(&survey, &solution.model);
            assert!(distance < 0.5 * plain, "{solver}, {norm}: {distance} beside {plain}");
            assert!(solution.weights.iter().all(|weight| (0.0..=1.0).contains(weight)));
            let least = (0..survey.rows.len())
                .min_by(|&a, &b| solution.weights[a].total_cmp(&solution.weights[b]));
            assert_eq!(least.unwrap() % 5, 0, "the least weight is an outlier's");
        }
    }
}

#[test]
fn hubers_fit_is_stationary_for_hubers_norm() {
    let survey = with_outliers(8, 2);
    let ((b, t), penalty) = (survey.dense(), survey.dense_penalty(20.0, 100.0, 0.0));
    for solver in ["lsqr", "art", "sirt"] {
        let text =
            format!("solver = '{solver}'; lambda = 100; robust = 'huber'; iterations = 30000");
        let m = DVector::from_vec(solve(&survey.problem(), &text).model);
        let r = &t - &b * &m;
        let limit = 1.345 * 1.4826 * model::statistics::median(r.iter().map(|r| r.abs())).unwrap();
        let pull = b.transpose() * r.map(|r| r.clamp(-limit, limit));
        assert_close(pull.as_slice(), (&penalty * m).as_slice(), 0.02, solver);
    }
}

#[test]
fn l1_finds_the_median() {
    let mut survey = Survey::new(square_grid(1), &[[[0.0, 0.5, 0.0], [1.0, 0.5, 0.0]]; 7], 1);
    survey.observations.times = vec![1.0, 2.0, 2.5, 3.0, 7.0, 40.0, 500.0];
    let median = solve(&survey.problem(), "lambda = 0; robust = 'l1'; rounds = 100").model[0];
    assert!((median - 3.0).abs() < 0.05, "{median}");
}

#[test]
fn rounds_of_a_fixed_length_each_begin_afresh() {
    let mut survey = with_outliers(12, 1);
    let text = "solver = 'cgls'; lambda = 0; iterations = 4; tolerance = 0";
    let robust =
        solve(&survey.problem(), &format!("{text}; robust = 'cauchy-steiner'; rounds = 3"));
    assert_eq!((robust.iterations, robust.history.len()), (16, 17));
    survey.observations.sigmas.iter_mut().zip(&robust.weights).for_each(|(s, w)| *s /= w.sqrt());
    assert_close(&robust.model, &solve(&survey.problem(), text).model, 1e-9, "the last round");
}
