//! The check of physics, and what `auto` takes a survey for: the samples of `tests/faults`, with their right values.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use crate::support::{Results, Sandbox, median, relative_difference};

/// Drafts the experiment of `auto`, and imports it with these flags.
fn imported(sandbox: &Sandbox, files: &str, flags: &str) -> (Results, toml::Table) {
    sandbox.ok(&format!("init --force --preset auto {files}"));
    let run = sandbox.run(&format!("import experiment.toml {flags}"), "out");
    (run, sandbox.read("out/experiment.toml").parse().unwrap())
}

/// Asserts that a file holds so many paths of surface waves, with this median velocity in km/s.
#[track_caller]
fn assert_paths(sandbox: &Sandbox, (file, flags): (&str, &str), count: f64, velocity: f64) {
    let (run, settings) = imported(sandbox, file, flags);
    assert_eq!(settings["preset"].as_str(), Some("surface-waves"));
    assert_eq!(run.number("data.picks_used"), count);
    let found = settings["reference"]["velocity"].as_float().unwrap();
    assert!((found - velocity).abs() < 0.01, "{found} km/s in {file}");
}

#[test]
fn layers_in_metres_are_those_in_kilometres() {
    let sandbox = Sandbox::with_fault("layer-tops-in-metres");
    let run = sandbox.run("invert experiment.toml", "metres");
    assert!(run.at("warnings").to_string().contains("they are in metres"));
    let velocities = |table: &str| {
        sandbox.write("l.csv", format!("top,vp\n{table}"));
        sandbox.run("invert experiment.toml", "other").model("velocity")
    };
    let speeds = sandbox.read("l.csv");
    let rows = speeds.lines().skip(1).map(|line| {
        let cells = Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
        [cells[0], cells[1]]
    });
    for [of_top, of_velocity] in [[1e-3, 1.0], [1.0, 1e3]] {
        let row = |[top, vp]: [f64; 2]| format!("{},{}\n", top * of_top, vp * of_velocity);
        let found = velocities(&rows.clone().map(row).collect::<String>());
        assert!(relative_difference(&found, &run.model("velocity")) < 1e-9);
    }
}

#[test]
fn arrivals_in_local_time_fit_to_their_noise() {
    let sandbox = Sandbox::with_fault("local-time-called-milliseconds");
    let run = sandbox.run("invert experiment.toml", "run");
    let warnings = run.at("warnings").to_string();
    assert!(warnings.contains("close to 3600 s") && !warnings.contains("milliseconds"));
    assert!(run.number("fit.rms_before") < 1.5 * 0.02);
}

#[test]
fn velocities_in_settings_carry_their_unit_or_take_the_only_possible_one() {
    let sandbox = Sandbox::with_fault("guide-units");
    for (bounds, refractor, warnings) in [
        ("[300,5000]", "1500", 2),
        ("'[\"300 m/s\",\"5000m/s\"]'", "'1.5 km/s'", 0),
        ("[0.3,5]", "1.5", 0),
    ] {
        let flags = format!("--set invert.bounds={bounds} --set report.refractor={refractor}");
        let (run, settings) = imported(&sandbox, "line.csv", &flags);
        assert_eq!(settings["invert"]["bounds"], vec![0.3, 5.0].into());
        assert_eq!(settings["report"]["refractor"], 1.5.into());
        assert_eq!(run.at("warnings").as_array().unwrap().len(), warnings);
    }
    for (bounds, words) in [
        ("[30,50]", "would be 30 to 50 m/ms"),
        ("'[\"3 m/s\",\"5 m/s\"]'", "but the waves travel at"),
        ("'[300,\"5 km/s\"]'", "the same unit"),
        ("'[\"3 knots\",\"5 knots\"]'", "a velocity such as"),
    ] {
        let said = sandbox.refused(&format!("import experiment.toml --set invert.bounds={bounds}"));
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn heights_in_a_column_z_are_told_from_depths_in_a_gradient_with_noise() {
    for true_sign in [-1.0, 1.0] {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut place = |half: f64, depths: std::ops::Range<f64>| {
            [-half..half, -half..half, depths].map(|range| random.random_range(range))
        };
        let stations = Vec::from_iter((0..16).map(|_| place(14.0, 0.0..0.6)));
        let events = Vec::from_iter((0..60).map(|_| place(10.0, 2.0..10.0)));
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let mut picks = String::from("sx,sy,sz,rx,ry,rz,time\n");
        for event in events {
            let [a, b, c] = event.map(|at| at + 0.3 * normal());
            for &[x, y, z] in &stations {
                let length = model::distance(event, [x, y, true_sign * z]);
                let speeds = (4.5 + 0.15 * event[2]) * (4.5 + 0.15 * true_sign * z);
                let time = (1.0 + (0.15 * length).powi(2) / (2.0 * speeds)).acosh() / 0.15;
                writeln!(picks, "{a},{b},{c},{x},{y},{z},{}", time + 0.02 * normal()).unwrap();
            }
        }
        let sandbox = Sandbox::new();
        sandbox.write("picks.csv", picks);
        let warnings = imported(&sandbox, "picks.csv", "").0.at("warnings").to_string();
        assert!(warnings.contains("below sea level") && warnings.contains("height"), "{warnings}");
        assert_eq!(warnings.contains("so it is taken as one"), true_sign < 0.0, "{warnings}");
    }
}

#[test]
fn surface_waves_in_metres_per_second_are_read_with_or_without_a_header() {
    let sandbox = Sandbox::with_fault("surface-velocity-in-m-per-s");
    sandbox
        .write("bare.txt", sandbox.read("named.csv").split_once('\n').unwrap().1.replace(',', " "));
    assert_paths(&sandbox, ("named.csv", ""), 91.0, 3.2);
    assert_paths(&sandbox, ("bare.txt", ""), 91.0, 3.2);
}

#[test]
fn paths_between_stations_with_heights_are_surface_waves() {
    let sandbox = Sandbox::with_fault("surfatt-table-taken-as-earthquakes");
    assert_paths(&sandbox, ("paths.csv", "--set data.period=5"), 91.0, 2.9);
    assert_paths(&sandbox, ("paths.csv", "--set data.period=10"), 91.0, 3.2);
    let with_times = |change: fn(f64) -> f64| {
        let changed = |line: &str| {
            let (time, rest) = line.split_once(',').unwrap();
            format!(
                "{},{rest}\n",
                time.parse().map_or(time.into(), |time| change(time).to_string())
            )
        };
        sandbox
            .write("other.csv", sandbox.read("paths.csv").lines().map(changed).collect::<String>());
    };
    with_times(|_| 1.0);
    assert_paths(&sandbox, ("other.csv", "--set data.period=10"), 91.0, 3.2);
    with_times(|time| 1.2 * time);
    assert!(sandbox.refused("init --force --preset auto other.csv").contains("disagree by 20 %"));
}

#[test]
fn a_comment_that_lists_periods_needs_no_whole_header() {
    let sandbox = Sandbox::with_fault("period-columns");
    let (full, flag) = (sandbox.read("full.dat"), "--set data.period=12");
    let velocity =
        imported(&sandbox, "full.dat", flag).1["reference"]["velocity"].as_float().unwrap();
    let header = full.lines().nth(1).unwrap();
    for other in ["# lat1 lon1 lat2 lon2 ttime ttime ttime ...", ""] {
        sandbox.write("other.dat", full.replace(header, other));
        assert_paths(&sandbox, ("other.dat", flag), 45.0, velocity);
    }
}

#[test]
fn local_times_are_no_teleseisms() {
    let sandbox = Sandbox::with_fault("local-picks-taken-as-teleseisms");
    let said = sandbox.refused("auto earthq.dat station.txt");
    assert!(said.contains("the signs of latitude and longitude are flipped"), "{said}");
}

#[test]
fn separate_lines_are_refused_and_parts_of_one_are_joined() {
    let sandbox = Sandbox::with_fault("separate-lines-merged");
    assert!(sandbox.refused("auto a.csv b.csv").contains("a.csv and b.csv disagree by"));
    let line = sandbox.read("a.csv");
    let (header, rows) = line.split_once('\n').unwrap();
    for (name, shots) in
        [("odd.csv", ['1', '3', '5', '7', '9']), ("even.csv", ['0', '2', '4', '6', '8'])]
    {
        let own = Vec::from_iter(rows.lines().filter(|row| row.starts_with(shots)));
        sandbox.write(name, format!("{header}\n{}", own.join("\n")));
    }
    assert_eq!(imported(&sandbox, "odd.csv even.csv", "").0.number("data.picks_used"), 207.0);
}

#[test]
fn regional_events_are_relocated_alone_and_with_no_advice_to_use_auto() {
    let sandbox = Sandbox::with_fault("false-refraction-warning");
    assert_eq!(imported(&sandbox, "picks.csv", "").0.at("warnings").to_string(), "[]");
    let flags = "--set invert.velocities=false --set invert.passes=2 --set raytrace.spacing=12";
    let run = sandbox.run(&format!("invert experiment.toml {flags}"), "run");
    assert!(run.model("dv_percent").iter().all(|&change| change == 0.0));
    assert!(median(run.table("events.csv").numbers("moved")) > 0.0);
    assert!(run.number("fit.median_after") < run.number("fit.median_before"));
}

#[test]
fn the_results_of_a_run_are_no_input_of_the_next() {
    let sandbox = Sandbox::with_fault("auto-star-twice");
    sandbox.ok("init --preset auto picks.csv");
    let first = sandbox.read("experiment.toml");
    sandbox.ok("import experiment.toml");
    sandbox.ok("init --force --preset auto experiment.toml out picks.csv");
    assert_eq!(sandbox.read("experiment.toml"), first);
}
