//! Surveys that hardly are any.

use super::*;

const KINDS: [SurveyKind; 3] =
    [SurveyKind::Earthquakes, SurveyKind::Refraction, SurveyKind::Crosshole];

#[test]
fn one_pick_of_s_gives_its_velocity() {
    let mut survey = Invented::new(vec![[0.0, 0.0, 4.0]], vec![[3.0, 0.0, 0.0]]);
    survey.pick(0, 0, Phase::S, 2.0, 0.1);
    for kind in KINDS {
        let start = run(&survey.task(kind));
        assert_near(start.catalogue_times[0], 2.0, 0.01);
        assert!(start.velocities.len() == 1 && start.rejected.is_empty());
    }
}

#[test]
fn any_small_survey_gives_a_sound_start_or_an_error() {
    let (mut chance, given) = (Chance::new(1), given(&[0.0, 2.0], &[4.0, 6.0]));
    let mut choose = |count: usize| chance.between(0.0, count as f64) as usize;
    let mut started = 0;
    for _ in 0..1500 {
        // Coordinates come from a few values, so that ends often coincide or share a level.
        let values = [0.0, 1.0, -1.0, 7.0, 1e-12, 1e9];
        let (variety, counts) = (1 + choose(6), [1 + choose(3), 1 + choose(8)]);
        let [events, stations] = counts
            .map(|count| (0..count).map(|_| [(); 3].map(|()| values[choose(variety)])).collect());
        let mut survey = Invented::new(events, stations);
        for row in 0..choose(25) {
            let time = [1.0, 2.0, 0.3, 0.0, -1.0, 1e12][choose(variety)];
            let (phase, sigma) = ([Phase::P, Phase::S][choose(2)], [0.1, 1e-9, 1e9][choose(3)]);
            survey.pick(choose(counts[0]), choose(counts[1]), phase, time, sigma);
            if choose(4) == 0 {
                survey.observations.roles[row] = [Role::HeldOut, Role::Rejected][choose(2)];
            }
        }
        let given = (choose(2) == 0).then_some(&given);
        let task = Task { given, relocate: choose(2) == 0, ..survey.task(KINDS[choose(3)]) };
        let Ok(start) = lithoray_start::run(&task, &Silent) else { continue };
        started += 1;
        assert!(start.depths.len() > 1 && start.depths.is_sorted_by(|a, b| a < b));
        let positive = start.velocities.iter().chain(&start.errors).flatten().chain(&start.noise);
        assert!(positive.into_iter().all(|&value| value > 0.0 && value.is_finite()), "{start:?}");
        let rest = start.shifts.iter().flatten().chain(&start.catalogue_times);
        assert!(rest.chain(&start.turning_depths).all(|value| value.is_finite()), "{start:?}");
        let is_kept = |row| start.rejected.iter().all(|pair| pair.0 as usize != row);
        let mut used = survey.observations.rows_with(Role::Used);
        assert!(start.rejected.is_empty() || used.any(is_kept));
    }
    assert!(started > 750, "{started}");
}

#[test]
fn picks_without_a_velocity_are_refused() {
    let mut survey = Invented::new(vec![[1.0; 3]], vec![[1.0; 3]]);
    survey.pick(0, 0, Phase::P, 1.0, 0.1);
    let error = lithoray_start::run(&survey.task(SurveyKind::Earthquakes), &Silent).unwrap_err();
    assert!(error.to_string().contains("no velocity"));
}
