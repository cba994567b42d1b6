//! Invented refraction and crosshole surveys.

use model::{Surface, distance};

use super::*;

#[test]
fn a_refraction_profile_follows_the_ground_and_levels_off() {
    let velocity = |z: f64| 3000.0 - 2600.0 * (-z / 8.0).exp();
    let truth = layers(0.0, 0.1, 400, velocity);
    let slope = Surface::new(vec![0.0, 200.0], vec![0.0], vec![-600.0, -620.0]).unwrap();
    let stations: Vec<Point> =
        (0..48).map(|k| 3.0 * f64::from(k)).map(|x| [x, 0.0, slope.depth_at(x, 0.0)]).collect();
    let shots: Vec<Point> = stations.iter().step_by(8).copied().collect();
    let (mut survey, mut chance) = (Invented::new(shots.clone(), stations.clone()), Chance::new(1));
    for (event, &shot) in shots.iter().enumerate() {
        for (station, &at) in stations.iter().enumerate().filter(|pair| *pair.1 != shot) {
            let time = truth.first_arrival([0.0; 3], [distance(shot, at), 0.0, 0.0]).1;
            survey.pick(event, station, Phase::P, time + chance.normal(3e-4), 3e-4);
        }
    }
    let start = run(&Task { surface: Some(&slope), ..survey.task(SurveyKind::Refraction) });
    for z in [2.0, 5.0, 10.0, 20.0, 1000.0] {
        assert_near(velocity_at(&start, 0, z), velocity(z), 0.06);
    }
    assert_never_falls(&start);
    assert_near(start.noise[0], 1.0, 0.25);
    assert!(start.shifts.iter().all(|shift| *shift == [0.0; 4]));
    let residuals = start.catalogue_times.iter().zip(&survey.observations.times);
    assert!(residuals.into_iter().all(|(a, b)| (a - b).abs() < 5.0 * 3e-4));
    assert!(start.turning_depths.iter().all(|z| (-620.0..-550.0).contains(z)));
}

#[test]
fn a_crosshole_profile_varies_only_where_the_picks_ask() {
    for gradient in [0.0, -0.002] {
        let v = |z: f64| 0.14 + gradient * z;
        let hole = |x| (2..=24).map(|k| [x, 0.0, 0.5 * f64::from(k)]).collect::<Vec<Point>>();
        let (mut survey, mut chance) = (Invented::new(hole(0.0), hole(5.0)), Chance::new(2));
        for (event, a) in hole(0.0).into_iter().enumerate() {
            for (station, b) in hole(5.0).into_iter().enumerate() {
                // The time of a circular ray, in a form that holds without a gradient too.
                let straight = distance(a, b) / (v(a[2]) * v(b[2])).sqrt();
                let bend = (0.5 * gradient * straight).abs().max(1e-9);
                let time = straight * bend.asinh() / bend + chance.normal(0.5);
                survey.pick(event, station, Phase::P, time, 0.5);
            }
        }
        let start = run(&survey.task(SurveyKind::Crosshole));
        for z in [2.0, 4.0, 6.0, 8.0, 11.0] {
            assert_near(velocity_at(&start, 0, z), v(z), 0.01);
        }
    }
}
