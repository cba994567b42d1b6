//! What a release stored must open in every later one. Never change a file in tests/released; add to them.

use std::fs;

use crate::support::{Sandbox, checkout, relative_difference};

/// Each holds the kinds and the formats that those before it lack.
const FOLDERS: [&str; 3] = ["format-1", "format-2", "format-3"];

fn samples(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for file in fs::read_dir(checkout().join("tests/released").join(folder)).unwrap() {
        let file = file.unwrap();
        sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    sandbox
}

#[test]
fn an_artifact_of_each_kind_opens_and_holds_what_it_did() {
    for sandbox in FOLDERS.map(samples) {
        let facts = sandbox.read("facts.txt");
        let files: Vec<&str> = facts.lines().filter(|line| !line.starts_with(' ')).collect();
        assert_eq!(files.len(), sandbox.names("").matches(".bin").count());
        let said = sandbox.ok(&format!("inspect {}", files.join(" ")));
        let mut lines = said.lines();
        for fact in facts.lines() {
            assert!(lines.any(|line| line == fact), "no longer says: {fact}");
        }
    }
}

#[test]
fn resolved_settings_give_their_model_again_and_that_serves_as_a_reference() {
    // The passes of a preset stop at a looser tolerance.
    for (sandbox, tolerance) in FOLDERS.map(samples).into_iter().zip([1e-6, 1e-3]) {
        let stored: Vec<f64> =
            sandbox.read("velocity.txt").lines().map(|v| v.parse().unwrap()).collect();
        let again = sandbox.run("run resolved.toml", "again");
        assert!(relative_difference(&again.model("velocity"), &stored) < tolerance);
        let changes = "--set reference=default --set reference.file=velocity.bin";
        let later = sandbox.run(&format!("invert resolved.toml {changes}"), "later");
        assert!(relative_difference(&later.model("reference_velocity"), &stored) < 1e-6);
    }
}

/// The files, the cache and the run's folder that release 5d690ca left in /survey.
fn released_run() -> Sandbox {
    let sandbox = Sandbox::new();
    let archive = fs::File::open(checkout().join("tests/released/5d690ca/run.tar.gz")).unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(sandbox.path("")).unwrap();
    for settings in ["run/experiment.toml", "run/variants/linear/experiment.toml"] {
        let here = format!("\"{}", sandbox.path("").display());
        sandbox.write(settings, sandbox.read(settings).replace("\"/survey/", &here));
    }
    sandbox
}

#[test]
fn a_released_cache_keeps_its_keys() {
    let sandbox = released_run();
    let released = sandbox.results("run");
    assert_eq!(sandbox.run("sweep survey.toml", "again").built(), [""; 0]);
    let again = sandbox.run("run survey.toml", "again");
    assert_eq!(again.built(), ["report"]);
    assert_eq!(again.at("keys"), released.at("keys"));
    assert_eq!(sandbox.results("again/variants/linear").built(), [""; 0]);
    for table in ["model.csv", "residuals.csv", "events.csv", "passes.csv", "model.bin"] {
        assert!(again.bytes(table) == released.bytes(table), "{table} differs");
    }
}

#[test]
fn a_released_folder_serves_as_a_reference_and_for_comparison() {
    let sandbox = released_run();
    let changes = "--set reference=default --set reference.file=run --set variants=default";
    let later =
        sandbox.run(&format!("invert survey.toml {changes} --set invert.passes=1"), "later");
    let released = sandbox.results("run").model("velocity");
    assert!(relative_difference(&later.model("reference_velocity"), &released) < 1e-12);

    let changes = "--lambda 50 --set report.page=true --set 'report.compare=[\"run\"]'";
    let said = sandbox.ok(&format!("report survey.toml {changes} --out beside"));
    assert!(!said.contains("have changed") && !said.contains("not shown"), "{said}");
    let lambda = sandbox.results("run").number("invert.lambda");
    assert!(sandbox.read("beside/report.html").contains(&format!(">{lambda}</td>")));
}

#[test]
fn a_released_folder_is_known_as_lithorays_own() {
    let sandbox = released_run();
    sandbox.write("run/notes.txt", "mine");
    sandbox.ok("invert survey.toml --lambda 50 --out run");
    let names = "dropped.csv events.csv experiment.toml history.csv model.bin model.csv model.nc \
                 notes.txt passes.csv residuals.csv station_terms.csv summary.json sweep.csv \
                 sweep_models.csv";
    assert_eq!(sandbox.names("run"), names);
    assert!(sandbox.read("run/experiment.toml").contains("lambda = 50"));
}
