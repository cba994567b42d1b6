//! Invented catalogues, timed by the layered tracer.

use model::distance;
use model::statistics::median;

use super::*;

const RATIO: f64 = 1.78;

fn local_velocity(z: f64) -> f64 {
    6.4 - 2.4 * (-(z + 1.0) / 4.0).exp()
}

fn regional_velocity(z: f64, moho: f64) -> f64 {
    if z < moho { 6.0 + 0.02 * z - 1.2 * (-(z + 1.0) / 3.0).exp() } else { 8.05 }
}

/// A catalogue whose places are off by 4 % of `width`, and the true places. Picks are off by `sigma`.
fn catalogue(
    truth: &Layers,
    width: f64,
    deepest: f64,
    sigma: f64,
    seed: u64,
) -> (Invented, Vec<Point>) {
    let mut chance = Chance::new(seed);
    let mut scatter = |count, half: f64, [top, bottom]: [f64; 2]| -> Vec<Point> {
        let point = |_| {
            [chance.between(-half, half), chance.between(-half, half), chance.between(top, bottom)]
        };
        (0..count).map(point).collect()
    };
    let stations = scatter(24, width, [-1.0, 0.0]);
    let places = scatter(60, 0.7 * width, [0.5, deepest]);
    let mut survey = Invented::new(places.clone(), stations.clone());
    for (event, &place) in places.iter().enumerate() {
        let listed = &mut survey.geometry.events[event];
        *listed = place.map(|x| x + chance.normal(0.04 * width.min(50.0)));
        listed[2] = listed[2].max(0.0);
        let origin = chance.normal(5.0 * sigma);
        for (station, &receiver) in stations.iter().enumerate() {
            let time = truth.first_arrival(place, receiver).1;
            survey.pick(event, station, Phase::P, origin + time + chance.normal(sigma), sigma);
            if chance.between(0.0, 1.0) < 0.5 {
                let time = origin + RATIO * time + chance.normal(2.0 * sigma);
                survey.pick(event, station, Phase::S, time, 2.0 * sigma);
            }
        }
    }
    (survey, places)
}

fn local() -> (Invented, Vec<Point>) {
    catalogue(&layers(-1.0, 0.25, 70, local_velocity), 15.0, 10.0, 0.02, 1)
}

fn regional(moho: f64, seed: u64) -> (Invented, Vec<Point>) {
    catalogue(&layers(-1.0, 1.0, 70, |z| regional_velocity(z, moho)), 140.0, 18.0, 0.1, seed)
}

pub(crate) fn located(survey: &Invented, start: &Start, event: usize) -> Point {
    std::array::from_fn(|axis| survey.geometry.events[event][axis] + start.shifts[event][axis])
}

pub(crate) fn mislocation(survey: &Invented, start: &Start, places: &[Point]) -> f64 {
    median((0..places.len()).map(|event| distance(located(survey, start, event), places[event])))
        .unwrap()
}

#[test]
fn a_local_profile_and_its_events_are_found_with_or_without_wrong_layers() {
    let (survey, places) = local();
    let wrong = given(&[-1.0, 1.0, 4.0, 8.0], &[4.2, 5.5, 5.7, 6.6]);
    for given in [None, Some(&wrong)] {
        let start = run(&Task { given, ..survey.task(SurveyKind::Earthquakes) });
        for z in [1.0, 2.0, 4.0, 6.0, 8.0] {
            let vp = velocity_at(&start, 0, z);
            assert_near(vp, local_velocity(z), 0.03);
            assert_near(vp / velocity_at(&start, 1, z), RATIO, 0.015);
        }
        // One pick's error is worth 0.12 km.
        assert!(mislocation(&survey, &start, &places) < 0.15);
        start.noise.iter().for_each(|&noise| assert_near(noise, 1.0, 0.2));
        assert!(start.rejected.is_empty() && !says(&start, "discontinuity"));
        assert_never_falls(&start);
    }
}

#[test]
fn far_picks_give_a_crust_over_a_mantle() {
    for (moho, seed) in [(24.0, 1), (33.0, 2), (42.0, 3)] {
        let (mut survey, _) = regional(moho, seed);
        // One side of the network is 4 % faster than the other.
        for row in 0..survey.geometry.pairs.len() {
            let [source, receiver] = survey.geometry.ends(row);
            survey.observations.times[row] *= 1.0 + 0.01 * (source[0] + receiver[0]) / 140.0;
        }
        let start = run(&survey.task(SurveyKind::Earthquakes));
        assert!(says(&start, "far picks"));
        for z in [8.0, 15.0, 0.85 * moho, 1.15 * moho] {
            assert_near(velocity_at(&start, 0, z), regional_velocity(z, moho), 0.05);
        }
        assert!((4.0..6.0).contains(&start.velocities[0][0]));
        assert!(start.velocities[0].iter().all(|&v| v < 8.5) && start.rejected.is_empty());
        assert!(start.turning_depths.iter().any(|&z| z > 0.9 * moho));
    }
}

#[test]
fn no_mantle_is_invented() {
    let start = run(&regional(999.0, 4).0.task(SurveyKind::Earthquakes));
    assert!(!says(&start, "discontinuity"), "{:?}", start.notes);
}

#[test]
fn a_given_moho_stays_sharp() {
    let given = given(&[-1.0, 3.0, 15.0, 33.0], &[5.2, 6.1, 6.5, 8.0]);
    let start =
        run(&Task { given: Some(&given), ..regional(33.0, 5).0.task(SurveyKind::Earthquakes) });
    assert_near(velocity_at(&start, 0, 32.0), 6.64, 0.04);
    assert_near(velocity_at(&start, 0, 34.0), 8.05, 0.02);
}

#[test]
fn hopeless_catalogue_entries_are_mended_and_hopeless_picks_set_aside() {
    let (mut survey, places) = local();
    let rows: Vec<Vec<usize>> = (0..8).map(|event| survey.rows_of(event)).collect();
    let Invented { geometry, observations: Observations { times, roles, .. } } = &mut survey;
    geometry.events[0] = [400.0, -250.0, 33.0];
    rows[1].iter().for_each(|&row| times[row] += 60.0);
    let mut chance = Chance::new(9);
    rows[2].iter().for_each(|&row| times[row] = chance.between(0.0, 60.0));
    roles[rows[2][0]] = Role::HeldOut;
    times[rows[3][0]] += 10.0;
    times[rows[4][0]] += 0.6;
    times[rows[5][0]] += 10.0;
    roles[rows[5][0]] = Role::HeldOut;
    rows[6][2..].iter().for_each(|&row| roles[row] = Role::Rejected);
    geometry.shots[7] = true;
    geometry.events[7] = places[7];

    let start = run(&survey.task(SurveyKind::Earthquakes));
    for event in [0, 1, 3, 4, 5] {
        assert!(distance(located(&survey, &start, event), places[event]) < 0.5, "{event}");
    }
    assert!((start.shifts[1][3] - 60.0).abs() < 0.4);
    assert!(distance(located(&survey, &start, 6), survey.geometry.events[6]) < 0.5);
    assert_eq!([start.shifts[2], start.shifts[7]], [[0.0; 4]; 2]);
    let lost = rows[2].iter().map(|&row| (row as u32, "unlocatable_event".to_owned()));
    let wild = [3, 5].map(|event| (rows[event][0] as u32, "wild_residual".to_owned()));
    let expected: Vec<_> = lost.chain(wild).collect();
    assert_eq!(start.rejected, expected);
}

#[test]
fn a_catalogue_without_places_or_origin_times_is_located() {
    let (mut survey, places) = local();
    // Each event is listed under its first station, at the time of its first pick.
    for event in 0..places.len() {
        let (rows, times) = (survey.rows_of(event), &mut survey.observations.times);
        let first = *rows.iter().min_by(|&&a, &&b| times[a].total_cmp(&times[b])).unwrap();
        let origin = times[first] - 0.01;
        rows.iter().for_each(|&row| times[row] -= origin);
        let [x, y, _] = survey.geometry.ends(first)[1];
        survey.geometry.events[event] = [x, y, 5.0];
    }
    let start = run(&survey.task(SurveyKind::Earthquakes));
    assert!(mislocation(&survey, &start, &places) < 0.3);
    for z in [4.0, 9.0] {
        assert_near(velocity_at(&start, 0, z), local_velocity(z), 0.03);
    }
}

#[test]
fn a_given_model_in_other_units_is_a_warning_and_loses_no_pick() {
    let given = given(&[-1.0, 4.0], &[5000.0, 6000.0]);
    let start = run(&Task { given: Some(&given), ..local().0.task(SurveyKind::Earthquakes) });
    assert!(start.rejected.is_empty());
    assert!(start.notes.iter().any(|note| note.warning), "{:?}", start.notes);
}

#[test]
fn no_event_rises_above_the_highest_station() {
    let (mut survey, _) = local();
    for row in survey.rows_of(0) {
        let [[x, y, _], receiver] = survey.geometry.ends(row);
        let slower = if survey.geometry.pairs[row].phase == Phase::S { RATIO } else { 1.0 };
        let truth = layers(-1.0, 0.25, 70, local_velocity);
        survey.observations.times[row] = slower * truth.first_arrival([x, y, -3.0], receiver).1;
    }
    let start = run(&survey.task(SurveyKind::Earthquakes));
    assert!((0..60).all(|event| located(&survey, &start, event)[2] >= -1.0));
}

#[test]
fn neither_held_out_times_nor_threads_change_a_bit() {
    let (mut survey, _) = local();
    survey.observations.roles.iter_mut().step_by(5).for_each(|role| *role = Role::HeldOut);
    let on = |threads, survey: &Invented| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(&survey.task(SurveyKind::Earthquakes)))
    };
    let first = on(1, &survey);
    survey.observations.times.iter_mut().step_by(5).for_each(|time| *time *= 7.0);
    survey.observations.sigmas.iter_mut().step_by(5).for_each(|sigma| *sigma *= 9.0);
    let second = on(3, &survey);
    // Only the held-out picks themselves are judged otherwise.
    assert!(second.rejected.iter().all(|(row, _)| row % 5 == 0) && !second.rejected.is_empty());
    assert!(first == Start { rejected: Vec::new(), ..second });
}

#[test]
fn the_result_scales_with_lengths_and_times() {
    for survey in [local().0, regional(33.0, 2).0] {
        let (length, time, mut scaled) = (1000.0, 0.2, survey.clone());
        let Invented { geometry: Geometry { events, stations, .. }, observations } = &mut scaled;
        events.iter_mut().chain(stations).flatten().for_each(|x| *x *= length);
        observations.times.iter_mut().chain(&mut observations.sigmas).for_each(|t| *t *= time);
        let [a, b] = [&survey, &scaled].map(|survey| run(&survey.task(SurveyKind::Earthquakes)));
        assert_eq!(a.depths.len(), b.depths.len());
        for k in 0..a.depths.len() {
            assert_near(b.depths[k], a.depths[k] * length, 1e-6);
            assert_near(b.velocities[1][k], a.velocities[1][k] * length / time, 1e-3);
            assert_near(b.errors[0][k], a.errors[0][k] * length / time, 1e-2);
        }
        assert!((a.shifts[0][2] - b.shifts[0][2] / length).abs() < 0.01);
    }
}
