//! What a release stored must open in every later one. Never change a file in tests/released; add to them.

use std::fs;

use crate::support::{Sandbox, checkout, relative_difference};

const KINDS: &str = "errors folds geometry matrix observations rays resolution solution sweep times \
                     variances velocity";

fn format_1() -> Sandbox {
    let sandbox = Sandbox::new();
    for file in fs::read_dir(checkout().join("tests/released/format-1")).unwrap() {
        let file = file.unwrap();
        sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    sandbox
}

#[test]
fn an_artifact_of_each_kind_opens_and_holds_what_it_did() {
    let sandbox = format_1();
    let rays = ["rays-layered", "rays-eikonal"];
    let files: Vec<String> =
        KINDS.split(' ').chain(rays).map(|kind| format!("{kind}.bin")).collect();
    let said = sandbox.ok(&format!("inspect {}", files.join(" ")));
    let mut lines = said.lines();
    for fact in sandbox.read("facts.txt").lines() {
        assert!(lines.any(|line| line == fact), "no longer says: {fact}");
    }
}

#[test]
fn resolved_settings_give_their_model_again_and_that_serves_as_a_reference() {
    let sandbox = format_1();
    let stored: Vec<f64> =
        sandbox.read("velocity.txt").lines().map(|v| v.parse().unwrap()).collect();
    let again = sandbox.run("run resolved.toml", "again");
    assert!(relative_difference(&again.model("velocity"), &stored) < 1e-6);
    let changes = "--set reference=default --set reference.file=velocity.bin";
    let later = sandbox.run(&format!("invert resolved.toml {changes}"), "later");
    assert!(relative_difference(&later.model("reference_velocity"), &stored) < 1e-6);
}
