//! What is reused and what is rebuilt, also after a kill, damage or a second run at once.

use std::fs;
use std::process::Stdio;
use std::time::Instant;

use crate::crosshole::{EXPERIMENT, picks, wells};
use crate::support::{Results, Sandbox, relative_difference};

const JACKKNIFE: &str = "errors wells.toml --set errors.method=jackknife";

fn assert_same_tables(a: &Results, b: &Results) {
    for table in ["model.csv", "residuals.csv"] {
        assert!(a.bytes(table) == b.bytes(table), "{table} differs");
    }
}

#[test]
fn a_run_finds_the_layer_and_a_second_builds_only_its_report() {
    let sandbox = wells(24);
    let first = sandbox.run("run wells.toml", "first");
    for (z, ds) in first.model("z").into_iter().zip(first.model("ds")) {
        let truth = if (4.0..8.0).contains(&z) { 0.02 } else { 0.0 };
        assert!((ds - truth).abs() < 0.004, "{ds} at {z} km");
    }
    assert!(first.model("resolution").iter().chain(&first.model("std_error")).all(|v| *v > 0.0));
    let all = ["import", "raytrace", "matrix-build", "invert", "resolution", "errors", "report"];
    assert_eq!(first.built(), all);
    let second = sandbox.run("run wells.toml", "second");
    assert_eq!(second.built(), ["report"]);
    assert_same_tables(&first, &second);
}

#[test]
fn a_new_lambda_runs_only_invert_and_keeps_the_earlier_result() {
    let sandbox = wells(12);
    sandbox.ok("run wells.toml");
    let before = sandbox.read("out/wells/model.csv");
    let said = sandbox.ok("invert wells.toml --lambda 200");
    assert!(said.contains("out/wells/lambda-200"), "{said}");
    let stiffer = sandbox.results("out/wells/lambda-200");
    assert_eq!((stiffer.built(), stiffer.number("invert.lambda")), (vec!["invert"], 200.0));
    assert!(stiffer.number("fit.rms_after") > sandbox.results("out/wells").number("fit.rms_after"));

    sandbox.write("wells.toml", EXPERIMENT.replace("lambda = 20", "lambda = 30"));
    sandbox.ok("invert wells.toml");
    assert_eq!(sandbox.read("out/wells/model.csv"), before);
}

#[test]
fn other_times_errors_solvers_and_names_share_rays_and_matrix() {
    let sandbox = wells(12);
    let first = sandbox.run("invert wells.toml", "first");
    sandbox.write("elsewhere/later.csv", picks(12, -0.01));
    sandbox.write("elsewhere/other.toml", EXPERIMENT.replace("picks.csv", "later.csv"));
    for changes in ["", "--set data.sigma=0.02", "--set data.hold_out=0.2", "--solver cgls"] {
        let other = sandbox.run(&format!("invert elsewhere/other.toml {changes}"), "other");
        for stage in ["raytrace", "matrix-build"] {
            let key = format!("stages.{stage}.artifact");
            assert_eq!(other.at(&key), first.at(&key), "{changes}");
            assert!(!other.built().contains(&stage), "{changes}");
        }
        assert_ne!(other.model("ds"), first.model("ds"));
    }
    let finer = sandbox.run("invert wells.toml --set grid.x.step=0.5", "finer");
    assert_eq!(finer.built(), ["matrix-build", "invert"]);
}

#[test]
fn stage_by_stage_gives_what_run_gives_and_the_resolved_settings_repeat_it() {
    let (whole, staged) = (wells(12), wells(12));
    let expected = whole.run("run wells.toml", "out");
    for stage in ["import", "raytrace", "matrix-build", "invert", "resolution", "errors", "report"]
    {
        assert_eq!(staged.run(&format!("{stage} wells.toml"), "out").built(), [stage]);
    }
    assert_same_tables(&staged.results("out"), &expected);
    // An earlier stage leaves the later results in place.
    for stage in ["invert", "import"] {
        assert_same_tables(&staged.run(&format!("{stage} wells.toml"), "out"), &expected);
        assert!(staged.path("out/report.html").exists());
    }
    assert_same_tables(&whole.run("run out/experiment.toml --cache cold", "again"), &expected);
}

#[test]
fn threads_and_streaming_do_not_change_the_result() {
    let sandbox = wells(120);
    let expected = sandbox.run(&format!("{JACKKNIFE} --threads 1"), "one");
    for (index, flags) in ["--threads 2", "--threads 5"].iter().enumerate() {
        let other = sandbox.run(&format!("{JACKKNIFE} {flags} --cache cold{index}"), "other");
        assert_same_tables(&other, &expected);
    }
    let streamed = sandbox.run(&format!("{JACKKNIFE} --memory 100K --cache small"), "streamed");
    assert_eq!(streamed.model("ds"), expected.model("ds"));
    // Fewer folds advance at once in so little memory, which moves them within the solver's tolerance.
    assert!(relative_difference(&streamed.model("std_error"), &expected.model("std_error")) < 1e-3);
}

#[test]
fn shuffled_art_takes_its_rows_from_a_streamed_matrix_too() {
    let sandbox = wells(60);
    let art = "invert wells.toml --set invert.solver=art --set invert.order=shuffled \
               --set invert.iterations=3";
    let streamed = sandbox.run(&format!("{art} --memory 100K --cache small"), "streamed");
    assert_eq!(streamed.model("ds"), sandbox.run(art, "resident").model("ds"));
}

#[test]
fn every_damaged_artifact_is_named_and_rebuilt() {
    let sandbox = wells(12);
    let expected = sandbox.run("run wells.toml", "sound");
    let listing = sandbox.ok("cache list");
    // The variances are a by-product, which only a missing `errors` artifact calls for.
    let is_read = |word: &&str| word.ends_with(".bin") && !word.contains("variances");
    let files: Vec<&str> = listing.split_whitespace().filter(is_read).collect();
    assert!(files.len() >= 8, "{listing}");
    for (index, file) in files.into_iter().enumerate() {
        let mut bytes = fs::read(file).unwrap();
        let middle = bytes.len() / 2;
        if index % 2 == 0 {
            bytes.truncate(middle)
        } else {
            bytes[middle] ^= 4
        }
        fs::write(file, bytes).unwrap();
        assert!(sandbox.refused(&format!("inspect {file}")).contains("damaged"));
        let said = sandbox.ok("run wells.toml --out mended");
        assert!(said.contains(&format!("{file} was damaged")), "{said}");
        assert_same_tables(&sandbox.results("mended"), &expected);
        assert!(sandbox.ok(&format!("inspect {file}")).contains("sound"));
    }
}

#[test]
fn after_a_kill_at_any_moment_the_next_run_is_right() {
    const KILLS: u32 = 12;
    let sandbox = wells(60);
    let started = Instant::now();
    let expected = sandbox.run(JACKKNIFE, "whole");
    let duration = started.elapsed();
    for kill in 1..=KILLS {
        let line = format!("{JACKKNIFE} --cache cache{kill}");
        let mut command = sandbox.command(&format!("{line} --out killed"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(duration * kill.pow(2) / KILLS.pow(2));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!sandbox.ok(&format!("{line} --out killed")).contains("damaged"));
        assert_same_tables(&sandbox.results("killed"), &expected);
    }
}

#[test]
fn runs_at_once_share_one_cache() {
    let sandbox = wells(60);
    let expected = sandbox.run(&format!("{JACKKNIFE} --cache alone"), "alone");
    std::thread::scope(|scope| {
        for out in ["a", "b", "same", "same"] {
            let (sandbox, expected) = (&sandbox, &expected);
            scope.spawn(move || assert_same_tables(&sandbox.run(JACKKNIFE, out), expected));
        }
    });
    assert_eq!(sandbox.run(JACKKNIFE, "after").built(), [""; 0]);
}

#[test]
fn pruning_deletes_only_what_it_is_asked_to() {
    let sandbox = wells(12);
    sandbox.ok("invert wells.toml");
    sandbox.write("cache/matrix/notes.txt", "mine");
    let count = |sandbox: &Sandbox| sandbox.ok("cache list").lines().count() - 1;
    let all = count(&sandbox);
    sandbox.ok("cache prune");
    assert_eq!(count(&sandbox), all);
    sandbox.ok("cache prune --max-size 16K");
    assert!((1..all).contains(&count(&sandbox)));
    sandbox.ok("cache prune --all");
    assert_eq!((count(&sandbox), sandbox.read("cache/matrix/notes.txt").as_str()), (0, "mine"));
}

#[test]
fn inspect_tells_how_an_artifact_was_made() {
    let sandbox = wells(12);
    let run = sandbox.run("invert wells.toml", "out");
    let said =
        sandbox.ok(&format!("inspect {}", run.at("stages.invert.artifact").as_str().unwrap()));
    let matrix = run.at("stages.matrix-build.artifact").as_str().unwrap();
    let key = std::path::Path::new(matrix).file_stem().unwrap().to_str().unwrap();
    assert!(said.contains("solution") && said.contains("lsqr") && said.contains(key), "{said}");
    assert!(sandbox.refused("inspect picks.csv").contains("not an artifact"));
}
