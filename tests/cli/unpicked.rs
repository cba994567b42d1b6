//! Relocation of events that have differential times and no picks, from GrowClust's files.

use nalgebra::Vector3;

use crate::support::{Results, Sandbox, Table, median};

const FILES: &str = "stlist.txt xcordata.txt vzmodel.txt";
const QUICK: &str = "--set report.figures=false --set resolution.methods=[]";

/// The median distance in m of the events from their true places, relative to each other, and the fraction of
/// their coordinates that 1.96 relative errors cover.
fn judged(sandbox: &Sandbox, run: &Results) -> (f64, f64) {
    let (found, truth) = (run.table("events.csv"), Table::read(&sandbox.path("truth.csv")));
    assert_eq!(found.text("event"), truth.text("event"));
    let places = |table: &Table| {
        let in_km = |[lon, lat, z]: [f64; 3]| Vector3::new(79.7 * lon, 111.2 * lat, z);
        Vec::from_iter(table.points(["lon", "lat"]).into_iter().map(in_km))
    };
    let misses = Vec::from_iter(places(&found).iter().zip(places(&truth)).map(|(a, b)| a - b));
    let mean = misses.iter().sum::<Vector3<f64>>() / misses.len() as f64;
    let covered = ["x", "y", "z"].into_iter().enumerate().map(|(axis, name)| {
        let errors = found.numbers(&format!("{name}_relative_error"));
        misses
            .iter()
            .zip(errors)
            .filter(|(miss, error)| (*miss - mean)[axis].abs() < 1.96 * error)
            .count()
    });
    let miss = median(misses.iter().map(|miss| 1e3 * (miss - mean).norm()).collect());
    (miss, covered.sum::<usize>() as f64 / (3 * misses.len()) as f64)
}

#[test]
fn a_cluster_is_relocated_to_metres_from_times_of_either_order() {
    let sandbox = Sandbox::with_fault("growclust-files-refused");
    let reversed = |line: &str| match Vec::from_iter(line.split_whitespace())[..] {
        ["#", first, second, correction] => format!("# {second} {first} {correction}\n"),
        _ => format!("{line}\n"),
    };
    sandbox.write(
        "xcordata.txt",
        sandbox.read("xcordata.txt").lines().map(reversed).collect::<String>(),
    );
    let run = sandbox.run(&format!("auto evlist.txt {FILES} {QUICK}"), "run");
    assert!(run.at("warnings").to_string().contains("event 2 less event 1"));
    let (miss, covered) = judged(&sandbox, &run);
    assert!(miss < 10.0 && covered >= 0.88, "{miss} m, {covered}");
    assert!(run.table("events.csv").text("origin_time")[0].starts_with("2021-03-04T05:06:07"));
    assert!(
        run.at("fit").is_null() && !sandbox.read("run/report.html").contains("0 P and S times")
    );
}

#[test]
fn the_errors_allow_for_velocities_that_are_a_tenth_too_slow() {
    let sandbox = Sandbox::with_fault("growclust-files-refused");
    sandbox.write("vzmodel.txt", "0 5.2 0\n20 5.2 0");
    let line = format!("auto event.dat {FILES} {QUICK} --set report.page=false");
    let (miss, covered) = judged(&sandbox, &sandbox.run(&line, "run"));
    assert!(covered >= 0.88, "{miss} m, {covered}");
}

#[test]
fn events_that_a_phase_file_lists_without_picks_keep_their_differences() {
    let sandbox = Sandbox::with_fault("growclust-files-refused");
    let events = sandbox.read("evlist.txt");
    let mut lines = Vec::from_iter(events.lines().map(|line| format!("# {line}\n")));
    lines[0] += "K00A 3.7 1 P\nK00A 6.4 1 S\n";
    sandbox.write("events.pha", lines.concat());
    sandbox.ok(&format!("init --preset auto events.pha {FILES}"));
    let run = sandbox.run("import experiment.toml", "out");
    assert_eq!(["data.events", "data.picks_read"].map(|key| run.number(key)), [16.0, 2.0]);
    assert!(!run.at("warnings").to_string().contains("unknown"));
}
