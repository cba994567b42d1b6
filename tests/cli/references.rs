//! Starting from a 3-D model or an earlier run.

use std::fmt::Write;

use crate::support::{Results, Sandbox, checkout};

/// Four stations and an event about 64° N, 21.25° W.
fn sandbox(model: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut picks = String::from(
        "event_lat,event_lon,event_depth,station_lat,station_lon,station_elevation,time\n",
    );
    for (lat, lon) in [(64.1, -21.4), (63.9, -21.4), (64.1, -21.1), (63.9, -21.1)] {
        writeln!(picks, "64,-21.25,6,{lat},{lon},0,2.7").unwrap();
    }
    sandbox.write("picks.csv", picks);
    let samples = checkout().join("crates/formats/samples");
    sandbox.write("model", std::fs::read(samples.join(model)).unwrap());
    sandbox
}

/// Vp of the samples, whose logarithm is trilinear, at a place in units of their nodes.
fn sampled([u, v, w]: [f64; 3]) -> f64 {
    let hat = |at: f64, node: u8| (1.0 - (at - f64::from(node)).abs()).max(0.0);
    let part = |node: u8| {
        let [i, j, k] = [node % 3, node / 3 % 2, node / 6];
        let vp = 5.0 + 0.1 * f64::from(i) + 0.2 * f64::from(j) + f64::from(k);
        hat(u, i) * hat(v, j) * hat(w, k) * vp.ln()
    };
    (0..12).map(part).sum::<f64>().exp()
}

const GRID: &str =
    "--lambda 10 --set grid.x=[-8,-2,3,8] --set grid.y=[-12,0,12] --set grid.z=[0,3,7]";

#[track_caller]
fn assert_reference(run: &Results, axes: [&str; 2], node: impl Fn(f64, f64) -> [f64; 2]) {
    let [a, b, z, found] =
        [axes[0], axes[1], "z", "reference_velocity"].map(|name| run.model(name));
    for cell in 0..z.len() {
        let [u, v] = node(a[cell], b[cell]);
        let expected = sampled([u, v, (z[cell] + 1.0) / 21.0]);
        assert!((found[cell] / expected - 1.0).abs() < 1e-4, "{} for {expected}", found[cell]);
    }
}

#[test]
fn a_model_on_the_globe_stands_at_its_place_under_any_grid() {
    for (model, rotation) in [("emc4.nc", 0), ("volume.csv", 30)] {
        let sandbox = sandbox(model);
        sandbox.ok("init picks.csv model");
        let line = format!("invert experiment.toml {GRID} --set grid.rotation={rotation}");
        let node = |lon: f64, lat: f64| [(lon + 21.5) / 0.25, (lat - 63.75) / 0.5];
        assert_reference(&sandbox.run(&line, "out"), ["lon", "lat"], node);
    }
}

#[test]
fn the_model_of_simulps_needs_its_origin_and_has_its_x_to_the_west() {
    let sandbox = sandbox("simulps.mod");
    sandbox.ok("init picks.csv model");
    assert!(sandbox.refused("invert experiment.toml").contains("grid.origin"));
    let line = format!("invert experiment.toml {GRID} --set grid.origin={{lat=64,lon=-21.25}}");
    let node = |x: f64, y: f64| [1.0 + x / if x < 0.0 { 150.0 } else { 100.0 }, 0.5 + y / 200.0];
    assert_reference(&sandbox.run(&line, "out"), ["x", "y"], node);
}

#[test]
fn a_preset_starts_from_a_3d_model() {
    let sandbox = Sandbox::new();
    let mut model = String::from("x,y,z,vp\n");
    for node in 0..27 {
        let [x, y, z] = [node % 3, node / 3 % 3, node / 9].map(f64::from);
        let at = [15.0 * (x - 1.0), 15.0 * (y - 1.0), 6.0 * z - 1.0];
        writeln!(model, "{},{},{},{}", at[0], at[1], at[2], 4.6 + 0.05 * x + 0.7 * z).unwrap();
    }
    sandbox.write("model.csv", model);
    sandbox.write("picks.csv", crate::gradient::survey(1.0).1);
    sandbox.ok("init --preset auto picks.csv model.csv");
    let flags = "--set grid.x.step=5 --set grid.y.step=5 --set grid.z.step=2 --set invert.passes=3";
    let run = sandbox.run(&format!("invert experiment.toml {flags}"), "out");
    assert!(run.number("fit.median_after") < 2.0 * crate::gradient::NOISE, "{}", run.at("fit"));
}

/// A line in UTM that is 5 cm off straight, without the picks of its first `lost` points.
fn line(lost: usize) -> String {
    let mut text = String::from(
        "source_x_m,source_y_m,source_z_m,receiver_x_m,receiver_y_m,receiver_z_m,time_s\n",
    );
    let point = |n: usize| [5e5 + 4.0 * n as f64, 6e6 + 3.0 * n as f64 + 0.05 * (n % 2) as f64];
    for (shot, geophone) in
        [2, 5, 9].into_iter().flat_map(|shot| (lost..10).map(move |n| (shot, n)))
    {
        let ([x, y], [u, v]) = (point(shot), point(geophone));
        let time =
            (0.1 * (x - u).hypot(y - v)).asinh() / 50.0 * (1.0 + 0.01 * (shot + geophone) as f64);
        writeln!(text, "{x},{y},0,{u},{v},0,{time}").unwrap();
    }
    text
}

#[test]
fn an_earlier_run_serves_other_picks_of_its_line_and_is_no_measure_of_change() {
    let sandbox = Sandbox::new();
    sandbox.write("all.csv", line(0));
    sandbox.write("fewer.csv", line(1));
    sandbox.write("e.toml", "data.picks = 'all.csv'\ndata.units = { length = 'm', time = 's' }");
    let first = sandbox.run("invert e.toml --lambda 10 --set invert.passes=3", "first");
    let changes = "--set data.picks=fewer.csv --set reference.file=first --set invert.passes=1";
    let later = sandbox.run(&format!("invert e.toml --lambda 10 {changes}"), "later");
    assert!(later.at("warnings").to_string().contains("no measure of a change"));
    // Its x = 0 lies 5 m on, and yet each ray finds the same ground.
    let times = |run: &Results, column| run.table("residuals.csv").numbers(column);
    let kept = times(&first, "predicted").into_iter().enumerate().filter(|(row, _)| row % 9 != 0);
    for ((_, before), after) in kept.zip(times(&later, "reference")) {
        assert!((after / before - 1.0).abs() < 0.01, "{before} and {after}");
    }
}
