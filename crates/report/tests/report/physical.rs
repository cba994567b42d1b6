//! The warnings of a result that is not physical.

use artifact::Role;
use lithoray_report::Run;
use model::{LengthUnit, Phase, TimeUnit};

use crate::fixtures::{bare, edges, edited, run_on, volcano};

/// A cell of [`volcano`] that rays cross, and one that they do not.
const CROSSED: usize = 10 + 20 * (8 + 16 * 6);
const EMPTY: usize = 0;

#[track_caller]
fn assert_warns(run: &Run, expected: &[&str]) {
    let notes = run.physical_warnings();
    assert_eq!(notes.len(), expected.len(), "{notes:?}");
    for (note, words) in notes.iter().zip(expected) {
        assert!(note.warning && note.text.contains(words), "{note:?}");
    }
}

fn with_velocities(run: &Run, cell: usize, velocities: &[f64]) -> Run {
    let solution = edited(&run.solution, |solution| {
        for (slot, velocity) in velocities.iter().enumerate() {
            let column = cell + slot * run.space().cells;
            solution.model[column] = 1.0 / velocity - run.reference_slowness[column];
        }
    });
    Run { solution, ..run.clone() }
}

#[test]
fn a_sound_run_a_bare_matrix_and_cells_without_rays_get_none() {
    assert_warns(&volcano(), &[]);
    assert_warns(&bare(5, 20), &[]);
    assert_warns(&with_velocities(&volcano(), EMPTY, &[30.0, -1.0]), &[]);
    assert_warns(&with_velocities(&volcano(), CROSSED, &[1.6, 0.1]), &[]);
}

#[test]
fn velocities_beyond_rock_are_named_with_their_place() {
    let fast = "Vp is faster than any rock in 1 cell that rays cross. The worst is 10.0 km/s, at \
                x 1.5, y 1.5, z 7.97 km.";
    for (velocities, words) in [
        ([10.0, 5.5], fast),
        ([0.04, 0.02], "Vp is slower than any ground"),
        ([5.0, -3.0], "Vs is not positive"),
        ([f64::NAN, 3.0], "Vp is not positive"),
        ([5.0, 3.6], "below √2"),
        ([6.0, 1.0], "Vp/Vs is higher"),
    ] {
        let run = with_velocities(&volcano(), CROSSED, &velocities);
        assert_warns(&run, &[words]);
        let truth = Some(run.solution.model.clone());
        assert_warns(&Run { truth, ..run }, &[]);
    }
}

#[test]
fn the_lower_mantle_may_be_fast_and_radar_may_not_pass_light() {
    let section =
        |top| run_on([edges(0.0, 90.0, 9), vec![], edges(top, top + 90.0, 9)], &[Phase::P], 9, 9);
    assert_warns(&with_velocities(&section(1000.0), 40, &[11.6]), &[]);
    let mut radar = section(0.0);
    radar.geometry = Some(edited(radar.geometry.as_ref().unwrap(), |geometry| {
        geometry.frame.units.length = LengthUnit::Metre;
        geometry.frame.units.time = TimeUnit::Nanosecond;
    }));
    radar.reference_slowness.fill(10.0);
    assert_warns(&with_velocities(&radar, 40, &[0.29]), &[]);
    assert_warns(&with_velocities(&radar, 40, &[0.32]), &["faster than light in 1 cell"]);
}

#[test]
fn an_event_that_flies_off_is_named() {
    let mut run = volcano();
    let column = run.space().event_columns().start + 4 * 7;
    run.solution = edited(&run.solution, |solution| solution.model[column] = 200.0);
    assert_warns(&run, &["The farthest is “event 7”, by 200 km"]);
}

#[test]
fn a_worse_prediction_counts_only_beyond_chance() {
    for (held_out, expected) in [(4, &[][..]), (40, &["40 of the 40 got worse"])] {
        let mut run = volcano();
        run.observations = edited(&run.observations, |observed| {
            observed.roles.fill(Role::Used);
            observed.roles[..held_out].fill(Role::HeldOut);
        });
        run.solution = edited(&run.solution, |solution| {
            solution.predicted[..held_out].iter_mut().for_each(|time| *time += 1.0);
        });
        assert_warns(&run, expected);
    }
}

#[test]
fn a_misfit_of_the_size_of_the_times_is_named_unless_it_is_set_aside() {
    let mut run = volcano();
    run.observations = edited(&run.observations, |observed| observed.times[13] += 3600.0);
    assert_warns(&run, &["1 pick by more than a quarter, and worst that from “event 1” to “ST01”"]);
    run.solution = edited(&run.solution, |solution| solution.weights[13] = 0.0);
    assert_warns(&run, &[]);
    run.observations = edited(&run.observations, |observed| {
        observed.times.iter_mut().for_each(|time| *time *= 1000.0);
    });
    assert_warns(&run, &["the median residual is"]);
}
