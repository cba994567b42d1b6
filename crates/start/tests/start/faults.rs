//! Ordinary defects of catalogues, stations and shots, in an Earth that varies with depth alone.

use model::statistics::median;
use model::{distance, offset};

use super::earthquakes::{located, mislocation};
use super::*;

const FAULTY: u32 = 5;

/// The time of a circular ray where the velocity is `top + gradient · z`.
fn time(a: Point, b: Point, [top, gradient]: [f64; 2]) -> f64 {
    let straight = distance(a, b) / ((top + gradient * a[2]) * (top + gradient * b[2])).sqrt();
    let bend = (0.5 * gradient * straight).max(1e-9);
    straight * bend.asinh() / bend
}

/// 16 stations 8 km apart over 40 events, which lie within `spread` of a depth of 6.5 km. Returns their true places too.
fn network(rock: [f64; 2], spread: Point, phases: &[Phase]) -> (Invented, Vec<Point>) {
    let mut chance = Chance::new(1);
    let station = |k: u32| {
        let [x, y] = [k / 4, k % 4].map(|i| 8.0 * f64::from(i) - 12.0 + chance.between(-2.5, 2.5));
        [x, y, chance.between(-0.6, 0.0)]
    };
    let stations = Vec::from_iter((0..16).map(station));
    let event = |_| [0, 1, 2].map(|i| [0.0, 0.0, 6.5][i] + chance.between(-spread[i], spread[i]));
    let places = Vec::from_iter((0..40).map(event));
    let listed = places.iter().map(|place| place.map(|x| x + chance.normal(0.3))).collect();
    let mut survey = Invented::new(listed, stations.clone());
    for (event, station) in (0..40).flat_map(|event| (0..16).map(move |station| (event, station))) {
        for (&phase, slower) in phases.iter().zip([1.0, 1.73]) {
            let exact = slower * time(places[event], stations[station], rock);
            survey.pick(event, station, phase, exact + chance.normal(0.02 * slower), 0.02 * slower);
        }
    }
    (survey, places)
}

const GRADIENT: [f64; 2] = [4.5, 0.15];
const BOTH: [Phase; 2] = [Phase::P, Phase::S];

fn scattered() -> (Invented, Vec<Point>) {
    network(GRADIENT, [10.0, 10.0, 4.0], &BOTH)
}

#[track_caller]
fn assert_unbent(start: &Start, [top, gradient]: [f64; 2], depths: &[f64], fraction: f64) {
    depths
        .iter()
        .for_each(|&z| assert_near(velocity_at(start, 0, z), top + gradient * z, fraction));
}

impl Invented {
    fn rows_at(&self, station: u32) -> Vec<usize> {
        let pairs = &self.geometry.pairs;
        (0..pairs.len()).filter(|&row| pairs[row].station == station).collect()
    }
}

#[test]
fn a_cluster_with_placeholder_depths_is_found_where_it_is() {
    for depth in [0.0, 10.0, 33.0] {
        let (mut survey, places) = network([5.8, 0.0], [0.5; 3], &BOTH);
        survey.geometry.events.iter_mut().for_each(|event| event[2] = depth);
        let start = run(&survey.task(SurveyKind::Earthquakes));
        assert!(says(&start, "placeholders") && start.rejected.is_empty());
        assert_unbent(&start, [5.8, 0.0], &[0.0, 3.0, 6.0], 0.02);
        assert!(mislocation(&survey, &start, &places) < 0.2);
    }
}

#[test]
fn placeholders_bend_no_gradient_though_the_origin_times_fit_them() {
    for (phases, every) in [(&BOTH[..1], 1), (&BOTH, 2), (&BOTH, 8)] {
        let (mut survey, places) = network(GRADIENT, [10.0, 10.0, 4.0], phases);
        for event in (0..40).step_by(every) {
            survey.geometry.events[event][2] = [10.0, 33.0][usize::from(every == 2 && event < 20)];
            let rows = survey.rows_of(event);
            let (geometry, times) = (&survey.geometry, &mut survey.observations.times);
            let late = |&row: &usize| {
                times[row] - time(geometry.ends(row)[0], geometry.ends(row)[1], GRADIENT)
            };
            let origin = median(rows.iter().step_by(phases.len()).map(late)).unwrap();
            rows.iter().for_each(|&row| times[row] -= origin);
        }
        let start = run(&survey.task(SurveyKind::Earthquakes));
        assert!(says(&start, &format!("gives {} of its 40", 40 / every)));
        assert_unbent(&start, GRADIENT, &[2.0, 5.0, 8.0], 0.025);
        assert!(mislocation(&survey, &start, &places) < 0.35);
    }
}

#[test]
fn rounded_depths_are_no_placeholders() {
    let (mut survey, _) = scattered();
    survey.geometry.events.iter_mut().for_each(|event| event[2] = event[2].round());
    assert!(!lithoray_start::has_placeholder_depths(&survey.geometry, &survey.observations));
}

#[test]
fn a_late_or_misplaced_station_keeps_its_picks_and_bends_nothing() {
    for (late, from, east) in [(0.3, 0, 0.0), (20.0, 0, 0.0), (3.0, 25, 0.0), (0.0, 0, 4.5)] {
        let (mut survey, places) = scattered();
        let rows = survey.rows_at(FAULTY);
        rows[2 * from..].iter().for_each(|&row| survey.observations.times[row] += late);
        survey.geometry.stations[FAULTY as usize][0] += east;
        let start = run(&survey.task(SurveyKind::Earthquakes));
        assert_eq!(start.rejected, [], "{late} s late, {east} km east");
        assert_unbent(&start, GRADIENT, &[2.0, 5.0, 8.0], 0.02);
        assert!(mislocation(&survey, &start, &places) < 0.2);
        assert!(from > 0 || east > 0.0 || (start.delays[rows[0]] - late).abs() < 0.05);
    }
}

#[test]
fn a_station_that_nothing_nearby_fits_goes_whole_and_stretches_nothing() {
    for fault in ["swapped", "far off", "S as P"] {
        let (mut survey, places) = scattered();
        let (mut rows, stations) = (survey.rows_at(FAULTY), &mut survey.geometry.stations);
        match fault {
            "swapped" => stations.swap(5, 10),
            "far off" => stations[5][0] += 900.0,
            _ => rows.retain(|&row| row % 2 == 0),
        }
        match fault {
            "swapped" => rows.extend(survey.rows_at(10)),
            "S as P" => rows.iter().for_each(|&row| survey.observations.times[row] *= 1.73),
            _ => {}
        }
        rows.sort_unstable();
        let start = run(&survey.task(SurveyKind::Earthquakes));
        let expected = rows.iter().map(|&row| (row as u32, "unfitted_station".to_owned()));
        assert_eq!(start.rejected, Vec::from_iter(expected), "{fault}");
        assert_unbent(&start, GRADIENT, &[2.0, 5.0, 8.0], 0.02);
        assert!(
            mislocation(&survey, &start, &places) < 0.2 && start.depths.iter().all(|&z| z < 30.0)
        );

        rows.iter().for_each(|&row| survey.observations.roles[row] = Role::Rejected);
        lithoray_start::draw_in_strays(&mut survey.geometry, &survey.observations);
        assert!(survey.geometry.stations.iter().all(|station| station[0] < 15.0));
    }
}

/// Every pair of these shots and receivers, in m and ms.
fn shots(ends: [Vec<Point>; 2], noise: f64, time: impl Fn(usize, Point, Point) -> f64) -> Invented {
    let (mut survey, mut chance) =
        (Invented::new(ends[0].clone(), ends[1].clone()), Chance::new(3));
    for (shot, &a) in ends[0].iter().enumerate() {
        for (station, &b) in ends[1].iter().enumerate() {
            survey.pick(shot, station, Phase::P, time(shot, a, b) + chance.normal(noise), noise);
        }
    }
    survey
}

#[test]
fn late_triggers_leave_the_soil_as_it_is() {
    const SOIL: [f64; 2] = [0.5, 0.09];
    let line = |first: f64, step: f64, count| {
        Vec::from_iter((0..count).map(|k| [first + step * f64::from(k), 0.0, 0.0]))
    };
    for (all, one) in [(0.0, 0.0), (3.0, 0.0), (250.0, 0.0), (0.0, 2000.0)] {
        let late = |shot: usize| all + if shot == 4 { one } else { 0.0 };
        let ends = [line(-1.0, 8.0, 9), line(0.0, 2.0, 32)];
        let survey = shots(ends, 0.3, |shot, a, b| time(a, b, SOIL) + late(shot));
        let start = run(&survey.task(SurveyKind::Refraction));
        assert!(start.rejected.is_empty() && start.shifts.iter().all(|shift| *shift == [0.0; 4]));
        assert_unbent(&start, SOIL, &[0.0], 0.15);
        assert_unbent(&start, SOIL, &[2.0, 5.0, 10.0], 0.06);
        assert!([0, 4].iter().all(|&shot| (start.delays[32 * shot] - late(shot)).abs() < 0.6));
    }
}

#[test]
fn between_wells_a_time_zero_is_neither_velocity_nor_anisotropy() {
    let well = |x: f64| Vec::from_iter((1..=14).map(|z| [x, 0.0, f64::from(z)]));
    for (late, faster) in [(0.5, 1.0), (0.0, 1.05)] {
        let time = |_, a: Point, b: Point| {
            late + (offset(a, b) / faster).hypot((a[2] - b[2]) * faster) / 2.0
        };
        let start = run(&shots([well(0.0), well(10.0)], 0.02, time).task(SurveyKind::Crosshole));
        assert_unbent(&start, [2.0, 0.0], &[2.0, 7.0, 13.0], 0.025);
        assert!((start.delays[0] - late).abs() < 0.15, "{}", start.delays[0]);
    }
}

#[test]
fn the_ground_of_a_volcano_is_its_slope_and_holds_the_events() {
    let cone = |x: f64, y: f64| (0.2 * x.hypot(y) - 3.0).min(0.0);
    let (mut survey, _) = scattered();
    let stations = &mut survey.geometry.stations;
    stations[0] = [0.0; 3];
    stations.iter_mut().for_each(|station| station[2] = cone(station[0], station[1]));
    survey.geometry.events[0] = [9.0, 0.0, -2.5];
    for row in 0..survey.geometry.pairs.len() {
        let [source, receiver] = survey.geometry.ends(row);
        survey.observations.times[row] = [1.0, 1.73][row % 2] * time(source, receiver, GRADIENT);
    }
    let ground = lithoray_start::ground(&survey.geometry, &survey.observations).unwrap();
    for [x, y] in [[0.0, 0.0], [9.0, 0.0], [-5.0, 3.0], [0.0, -11.0]] {
        assert!(
            (ground.depth_at(x, y) - cone(x, y)).abs() < 0.45,
            "{} at {x}, {y}",
            ground.depth_at(x, y)
        );
    }
    survey.geometry.ground = Some(ground.clone());
    let start = run(&survey.task(SurveyKind::Earthquakes));
    assert!(ground.cover(located(&survey, &start, 0)).abs() < 1e-9);
}
