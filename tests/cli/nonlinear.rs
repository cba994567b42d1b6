//! Passes along bent rays, relocation, S waves and the reference model.

use crate::hengill::correlation_with_simulps;
use crate::support::{Results, Sandbox, correlation, median, mirror, rms};

/// Two discs of ±20 % between two wells and the ground, timed in cells a third as wide.
const DISCS: &str = r#"
[synthetic]
noise = 0.002
refine = 3
survey = { layout = "sides", sides = ["west", "east", "top"], points = 20 }
bodies = [
    { shape = "sphere", centre = [6, 6], radius = 3.5, dv_percent = -20 },
    { shape = "sphere", centre = [13, 12], radius = 3.5, dv_percent = 20 },
]
[reference]
velocity = 4.0
[grid]
x = { from = 0, to = 20, step = 1 }
z = { from = 0, to = 20, step = 1 }
[raytrace]
method = "eikonal"
"#;

/// Earthquakes that are reported 1 km from where they are, under anomalies that differ for P and S.
const DISPLACED: &str = r#"
[synthetic]
phase = "PS"
noise = 0.01
refine = 2
displace = 1.0
origin_time_error = 0.1
survey = { layout = "random", stations = 25, sources = 60, depths = [2, 9] }
bodies = [
    { shape = "gaussian", centre = [7, 8, 3], radius = 2.5, dv_percent = -20, dvs_percent = -25 },
    { shape = "gaussian", centre = [14, 13, 4], radius = 2.5, dv_percent = 20 },
]
[reference]
velocity = 4.5
gradient = 0.15
vp_vs = 1.75
[grid]
x = { from = 0, to = 20, step = 2 }
y = { from = 0, to = 20, step = 2 }
z = { from = 0, to = 12, step = 2 }
[invert]
lambda = 100
passes = 5
hypocentres = true
"#;

fn sandbox_with(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("it.toml", experiment);
    sandbox
}

fn range(values: &[f64]) -> [f64; 2] {
    values
        .iter()
        .fold([f64::MAX, f64::MIN], |[low, high], &value| [low.min(value), high.max(value)])
}

fn model_error(run: &Results) -> f64 {
    let truth = run.model("true_ds");
    rms(run.model("ds").iter().zip(&truth).map(|(found, truth)| found - truth)) / rms(truth)
}

/// The observed times less those of `column`, for the P picks that are held out.
fn held_out_misses(run: &Results, column: &str) -> Vec<f64> {
    let picks = run.table("residuals.csv");
    let (observed, times) = (picks.numbers("observed"), picks.numbers(column));
    let counts =
        |&row: &usize| picks.text("role")[row] == "held-out" && picks.text("phase")[row] == "P";
    (0..observed.len()).filter(counts).map(|row| observed[row] - times[row]).collect()
}

#[test]
fn several_passes_recover_strong_anomalies_better_than_one() {
    let sandbox = sandbox_with(DISCS);
    let once = sandbox.run("invert it.toml", "once");
    let often = sandbox.run("invert it.toml --set invert.passes=8", "often");
    let errors = [&once, &often].map(model_error);
    println!("model error after one pass and after several: {errors:.3?}");
    assert!(errors[1] < 0.7 * errors[0]);
    let objective = often.table("passes.csv").numbers("objective");
    assert!(objective.len() > 3 && objective.is_sorted_by(|before, after| after < before));
    assert_eq!(often.at("invert.lambda_rule"), "auto");

    let again = sandbox.run("invert often/experiment.toml", "again");
    assert_eq!(again.built(), [""; 0]);
    assert!(again.bytes("model.csv") == often.bytes("model.csv"));
}

#[test]
fn relative_passes_regularise_the_logarithm_of_slowness() {
    let sandbox = sandbox_with(DISCS);
    let flags = "--set invert.prior=relative --set invert.smoothing=0 --set invert.passes=3";
    let run = sandbox.run(&format!("invert it.toml --lambda 20 {flags}"), "out");
    let picks = run.table("residuals.csv");
    let [observed, predicted, sigma] =
        ["observed", "predicted", "sigma"].map(|name| picks.numbers(name));
    let misses = (0..sigma.len()).map(|row| (observed[row] - predicted[row]) / sigma[row]);
    let changes = run.model("velocity").into_iter().map(|velocity| 20.0 * (4.0 / velocity).ln());
    let objective: f64 = misses.chain(changes).map(|term| term * term).sum();
    let reported = run.table("passes.csv").numbers("objective");
    assert!((reported[reported.len() - 1] / objective - 1.0).abs() < 1e-9);
    assert!(objective < 0.1 * reported[0]);
}

#[test]
fn passes_give_the_same_bytes_with_any_threads() {
    let sandbox = sandbox_with(DISCS);
    let [one, three] = [1, 3].map(|threads| {
        let flags = format!("--threads {threads} --cache cache{threads} --lambda 300");
        sandbox
            .run(&format!("invert it.toml --set invert.passes=2 {flags}"), &format!("out{threads}"))
    });
    assert!(one.bytes("model.csv") == three.bytes("model.csv"));
}

#[test]
fn velocities_keep_within_their_bounds() {
    let sandbox = sandbox_with(DISCS);
    for passes in [1, 4] {
        let flags =
            format!("--lambda 300 --set invert.bounds=[3.6,4.3] --set invert.passes={passes}");
        let run = sandbox.run(&format!("invert it.toml {flags}"), "out");
        let [slowest, fastest] = range(&run.model("velocity"));
        assert!(
            (slowest - 3.6).abs() < 1e-9 && (fastest - 4.3).abs() < 1e-9,
            "{slowest} {fastest}"
        );
        assert!(run.at("warnings").to_string().contains("held at a limit"));
        assert!(run.number("fit.rms_after") < 0.7 * run.number("fit.rms_before"));
    }
}

#[test]
fn slowness_stays_positive_where_a_linear_step_would_not() {
    let sandbox = sandbox_with(DISCS);
    let wild = "--lambda 0.01 --set synthetic.outliers=0.02 --set synthetic.outlier_noise=1";
    let linear = sandbox.run(&format!("invert it.toml {wild}"), "linear");
    assert!(range(&linear.model("ds"))[0] < -0.25);
    let run = sandbox.run(&format!("invert it.toml {wild} --set invert.passes=2"), "out");
    assert!(run.model("velocity").iter().all(|velocity| velocity.is_finite() && *velocity > 0.0));
    assert!(run.number("fit.rms_after") <= run.number("fit.rms_before"));
}

/// Without a preset, the errors hold the noise and not the blur. So they describe the distance from
/// the answer to exact times. `rough.rs` tests the errors that cover the truth.
#[test]
fn displaced_events_come_back_and_their_errors_are_those_of_the_noise() {
    let sandbox = sandbox_with(DISPLACED);
    let run = sandbox.run("errors it.toml", "out");
    let events = run.table("events.csv");
    let missed = median(events.numbers("mislocation"));
    println!(
        "median mislocation {missed:.3} km, after moving {:.3}",
        median(events.numbers("moved"))
    );
    assert!(missed < 0.15);
    let exact = "invert it.toml --set synthetic.noise=0 --set synthetic.sigma=0.01";
    let exact = sandbox.run(exact, "exact").table("events.csv");
    let mut deviates = Vec::new();
    for axis in ["x", "y", "z"] {
        let [found, truth, error] = [axis, &format!("true_{axis}"), &format!("{axis}_error")]
            .map(|column| events.numbers(column));
        let in_errors = |target: Vec<f64>| {
            Vec::from_iter((0..found.len()).map(|i| (found[i] - target[i]).abs() / error[i]))
        };
        println!("{axis}: median miss {:.2} standard errors", median(in_errors(truth)));
        deviates.extend(in_errors(exact.numbers(axis)));
    }
    // Half of all normal deviates lie within 0.67, and the median of 180 is good to 0.06.
    let typical = median(deviates);
    assert!((typical - 0.67).abs() < 3.0 * 0.06, "{typical}");
    let [vp, vs, ratio] = ["velocity", "vs", "vp_vs"].map(|column| run.model(column));
    assert!((0..vp.len()).all(|cell| (vp[cell] / vs[cell] - ratio[cell]).abs() < 1e-12));
    for (found, truth) in [("ds", "true_ds"), ("ds_s", "true_ds_s")] {
        assert!(correlation(&run.model(found), &run.model(truth)) > 0.85, "{found}");
    }
}

#[test]
fn free_events_and_stations_take_resolution_from_the_cells() {
    let sandbox = sandbox_with(DISPLACED);
    let [fixed, events, both] = [[false; 2], [true, false], [true; 2]].map(|[events, stations]| {
        let flags = format!("--set invert.hypocentres={events} --set invert.station_terms={stations}");
        let line = format!("resolution it.toml --set invert.passes=1 --set synthetic.phase=P --set synthetic.bodies=[] {flags}");
        sandbox.run(&line, "out").model("resolution").iter().sum::<f64>()
    });
    assert!(both < events - 1.0 && events < fixed - 1.0, "traces of R: {fixed} {events} {both}");
}

/// Picks in a uniform 5 km/s, from events that are reported at the first place and lie at the second.
fn uniform_picks(
    events: &[[[f64; 3]; 2]],
    stations: &[[f64; 3]],
    delay: impl Fn(usize, usize) -> f64,
) -> String {
    let mut text =
        "event,station,source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time\n"
            .to_owned();
    for (i, &[[x, y, z], truly]) in events.iter().enumerate() {
        for (j, &station @ [u, v, w]) in stations.iter().enumerate() {
            let time = model::distance(truly, station) / 5.0 + delay(i, j);
            text += &format!("E{i},S{j},{x},{y},{z},{u},{v},{w},{time}\n");
        }
    }
    text
}

fn ring(count: u32, radius: f64, depth: f64) -> Vec<[f64; 3]> {
    let angles = (0..count).map(|i| std::f64::consts::TAU * f64::from(i) / f64::from(count));
    angles.map(|angle| [radius * angle.cos(), radius * angle.sin(), depth]).collect()
}

const KNOWN_VELOCITY: &str = r#"
data = { picks = "picks.csv", sigma = 0.001 }
reference = { velocity = 5.0 }
invert = { lambda = 1e9, passes = 8, hypocentres = true, hypocentre_damping = 0.001 }
"#;

#[test]
fn late_origins_and_slow_stations_get_positive_terms_and_shots_stay() {
    let sandbox = sandbox_with(KNOWN_VELOCITY);
    let stations = [ring(7, 12.0, 0.0), ring(3, 3.0, -0.5)].concat();
    let mut events: Vec<_> = ring(5, 5.0, 4.0).into_iter().map(|place| [place; 2]).collect();
    events[3][0] = [-3.0, -2.0, 5.0];
    let delay = |event, station| 0.2 * f64::from(event == 3) + 0.05 * f64::from(station == 2);
    sandbox.write("picks.csv", uniform_picks(&events, &stations, delay));
    let flags = "--set invert.station_terms=true --set invert.station_damping=0.001";
    let run =
        sandbox.run(&format!("invert it.toml {flags} --set data.shots=[\"E0\",\"E1\"]"), "out");

    let (found, terms) = (run.table("events.csv"), run.table("station_terms.csv"));
    assert_eq!(found.text("event"), ["E2", "E3", "E4"]);
    let place = ["x", "y", "z"].map(|axis| found.numbers(axis)[1]);
    assert!(model::distance(place, events[3][1]) < 1e-3, "{place:?}");
    for (row, shift) in found.numbers("time_shift").into_iter().enumerate() {
        assert!((shift - delay(row + 2, 0)).abs() < 1e-4, "{shift}");
    }
    for (station, term) in terms.numbers("delay").into_iter().enumerate() {
        assert!((term - delay(0, station)).abs() < 1e-4, "{term}");
    }
}

#[test]
fn a_shallow_event_seen_from_afar_stays_below_ground_and_is_flagged() {
    let sandbox = sandbox_with(KNOWN_VELOCITY);
    let stations = [ring(7, 25.0, 0.0), ring(5, 60.0, 0.0)].concat();
    let events = [[[1.0, 2.0, 0.3]; 2], [[-2.0, 0.0, 8.0]; 2]];
    sandbox.write(
        "picks.csv",
        uniform_picks(
            &events,
            &stations,
            |event, station| {
                if event == 0 && station < 7 { -0.01 } else { 0.0 }
            },
        ),
    );
    for passes in [1, 8] {
        let run = sandbox.run(&format!("invert it.toml --set invert.passes={passes}"), "out");
        let found = run.table("events.csv");
        assert_eq!(found.numbers("held_at_ground"), [1.0, 0.0]);
        assert!(found.numbers("z")[0] == 0.0 && (found.numbers("z")[1] - 8.0).abs() < 1e-3);
        assert!(found.numbers("rms")[0] < 0.006);
        assert!(run.at("warnings").to_string().contains("above the ground"));
    }
}

#[test]
fn an_earlier_run_is_the_reference_of_another_grid() {
    let sandbox = sandbox_with(DISCS);
    let first = sandbox.run("invert it.toml --lambda 300 --set invert.passes=3", "first");
    let picks = first.table("residuals.csv");
    let (ends, _) = DISCS.split_once("bodies").unwrap();
    let (_, grid) = DISCS.split_once("velocity = 4.0").unwrap();
    sandbox.write("next.toml", format!("{ends}[reference]\nfile = \"first\"{grid}"));
    let next = sandbox.run("invert next.toml --lambda 300", "next");
    assert_eq!(next.table("residuals.csv").numbers("reference"), picks.numbers("predicted"));
    let (before, after) = (first.model("velocity"), next.model("reference_velocity"));
    assert!(before.iter().zip(after).all(|(before, after)| (before - after).abs() < 1e-12));

    let coarse = sandbox.run("invert next.toml --lambda 300 --set grid.x.step=4", "coarse");
    let times = coarse.table("residuals.csv").numbers("reference");
    assert!(rms(times.iter().zip(picks.numbers("predicted")).map(|(a, b)| a / b - 1.0)) < 1e-3);
    let refusal = sandbox.refused("invert next.toml --set synthetic.phase=S");
    assert!(
        refusal.contains("model.bin") && refusal.contains("holds no S velocities"),
        "{refusal}"
    );
}

#[test]
fn koenigsee_predicts_held_out_picks_as_well_as_pygimli() {
    // What tests/peers/bench_koenigsee.py finds for pyGIMLi 1.6.1 on this split.
    const PYGIMLI: f64 = 0.764e-3;
    let Some(sandbox) = Sandbox::with_pipeline("koenigsee") else { return };
    let run = sandbox.run("invert koenigsee.toml", "out");
    println!("held out: {:.3} ms", 1e3 * run.number("fit.rms_held_out"));
    assert!(run.number("fit.rms_held_out") < PYGIMLI);
    assert_eq!(run.at("warnings").to_string(), "[]");
}

#[test]
fn a_bare_sgt_file_gives_a_section_that_is_slow_on_top() {
    let Some(mirror) = mirror() else { return };
    for (file, most_rms) in
        [("koenigsee/koenigsee.sgt", 0.8e-3), ("refrapy/field_example_01.sgt", 1.5e-3)]
    {
        let sandbox = sandbox_with(&format!("data.picks = '{}'", mirror.join(file).display()));
        let run = sandbox.run("invert it.toml", "out");
        assert!(run.number("fit.rms_after") < most_rms, "{file}");
        let [velocity, z, hits] = ["velocity", "z", "hits"].map(|column| run.model(column));
        let [slowest, fastest] = range(&velocity);
        assert!(slowest > 100.0 && fastest < 7000.0, "{file}: {slowest} to {fastest}");
        let seen = || (0..hits.len()).filter(|&cell| hits[cell] > 0.0);
        let [velocity, z] =
            [velocity, z].map(|all| seen().map(|cell| all[cell]).collect::<Vec<_>>());
        assert!(correlation(&velocity, &z) > 0.7, "{file}");
    }
}

/// The pipeline's settings were chosen on the split of seed 1, so another judges them. VELEST was
/// fitted to the held-out picks too.
#[test]
fn hengill_with_all_unknowns_beats_velest_on_an_unused_split() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill-joint") else { return };
    let line = "invert hengill-joint.toml --set seed=11";
    let run = sandbox.run(line, "out");
    let velest = "--set data.station_delays=true --set invert.passes=1 --set invert.iterations=1";
    let velest = sandbox.run(&format!("{line} {velest}"), "velest");
    let [ours, theirs] =
        [held_out_misses(&run, "predicted"), held_out_misses(&velest, "reference")].map(rms);
    println!("held-out P: {ours:.4} s, VELEST {theirs:.4} s");
    assert!(ours < theirs && ours < 0.030);
    // The settings were chosen with SIMULPS in view, so this only guards the shipped example.
    // `docs.rs` compares the untuned `auto` with it.
    let agreement = [2, 4].map(|depth| correlation_with_simulps(&run, depth));
    println!("correlation with SIMULPS at 2 and 4 km: {agreement:.3?}");
    assert!(agreement.iter().all(|&value| value >= 0.7));
    let [least, most] = range(&run.model("vp_vs"));
    assert!(1.4 < least && most < 2.3, "Vp/Vs from {least} to {most}");
    assert!(median(run.table("events.csv").numbers("moved")) < 1.0);
}

#[test]
#[ignore = "runs the joint inversion ten times"]
fn hengill_beats_velest_over_ten_splits() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill-joint") else { return };
    let split = |seed| {
        let run = sandbox.run(&format!("invert hengill-joint.toml --set seed={seed}"), "out");
        let misses = held_out_misses(&run, "predicted");
        let agreement = [2, 4].map(|depth| correlation_with_simulps(&run, depth));
        println!("seed {seed}: {:.4} s, correlations {agreement:.3?}", rms(misses.clone()));
        misses
    };
    let pooled = rms((1..=10).flat_map(split));
    println!("all splits: {pooled:.4} s");
    assert!(pooled < 0.030);
}

#[test]
fn hengill_times_are_the_same_by_either_tracer_and_s_runs_alone() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill") else { return };
    let [layered, bent] = ["layered", "eikonal --set raytrace.spacing=0.5"].map(|method| {
        let line = format!("invert hengill.toml --set data.phase=S --set raytrace.method={method}");
        sandbox.run(&line, &method[..7])
    });
    let [exact, found] =
        [&layered, &bent].map(|run| run.table("residuals.csv").numbers("reference"));
    let error = rms(exact.iter().zip(found).map(|(exact, found)| exact - found));
    println!("eikonal against layered S times: {:.3} ms RMS", 1e3 * error);
    assert!(error < 5e-3);
    assert!((layered.number("fit.rms_before") - 0.198).abs() < 0.002);
    assert!(layered.number("fit.rms_after") < 0.5 * layered.number("fit.rms_before"));
    assert_eq!(layered.model("reference_velocity")[0], 1.63);
}
