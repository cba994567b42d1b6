//! The presets for shots, judged by closed forms.

use std::fmt::Write;

use model::{Point, distance};

use crate::support::{Results, Sandbox, median, rms};

/// A table in m and s of the times between all `shots` and `receivers`, where velocity is
/// `at_ground + gradient · cover`. The cover counts from a plane, so rays are arcs.
fn arcs(
    shots: &[Point],
    receivers: &[Point],
    speed: impl Fn(Point) -> f64,
    gradient: f64,
) -> String {
    let mut text = String::from(
        "source_x_m,source_y_m,source_z_m,receiver_x_m,receiver_y_m,receiver_z_m,time_s\n",
    );
    for &shot @ [x, y, z] in shots {
        for &receiver @ [u, v, w] in receivers.iter().filter(|&&receiver| receiver != shot) {
            let chord = gradient * distance(shot, receiver);
            let time =
                (1.0 + chord * chord / (2.0 * speed(shot) * speed(receiver))).acosh() / gradient;
            writeln!(text, "{x},{y},{z},{u},{v},{w},{time}").unwrap();
        }
    }
    text
}

fn inverted(picks: String, preset: &str, flags: &str) -> (Results, Sandbox) {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", picks);
    sandbox.ok("init --preset auto picks.csv");
    assert!(sandbox.read("experiment.toml").contains(&format!("preset = \"{preset}\"")));
    (sandbox.run(&format!("invert experiment.toml {flags}"), "out"), sandbox)
}

/// The relative error of velocity at the nodes that are `wanted`.
fn errors(run: &Results, speed: impl Fn(Point) -> f64, wanted: impl Fn(Point) -> bool) -> Vec<f64> {
    let [x, y, z, found] = ["x", "y", "z", "velocity"].map(|name| run.model(name));
    let nodes = (0..x.len()).map(|j| ([x[j], y[j], z[j]], found[j])).filter(|node| wanted(node.0));
    let errors: Vec<f64> = nodes.map(|(point, found)| found / speed(point) - 1.0).collect();
    assert!(errors.len() > 20);
    errors
}

#[test]
fn shots_on_a_map_are_refraction_in_three_dimensions_whether_it_is_flat_or_not() {
    for slope in [0.0, 0.1] {
        let ground = |x: f64| -10.0 - slope * x;
        let speed = |[x, _, z]: Point| 500.0 + 40.0 * (z - ground(x));
        let place = |n: u32| [n % 5, n / 5].map(|i| 10.0 * f64::from(i));
        let sensors: Vec<Point> = (0..25).map(place).map(|[x, y]| [x, y, ground(x)]).collect();
        let shots: Vec<Point> = sensors.iter().copied().step_by(3).collect();
        let picks = arcs(&shots, &sensors, speed, 40.0 * slope.hypot(1.0));
        let (run, _sandbox) =
            inverted(picks, "refraction", "--set grid.x.step=10 --set grid.y.step=10");
        // The longest rays turn at 18 m, where the velocity is 2.5 times that at the ground.
        let inside = |[x, y, z]: Point| {
            (0.0..=40.0).contains(&x)
                && (0.0..=40.0).contains(&y)
                && (1.0..10.0).contains(&(z - ground(x)))
        };
        let error = rms(errors(&run, speed, inside));
        assert!(error < 0.03, "{error} on a slope of {slope}");
    }
}

fn between_wells() -> (String, impl Fn(Point) -> f64) {
    let well = |x: f64| -> Vec<Point> { (1..=16).map(|k| [x, 0.0, f64::from(k)]).collect() };
    let speed = |[_, _, z]: Point| 1000.0 + 100.0 * z;
    (arcs(&well(0.0), &well(12.0), speed, 100.0), speed)
}

/// Straight rays would be late by up to 4 % here.
#[test]
fn rays_bend_between_wells() {
    let (picks, speed) = between_wells();
    let (run, _sandbox) = inverted(picks, "crosshole", "");
    let inside = |[x, _, z]: Point| (0.0..=12.0).contains(&x) && (3.0..15.0).contains(&z);
    let error = rms(errors(&run, speed, inside));
    assert!(error < 0.005, "{error}");
}

#[test]
fn a_preset_only_fills_keys() {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", between_wells().0);
    sandbox.write("preset.toml", "preset = 'crosshole'\ndata.picks = 'picks.csv'");
    let run = sandbox.run("invert preset.toml", "preset");
    let keys = "survey = 'crosshole'
        data = { picks = 'picks.csv', shots = true, epochs = true }
        reference.fit = true
        grid.basis = 'nodes'
        raytrace = { method = 'eikonal', keep_method = true }
        invert = { prior = 'matern', robust = 'student', defects = true, passes = 20 }";
    sandbox.write("keys.toml", keys);
    let by_keys = sandbox.run("invert keys.toml", "keys");
    assert!(by_keys.built().is_empty() && by_keys.bytes("model.csv") == run.bytes("model.csv"));
}

#[test]
fn bounds_hold_with_no_node_clamped_at_them() {
    let (run, _sandbox) = inverted(
        between_wells().0,
        "crosshole",
        "--set invert.bounds=[1000,2200] --set invert.passes=4",
    );
    let speeds = run.model("velocity");
    assert!(speeds.iter().all(|speed| (1000.0..=2200.0).contains(speed)));
    assert!(median(speeds) > 1500.0 && !run.at("warnings").to_string().contains("held at a limit"));
}

#[test]
fn without_a_preset_shots_on_a_map_get_depth_from_init_and_else_a_warning() {
    let place = |n: u32| [n % 5, n / 5].map(|i| 10.0 * f64::from(i));
    let sensors: Vec<Point> = (0..25).map(place).map(|[x, y]| [x, y, -0.1 * x]).collect();
    for (gradient, dives) in [(40.0, true), (0.01, false)] {
        let speed = |[x, _, z]: Point| 500.0 + gradient * (z + 0.1 * x);
        let sandbox = Sandbox::new();
        sandbox.write("picks.csv", arcs(&sensors, &sensors, speed, gradient));
        sandbox.ok("init picks.csv");
        // The longest rays turn where the velocity has more than doubled.
        let reference = sandbox.run("invert experiment.toml", "out").model("reference_velocity");
        assert_eq!(reference.into_iter().fold(0.0, f64::max) > 1000.0, dives);
        let by_hand = "invert experiment.toml --set reference=default --set grid=default";
        let warnings = sandbox.run(by_hand, "out").at("warnings").to_string();
        assert_eq!(warnings.contains("`lithoray auto`"), dives, "{warnings}");
    }
}
