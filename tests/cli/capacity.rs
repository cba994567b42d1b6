//! Work that is too large is announced or refused before it begins.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::gradient::survey;
use crate::support::{Sandbox, printed};

const EXPERIMENT: &str = "
data.picks = 'picks.csv'
reference.velocity = 5
grid.x = { from = -20, to = 20, step = 2.5 }
grid.y = { from = -20, to = 20, step = 2.5 }
grid.z = { from = -1, to = 9, step = 2.5 }";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", survey(1.0).1);
    sandbox.write("e.toml", EXPERIMENT);
    sandbox
}

fn capped(sandbox: &Sandbox, kilobytes: u64, flags: &str) -> Command {
    let mut command = sandbox.launch("sh", "-c");
    command.arg(format!("ulimit -v {kilobytes} && exec \"$0\" run e.toml --threads 1 {flags}"));
    command.arg(env!("CARGO_BIN_EXE_lithoray"));
    command
}

#[test]
fn what_cannot_fit_is_refused_by_its_key() {
    let sandbox = sandbox();
    for (flags, key) in [
        ("--set grid.x.step=0.025 --set grid.y.step=0.05 --set grid.z.step=0.25", "grid.x"),
        ("--set grid.x.step=0.025 --set grid.y.step=0.1 --set grid.z.step=0.3125", "grid.x"),
        ("--set raytrace.method=eikonal --set raytrace.spacing=0.04", "raytrace.spacing"),
    ] {
        let output = capped(&sandbox, 4_000_000, flags).output().unwrap();
        let said = printed(&output);
        assert_eq!(output.status.code(), Some(2), "{said}");
        assert!(said.contains(key) && said.contains("may take 4.1 GB"), "{said}");
    }
}

#[test]
fn a_step_that_is_far_too_small_is_announced_first() {
    let sandbox = sandbox();
    let mut command = sandbox.command("run e.toml --threads 1 --set grid.x.step=0.0025");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines();
    let said: Vec<String> = lines.take(2).map(Result::unwrap).collect();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        said[0].contains("16000 x 16 x 4 = 1024000 cells") && said[0].contains(" MB"),
        "{said:?}"
    );
    assert!(said[1].contains("outnumber") && said[1].contains("grid.x"), "{said:?}");
}

#[test]
fn memory_that_runs_out_all_the_same_is_an_error_and_no_abort() {
    // No estimate knows of the table, whose rows take far more than their text.
    let sandbox = sandbox();
    let header = "source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time\n";
    sandbox.write("picks.csv", header.to_owned() + &"0,0,1,2,2,0,1\n".repeat(4_000_000));
    let output = capped(&sandbox, 200_000, "").output().unwrap();
    let said = printed(&output);
    assert_eq!(output.status.code(), Some(1), "{said}");
    assert!(said.contains("out of memory"), "{said}");
}

#[test]
fn a_cache_that_cannot_be_written_names_its_remedy_and_an_empty_variable_is_unset() {
    let sandbox = sandbox();
    let said = sandbox.ends_with(1, "import e.toml --cache /proc/cache");
    assert!(said.contains("--cache or LITHORAY_CACHE"), "{said}");
    let mut command = sandbox.command("import e.toml");
    command.env("LITHORAY_CACHE", "").env("XDG_CACHE_HOME", sandbox.path("home"));
    assert!(command.output().unwrap().status.success() && sandbox.path("home/lithoray").is_dir());
}
