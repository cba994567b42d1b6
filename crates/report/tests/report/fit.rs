//! The misfits, and the Wadati diagram.

use artifact::Role;
use lithoray_report::figures::Wadati;
use model::Phase;

use crate::fixtures::{bare, edges, edited, run_on};

#[test]
fn the_fit_counts_each_pick_by_its_role() {
    let mut run = bare(2, 4);
    run.observations = edited(&run.observations, |observed| {
        (observed.times, observed.sigmas) = (vec![1.0, 7.0, 3.0, 99.0], vec![1.0, 0.5, 1.0, 1.0]);
        observed.roles = vec![Role::Used, Role::Used, Role::HeldOut, Role::Rejected];
    });
    run.solution = edited(&run.solution, |solution| solution.predicted = vec![0.0, 6.0, 5.0, 0.0]);
    let fit = run.fit();
    assert_eq!((fit.rms_before, fit.rms_after, fit.rms_held_out), (5.0, 1.0, Some(2.0)));
    assert_eq!((fit.chi2_before, fit.chi2_after), (197.0, 5.0));
}

#[test]
fn one_wild_pick_moves_the_rms_and_not_the_median() {
    let mut run = bare(2, 7);
    run.observations = edited(&run.observations, |observed| {
        observed.times = vec![1.0, -2.0, 3.0, 4.0, 2.0, -4.0, 100.0];
        observed.roles[4..].fill(Role::HeldOut);
    });
    run.solution = edited(&run.solution, |solution| solution.predicted = vec![1.0; 7]);
    let fit = run.fit();
    assert_eq!((fit.median_before, fit.median_after), (2.5, 2.5));
    assert_eq!((fit.median_held_out_before, fit.median_held_out), (Some(4.0), Some(5.0)));
    assert_eq!(fit.rms_held_out_before, Some(3340f64.sqrt()));
    assert_eq!(bare(2, 7).fit().median_held_out, None);
}

#[test]
fn the_wadati_slope_is_right_whatever_the_origin_times() {
    let axes = [edges(0.0, 40.0, 4), edges(0.0, 40.0, 4), edges(0.0, 9.0, 3)];
    let mut run = run_on(axes, &[Phase::P, Phase::S], 6, 7);
    let geometry = run.geometry.clone().unwrap();
    run.observations = edited(&run.observations, |observed| {
        for (row, pair) in geometry.pairs.iter().enumerate() {
            let [from, to] = geometry.ends(row);
            let velocity = if pair.phase == Phase::P { 6.0 } else { 6.0 / 1.8 };
            observed.times[row] = f64::from(pair.event) + model::distance(from, to) / velocity;
        }
    });
    assert!((Wadati::of(&run).unwrap().vp_vs - 1.8).abs() < 1e-9);
}

#[test]
fn noise_as_large_as_the_spread_of_the_p_times_does_not_flatten_the_wadati_slope() {
    let axes = [edges(0.0, 40.0, 4), edges(0.0, 40.0, 4), edges(0.0, 9.0, 3)];
    let mut run = run_on(axes, &[Phase::P, Phase::S], 40, 20);
    let geometry = run.geometry.clone().unwrap();
    run.observations = edited(&run.observations, |observed| {
        for (row, pair) in geometry.pairs.iter().enumerate() {
            let [from, to] = geometry.ends(row);
            let velocity = if pair.phase == Phase::P { 6.0 } else { 6.0 / 1.8 };
            observed.times[row] =
                model::distance(from, to) / velocity + 2.0 * ((row * row) as f64).sin();
        }
    });
    let Wadati { vp_vs, error, .. } = Wadati::of(&run).unwrap();
    assert!((vp_vs - 1.8).abs() < 3.0 * error && error < 0.1, "{vp_vs} ± {error}");
}
