//! `lithoray auto` on earthquakes, judged by a known truth.

use std::sync::LazyLock;

use model::{Point, distance};

use crate::gradient::{EARLY, NOISE, VP_VS, survey, vp};
use crate::support::{Results, Sandbox, median, relative_difference, rms};

/// Coarser than the default, which these few picks do not need.
const GRID: &str = "--set grid.x.step=3 --set grid.y.step=3 --set grid.z.step=1.5";
const QUICK: &str = "--set resolution.methods=[] --set errors.method=none";

/// One run, whose cache the tests use in turn.
static FIRST: LazyLock<(Sandbox, Results)> = LazyLock::new(|| {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", survey(1.0).1);
    let run = sandbox.run(&format!("auto picks.csv {GRID}"), "first");
    (sandbox, run)
});

/// The logarithm of the velocity over the true one, at the nodes among the events.
fn misses(run: &Results, axes: [&str; 2]) -> Vec<f64> {
    let nodes = run.table("model.csv").points(axes).into_iter().zip(run.model("velocity"));
    let inside = |[x, y, z]: Point| x.abs().max(y.abs()) < 7.0 && (0.5..7.0).contains(&z);
    nodes.filter(|node| inside(node.0)).map(|(point, found)| (found / vp(point)).ln()).collect()
}

fn mislocation(run: &Results, axes: [&str; 2]) -> f64 {
    let found = run.table("events.csv").points(axes);
    median(
        found.into_iter().zip(survey(1.0).0).map(|(found, truth)| distance(found, truth)).collect(),
    )
}

/// No 1-D model comes nearer than 2.6 % to this truth, and the catalogue is 1.1 km off.
#[track_caller]
fn assert_near_the_truth(run: &Results, axes: [&str; 2]) {
    let (error, missed) = (rms(misses(run, axes)), mislocation(run, axes));
    assert!(error < 0.5 * 0.026 && missed < 0.2, "Vp is off by {error}, the events by {missed}");
}

#[test]
fn picks_alone_give_the_velocities_the_events_and_the_noise() {
    let (sandbox, run) = &*FIRST;
    assert!(sandbox.read("experiment.toml").contains("preset = \"earthquakes\""));
    assert_eq!(run.at("warnings").to_string(), "[]");
    assert_near_the_truth(run, ["x", "y"]);
    assert!((median(run.model("vp_vs")) - VP_VS).abs() < 0.02);
    // A deviation from 576 picks is good to 3 %, and outliers that are small count as noise.
    for (phase, noise) in [("P", NOISE), ("S", VP_VS * NOISE)] {
        let found = run.number(&format!("prior.noise.{phase}"));
        assert!((found / noise - 1.0).abs() < 0.15, "{found} for {phase}");
    }
    let profile = run.table("profile.csv");
    for (z, found) in profile.numbers("z").into_iter().zip(profile.numbers("vp")) {
        assert!(!(1.0..7.0).contains(&z) || (found / vp([0.0, 0.0, z]) - 1.0).abs() < 0.05);
    }
}

#[test]
fn anomalies_count_from_the_profile_which_is_the_mean_of_the_model() {
    let (run, profile) = (&FIRST.1, FIRST.1.table("profile.csv"));
    let [z, velocity, dv, resolved] =
        ["z", "velocity", "dv_percent", "resolved"].map(|name| run.model(name));
    for (depth, vp) in profile.numbers("z").into_iter().zip(profile.numbers("vp")) {
        let level = || (0..z.len()).filter(|&node| z[node] == depth);
        assert!(level().count() > 0);
        assert!(level().all(|node| (100.0 * (velocity[node] / vp - 1.0) - dv[node]).abs() < 1e-3));
        let shown =
            Vec::from_iter(level().filter(|&node| resolved[node] == 1.0).map(|node| dv[node]));
        assert!(shown.len() < 20 || (shown.iter().sum::<f64>() / shown.len() as f64).abs() < 0.5);
    }
}

#[test]
fn no_colour_scale_spans_less_than_two_errors_on_each_side() {
    let (run, page) = (&FIRST.1, FIRST.0.read("first/report.html"));
    let data = page.split('>').find(|part| part.contains("\"palettes\"")).unwrap();
    let data = serde_json::Deserializer::from_str(data).into_iter::<serde_json::Value>().next();
    let fields = data.unwrap().unwrap()["fields"].take();
    let is_read = Vec::from_iter(
        run.model("resolved").into_iter().zip(run.model("resolved_s")).map(|(p, s)| p * s),
    );
    for (name, error) in [("vp_vs", "vp_vs_error"), ("dv_percent", "dv_error_percent")] {
        let field = fields.as_array().unwrap().iter().find(|field| field["name"] == name).unwrap();
        let errors = run.model(error).into_iter().zip(&is_read).filter(|own| *own.1 == 1.0);
        let span = field["ends"][1].as_f64().unwrap() - field["ends"][0].as_f64().unwrap();
        assert!(span > 3.99 * median(errors.map(|own| own.0).collect()), "{name}");
    }
}

#[test]
fn events_get_their_new_origin_times_as_dates() {
    let events = FIRST.1.table("events.csv");
    for (i, (date, shift)) in
        events.text("origin_time").iter().zip(events.numbers("time_shift")).enumerate()
    {
        let second = date.strip_prefix(&format!("2021-03-04T05:{i:02}:")).expect(date);
        let second: f64 = second.strip_suffix('Z').unwrap().parse().unwrap();
        assert!((second - 30.0 - shift).abs() < 1e-6);
    }
    assert!((median(events.numbers("time_shift")) - EARLY).abs() < 3.0 * NOISE);
}

#[test]
fn the_settings_that_a_run_leaves_repeat_it_and_auto_replaces_no_experiment() {
    let (sandbox, first) = &*FIRST;
    let again = sandbox.run("run first/experiment.toml --set report.figures=false", "again");
    assert!(again.bytes("model.csv") == first.bytes("model.csv"));

    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", survey(1.0).1);
    sandbox.write("experiment.toml", "# mine");
    assert!(sandbox.refused("auto picks.csv").contains("experiment.toml"));
    assert_eq!(sandbox.read("experiment.toml"), "# mine");
}

#[test]
fn lambda_tightens_the_estimated_prior_and_sweep_varies_it() {
    let (sandbox, first) = &*FIRST;
    let tight = sandbox.run(&format!("invert experiment.toml {GRID} --lambda 4"), "tight");
    assert_eq!(tight.at("prior"), first.at("prior"));
    assert!(rms(tight.model("dv_percent")) < rms(first.model("dv_percent")));
    assert!(tight.number("fit.median_after") > first.number("fit.median_after"));

    let curve = sandbox.run(&format!("sweep experiment.toml {GRID}"), "sweep").table("sweep.csv");
    let (lambdas, chi2) = (curve.numbers("lambda"), curve.numbers("chi2"));
    assert!(
        lambdas.iter().any(|&lambda| lambda < 0.5) && lambdas.iter().any(|&lambda| lambda > 2.0)
    );
    assert!((1..chi2.len()).all(|i| (chi2[i] > chi2[i - 1]) == (lambdas[i] > lambdas[i - 1])));
}

#[test]
fn checkerboards_and_the_jackknife_work_under_a_preset() {
    let (sandbox, first) = &*FIRST;
    let flags = "--set resolution.methods=[\"checkerboard\"] --set resolution.checker_size=[6,6,4.5] \
                 --set errors.method=jackknife --set errors.folds=8 --set report.figures=false";
    let run = sandbox.run(&format!("run experiment.toml {GRID} {flags}"), "appraised");
    assert_eq!(run.model("velocity"), first.model("velocity"));
    assert_eq!(run.model("resolved"), first.model("resolved"));
    // The jackknife sees the noise, and the posterior the blur as well.
    let [noise, whole] = ["std_error", "posterior_error"].map(|name| median(run.model(name)));
    assert!(0.0 < noise && noise < whole, "{noise} and {whole}");
    let [given, back] = ["checkerboard_input", "checkerboard_output"].map(|name| run.model(name));
    let agreement = |wanted: f64| {
        let resolved = first.model("resolved");
        let cells = || (0..given.len()).filter(|&cell| resolved[cell] == wanted);
        cells().map(|j| given[j] * back[j]).sum::<f64>()
            / cells().map(|j| given[j].powi(2)).sum::<f64>()
    };
    assert!(
        agreement(1.0) > 3.0 * agreement(0.0).abs(),
        "{} and {}",
        agreement(1.0),
        agreement(0.0)
    );
}

#[test]
fn a_rotated_grid_gives_the_same_earth() {
    let line = format!("invert experiment.toml {GRID} --set grid.rotation=30");
    let run = FIRST.0.run(&line, "rotated");
    assert_near_the_truth(&run, ["east", "north"]);
    let [on_axes, on_map] =
        [["x", "y"], ["east", "north"]].map(|axes| run.table("model.csv").points(axes));
    let next = on_axes.iter().position(|node| node[1] > on_axes[0][1]).unwrap();
    let [east, north] = [0, 1].map(|axis| on_map[next][axis] - on_map[0][axis]);
    assert!((east.atan2(north).to_degrees() - 30.0).abs() < 1e-6);
}

#[test]
fn a_survey_five_times_as_large_gives_the_same_velocities() {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", survey(5.0).1);
    let grid = "--set grid.x.step=15 --set grid.y.step=15 --set grid.z.step=7.5";
    sandbox.ok("init --preset auto picks.csv");
    let run = sandbox.run(&format!("invert experiment.toml {grid} {QUICK}"), "out");
    assert!(relative_difference(&run.model("velocity"), &FIRST.1.model("velocity")) < 0.002);
}
