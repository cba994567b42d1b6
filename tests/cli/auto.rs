//! `lithoray auto` on earthquakes, judged by a known truth.

use std::sync::LazyLock;

use model::{Point, distance};

use crate::gradient::{EARLY, NOISE, VP_VS, survey, vp};
use crate::support::{Results, Sandbox, Table, median, mirror, relative_difference, rms};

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

fn points(table: &Table, [x, y]: [&str; 2]) -> Vec<Point> {
    let [x, y, z] = [x, y, "z"].map(|name| table.numbers(name));
    (0..z.len()).map(|row| [x[row], y[row], z[row]]).collect()
}

/// The logarithm of the velocity over the true one, at the nodes among the events.
fn misses(run: &Results, axes: [&str; 2]) -> Vec<f64> {
    let nodes = points(&run.table("model.csv"), axes).into_iter().zip(run.model("velocity"));
    let inside = |[x, y, z]: Point| x.abs().max(y.abs()) < 7.0 && (0.5..7.0).contains(&z);
    nodes.filter(|node| inside(node.0)).map(|(point, found)| (found / vp(point)).ln()).collect()
}

fn mislocation(run: &Results, axes: [&str; 2]) -> f64 {
    let found = points(&run.table("events.csv"), axes);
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
    let flags = "--set resolution.methods=[\"checkerboard\"] --set resolution.checker_size=6 \
                 --set errors.method=jackknife --set errors.folds=8 --set report.figures=false";
    let run = sandbox.run(&format!("run experiment.toml {GRID} {flags}"), "appraised");
    assert_eq!(run.model("velocity"), first.model("velocity"));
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
        [["x", "y"], ["east", "north"]].map(|axes| points(&run.table("model.csv"), axes));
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

/// Linear between the nodes of model.csv.
fn sample(axes: &[Vec<f64>; 3], values: &[f64], point: Point) -> f64 {
    let grid = model::Grid::of_nodes(axes.clone()).unwrap();
    let mut sum = 0.0;
    grid.weights_at(point, |node, weight| sum += weight * values[node]);
    sum
}

/// A survey that another program has timed and located. `just bench blind` has the others.
#[test]
fn a_blind_survey_is_recovered_and_its_errors_cover_the_truth() {
    let Some(folder) = mirror().map(|data| data.join("../blind/rough")) else { return };
    if !folder.is_dir() {
        return crate::support::skipped("no blind surveys lie beside the public data");
    }
    let (sandbox, folder) = (Sandbox::new(), folder.as_path());
    let [picks, layers] = ["picks.csv", "layers.csv"].map(|name| folder.join(name));
    sandbox.ok(&format!("init --preset auto '{}' '{}'", picks.display(), layers.display()));
    let run = sandbox.run("errors experiment.toml --set resolution.methods=[]", "out");
    let axes = ["x", "y", "z"].map(|axis| {
        let mut nodes = run.model(axis);
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        nodes
    });
    let truth = Table::read(&folder.join("truth.csv"));
    let at_truth = |values: Vec<f64>| -> Vec<f64> {
        points(&truth, ["x", "y"]).into_iter().map(|point| sample(&axes, &values, point)).collect()
    };
    let (speeds, [vp, vs]) = (run.model("velocity"), ["vp", "vs"].map(|name| truth.numbers(name)));
    let logs = at_truth(speeds.iter().map(|speed| speed.ln()).collect());
    let misses: Vec<f64> = logs.iter().zip(&vp).map(|(found, vp)| found - vp.ln()).collect();
    let ratios = at_truth(run.model("vp_vs"));
    assert!(rms(misses.clone()) <= 0.03);
    assert!(rms((0..vp.len()).map(|i| ratios[i] - vp[i] / vs[i])) <= 0.015);

    let covered = |misses: &[f64], errors: &[f64]| {
        let inside = misses.iter().zip(errors).filter(|(miss, error)| miss.abs() < 1.96 * *error);
        let fraction = inside.count() as f64 / misses.len() as f64;
        assert!((0.88..=0.98).contains(&fraction), "{fraction} are covered");
    };
    let errors =
        run.model("posterior_error").into_iter().zip(&speeds).map(|(error, speed)| error * speed);
    covered(&misses, &at_truth(errors.collect()));

    let (events, truth) = (run.table("events.csv"), Table::read(&folder.join("true_events.csv")));
    assert_eq!(events.text("event"), truth.text("event"));
    let pairs = points(&events, ["x", "y"]).into_iter().zip(points(&truth, ["x", "y"]));
    assert!(median(pairs.clone().map(|(a, b)| distance(a, b)).collect()) <= 0.115);
    let misses = (0..3).flat_map(|axis| pairs.clone().map(move |(a, b)| a[axis] - b[axis]));
    let errors = ["x_error", "y_error", "z_error"].map(|name| events.numbers(name)).concat();
    covered(&misses.collect::<Vec<_>>(), &errors);
}
