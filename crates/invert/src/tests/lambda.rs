//! Each rule for λ, and the sweep, against dense formulas.

use artifact::{Role, Store, Sweep};
use nalgebra::DVector;

use super::survey::{SLOWNESS, Survey, minimiser, square_grid};
use super::*;

fn survey() -> Survey {
    let mut survey = Survey::scattered(square_grid(10), 30, 14, 1);
    survey.paint(|[x, y, _]| 0.01 * (0.7 * x).sin() * (0.5 * y).cos());
    survey.observe_with_noise(0.3);
    survey
}

/// χ², GCV and the exact error of leaving out each pick in turn.
fn dense_scores(survey: &Survey, lambda: f64, smoothing: f64) -> [f64; 3] {
    let (b, t) = survey.dense();
    let penalty = survey.dense_penalty(0.2 * lambda, smoothing * lambda, 0.0);
    let gain = (b.transpose() * &b + penalty).cholesky().unwrap().solve(&b.transpose());
    let leverage = DVector::from_fn(t.len(), |i, _| b.row(i).transpose().dot(&gain.column(i)));
    let (r, count) = (&t - &b * (gain * &t), t.len() as f64);
    let left_out = r.component_div(&leverage.map(|h| 1.0 - h)).norm() / count.sqrt();
    [r.norm_squared(), count.sqrt() * r.norm() / (count - leverage.sum()), left_out]
}

fn sweep(survey: &Survey, invert: &str, sweep: &str) -> anyhow::Result<Sweep> {
    let (folder, sweep) = (tempfile::tempdir()?, toml::from_str(&sweep.replace("; ", "\n"))?);
    let store = Store::new(folder.path());
    Ok(Sweep::clone(&*crate::sweep(&store, &survey.problem(), &settings(invert), &sweep, &Silent)?))
}

#[test]
fn gcv_and_cross_validation_follow_their_dense_twins() {
    let survey = survey();
    for (rule, score, smoothing) in [("gcv", 1, 1.0), ("gcv", 1, 0.0), ("cross-validation", 2, 1.0)]
    {
        let text = format!("lambda = '{rule}'; damping = 0.2; smoothing = {smoothing}; folds = 20");
        let solution = solve(&survey.problem(), &text);
        let mut least = f64::MAX;
        for point in &solution.choice.as_ref().unwrap().curve {
            let exact = dense_scores(&survey, point.lambda, smoothing);
            assert_close(&[point.chi2], &exact[..1], 2e-3, &text);
            assert_close(&[point.score], &[exact[score]], 0.02, &text);
            least = least.min(exact[score]);
        }
        assert!(dense_scores(&survey, solution.lambda, smoothing)[score] < 1.002 * least, "{text}");
        assert_eq!(warnings(&solution), "");
    }
}

#[test]
fn the_discrepancy_principle_brings_chi2_to_the_number_of_picks() {
    let solution = solve(&survey().problem(), "lambda = 'discrepancy'");
    assert_close(&[solution.history.last().unwrap().chi2], &[420.0], 3e-3, "χ²");

    let outliers = super::robust::with_outliers(14, 1);
    let solution = solve(&outliers.problem(), "lambda = 'discrepancy'; robust = 'huber'");
    assert_eq!(warnings(&solution), "");
    assert!(super::robust::model_distance(&outliers, &solution.model) < 0.04);
}

#[test]
fn hoerls_rule_is_the_ratio_of_two_deviations() {
    let mut survey = Survey::new(square_grid(8), &super::survey::all_sides(8.0, 8), 1);
    survey.paint(|[x, y, _]| 0.01 * (x - y).sin());
    survey.observe_with_noise(0.3);
    let (b, t) = survey.dense();
    let plain = DVector::from_vec(minimiser(&survey.dense(), &survey.dense_penalty(0.0, 0.0, 0.0)));
    let variance = (&t - &b * &plain).norm_squared() / (384.0 - 64.0);
    let lambda = solve(&survey.problem(), "lambda = 'hoerl'; smoothing = 0").lambda;
    assert_close(&[lambda], &[(64.0 * variance).sqrt() / plain.norm()], 0.05, "λ");
}

#[test]
fn the_l_curve_has_its_corner_where_the_dense_curve_bends_most() {
    let survey = survey();
    let (dense, penalty) = (survey.dense(), survey.dense_penalty(0.2, 1.0, 0.0));
    let place = |log: f64| {
        let m = DVector::from_vec(minimiser(&dense, &(&penalty * (2.0 * log).exp())));
        [(&dense.1 - &dense.0 * &m).norm().ln(), 0.5 * m.dot(&(&penalty * &m)).ln()]
    };
    let curvature = |log: f64| {
        let [a, b, c] = [-0.01, 0.0, 0.01].map(|step| place(log + step));
        let [first, second] =
            [[0, 1].map(|i| 0.5 * (c[i] - a[i])), [0, 1].map(|i| a[i] - 2.0 * b[i] + c[i])];
        (first[0] * second[1] - first[1] * second[0]) / first[0].hypot(first[1]).powi(3)
    };
    let logs = (10..35).map(|i| 0.2 * f64::from(i)).map(|log| (log, curvature(log)));
    let corner = logs.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0.exp();
    let lambda = solve(&survey.problem(), "lambda = 'l-curve'").lambda;
    assert!((lambda / corner).ln().abs() < 0.4, "{lambda} beside {corner}");
}

#[test]
fn a_choice_at_the_end_of_the_range_is_a_warning() {
    let mut survey = survey();
    survey.observations.sigmas.iter_mut().for_each(|sigma| *sigma *= 0.5);
    assert!(warnings(&solve(&survey.problem(), "lambda = 'discrepancy'")).contains("lower end"));
    survey.observations.sigmas.iter_mut().for_each(|sigma| *sigma *= 100.0);
    assert!(warnings(&solve(&survey.problem(), "lambda = 'discrepancy'")).contains("upper end"));
}

#[test]
fn auto_gives_one_model_in_any_units_and_never_sees_the_truth_or_held_out_picks() {
    let mut survey = survey();
    survey.observations.roles[3] = Role::HeldOut;
    let expected = solve(&survey.problem(), "");
    survey.observations.times[3] = 99.0;
    let truth = Some(artifact::Stored::by_content(vec![1.0; 100]));
    assert_eq!(solve(&Problem { truth, ..survey.problem() }, "").model, expected.model);

    survey.rows.iter_mut().flatten().for_each(|entry| entry.1 *= 1e3);
    let observations = &mut survey.observations;
    observations.times.iter_mut().chain(&mut observations.sigmas).for_each(|time| *time *= 1e9);
    let reference_slowness = artifact::Stored::by_content(vec![1e6 * SLOWNESS; 100]);
    let problem = Problem { reference_slowness, ..survey.problem() };
    let scaled: Vec<f64> = solve(&problem, "").model.iter().map(|ds| ds * 1e-6).collect();
    assert_close(&scaled, &expected.model, 1e-6, "metres and nanoseconds");
}

#[test]
fn each_model_of_a_sweep_is_that_of_its_own_inversion() {
    let mut survey = survey();
    (0..420).step_by(9).for_each(|row| survey.observations.roles[row] = Role::HeldOut);
    for text in
        ["smoothing = 0", "smoothing = 1", "robust = 'huber'", "solver = 'art'; iterations = 9"]
    {
        let found = sweep(&survey, text, "from = 30; to = 3000; count = 11").unwrap();
        for k in [0, 5, 10] {
            let (point, lambda) = (found.curve[k], 30.0 * 10.0_f64.powf(k as f64 / 5.0));
            let alone = solve(&survey.problem(), &format!("{text}; lambda = {lambda}"));
            let robust = text.contains("robust");
            assert_close(&found.models[k], &alone.model, if robust { 2e-3 } else { 1e-5 }, text);
            assert_eq!(found.stops[k], alone.stop);
            if !robust {
                let held = (0..420)
                    .step_by(9)
                    .map(|i| (survey.observations.times[i] - alone.predicted[i]).powi(2));
                assert_close(&[point.score], &[(held.sum::<f64>() / 47.0).sqrt()], 1e-5, text);
                assert_close(&[point.chi2], &[alone.history.last().unwrap().chi2], 1e-5, text);
                assert_close(&[(lambda * point.roughness).powi(2)], &[alone.penalty], 1e-4, text);
            }
        }
    }
}

#[test]
fn a_sweep_without_held_out_picks_is_validated_too() {
    let survey = survey();
    for (text, score) in
        [("count = 4", 1), ("values = [300, 100, 900]; validation = 'cross-validation'", 2)]
    {
        for point in sweep(&survey, "folds = 20", text).unwrap().curve {
            assert_close(
                &[point.score],
                &[dense_scores(&survey, point.lambda, 1.0)[score]],
                0.02,
                text,
            );
        }
    }
    for (key, text) in [
        ("validation", "validation = 'held-out'"),
        ("to", "from = 3; to = 2"),
        ("values", "values = [0]"),
    ] {
        let error = sweep(&survey, "", text).unwrap_err().to_string();
        assert!(error.starts_with(&format!("sweep.{key}: ")), "{error}");
    }
}

#[test]
fn auto_keeps_a_strong_contrast_that_the_picks_insist_on() {
    let mut survey = survey();
    survey.paint(|[x, y, _]| SLOWNESS * (-0.2 * ((x - 5.0).powi(2) + (y - 5.0).powi(2))).exp());
    survey.observe_with_noise(0.05);
    let solution = solve(&survey.problem(), "");
    assert_eq!(solution.lambda, solve(&survey.problem(), "passes = 2").lambda);
    assert_close(&solution.model, &survey.truth, 0.15, "a body of half the velocity");
}
