//! A run's folder replaces nothing of the user's, and never shows parts of two models.

use std::fs;
use std::process::Stdio;
use std::time::Instant;

use crate::crosshole::{EXPERIMENT, wells};
use crate::support::{Sandbox, printed};

/// Asserts that a command is refused for this reason, before it has solved anything.
fn refused_at_once(sandbox: &Sandbox, line: &str, reason: &str) {
    let said = sandbox.refused(&format!("{line} --cache unsolved"));
    assert!(said.contains(reason), "{said}");
    assert!(!sandbox.path("unsolved/solution").exists(), "{line}");
}

/// A prior's file for the 120 cells between the wells.
fn prior(deviation: f64) -> String {
    format!("deviation\n{}", format!("{deviation}\n").repeat(120))
}

#[test]
fn a_users_file_is_never_replaced() {
    let sandbox = wells(8);
    let run = "run wells.toml --set invert.hypocentres=true --set data.shots=false \
               --set report.figures=true --out .";
    let names = "events.csv model.csv figures/stations.png report.html summary.json history.csv \
                 residuals.csv model.nc model.bin";
    for name in names.split_whitespace() {
        sandbox.write(name, "cell,x\n0,1\n");
        refused_at_once(&sandbox, run, name);
        assert_eq!(sandbox.read(name), "cell,x\n0,1\n");
        fs::remove_file(sandbox.path(name)).unwrap();
    }
    assert!(!sandbox.path(".lithoray").exists());
    sandbox.write("figures/my-map.png", "mine");
    sandbox.ok(run);
    sandbox.ok("import wells.toml --out .");
    assert_eq!(sandbox.names("figures"), "my-map.png");
}

#[test]
fn a_result_that_the_user_has_edited_is_theirs() {
    let sandbox = wells(8);
    sandbox.ok("invert wells.toml --out o");
    let edited = sandbox.read("o/model.csv") + "# checked\n";
    sandbox.write("o/model.csv", &edited);
    refused_at_once(&sandbox, "invert wells.toml --lambda 3 --out o", "model.csv");
    assert_eq!(sandbox.read("o/model.csv"), edited);
}

#[test]
fn the_experiment_that_is_run_is_never_rewritten() {
    for comment in ["", "# mine\n"] {
        let sandbox = wells(8);
        sandbox.ok("invert wells.toml --out o");
        let text = sandbox.read("o/experiment.toml") + comment;
        sandbox.write("o/experiment.toml", &text);
        for lambda in [7, 8] {
            sandbox.ok(&format!("invert o/experiment.toml --lambda {lambda} --out o"));
            assert_eq!(sandbox.read("o/experiment.toml"), text);
            let resolved = sandbox.read("o/experiment.resolved.toml");
            assert!(resolved.contains(&format!("lambda = {lambda}.0")));
        }
        refused_at_once(&sandbox, "invert o/experiment.resolved.toml --out o", "is an input");
    }
}

#[test]
fn an_input_or_a_run_that_is_read_is_never_replaced() {
    let sandbox = wells(8);
    sandbox.write("o/model.csv", prior(1.0));
    let with_prior = "invert wells.toml --set invert.prior.file=o/model.csv";
    refused_at_once(&sandbox, &format!("{with_prior} --out o"), "is an input");
    assert_eq!(sandbox.run(with_prior, "elsewhere").at("inputs")[1]["name"], "model.csv");

    sandbox.write("wells.toml", format!("{EXPERIMENT}[[variants]]\nname = 'v'\ninvert.lambda = 3"));
    sandbox.ok("run wells.toml --out first");
    for run in ["first", "first/variants/v"] {
        let compare = format!("run wells.toml --set 'report.compare=[\"{run}\"]' --out first");
        refused_at_once(&sandbox, &compare, "would replace");
        let start = format!("--set reference=default --set reference.file={run}");
        refused_at_once(&sandbox, &format!("invert wells.toml {start} --out first"), "is an input");
    }
}

#[test]
fn a_stored_result_is_shown_only_under_its_own_settings() {
    let sandbox = wells(8);
    let jackknife = sandbox.run("run wells.toml --set errors.method=jackknife", "o");
    assert_eq!(jackknife.at("errors.method"), "jackknife");
    let said = sandbox.ok("report wells.toml --set errors.method=covariance --out o");
    assert!(said.contains("`lithoray errors` was made with other settings"), "{said}");
    let report = sandbox.results("o");
    assert!(report.at("errors").is_null() && !report.at("resolution").is_null());
    assert!(!report.table("model.csv").0.contains_key("std_error"));
}

#[test]
fn a_sweep_is_not_shown_once_the_priors_file_has_changed() {
    let sandbox = wells(8);
    let flags = "wells.toml --set invert.prior.file=prior.csv --set sweep.values=[1,10]";
    sandbox.write("prior.csv", prior(1.0));
    sandbox.run(&format!("sweep {flags}"), "o");
    assert!(sandbox.run(&format!("report {flags}"), "o").at("sweep").is_array());
    sandbox.write("prior.csv", prior(2.0));
    assert!(sandbox.run(&format!("report {flags}"), "o").at("sweep").is_null());
    assert!(!sandbox.path("o/sweep.csv").exists());
}

#[test]
fn each_solve_that_has_not_converged_is_reported() {
    let sandbox = wells(8);
    let run = "run wells.toml --set errors.method=jackknife --set errors.folds=10 \
               --set 'resolution.methods=[\"checkerboard\"]' --out o";
    let said = sandbox.ok(&format!("{run} --set invert.iterations=3"));
    assert!(said.contains("checkerboard test that have not converged: 1."), "{said}");
    assert!(said.contains("jackknife that have not converged: 11."), "{said}");
    assert!(!sandbox.ok(run).contains("not converged"));
}

/// The λ of each file in a folder that shows one, given the finished runs `1` and `300`.
fn lambdas(sandbox: &Sandbox, folder: &str) -> Vec<&'static str> {
    let files = ["model.csv", "residuals.csv", "model.nc", "report.html", "experiment.toml"];
    let lambda_of = |file: &str| {
        let bytes = fs::read(sandbox.path(&format!("{folder}/{file}"))).ok()?;
        let same = |run: &&str| fs::read(sandbox.path(&format!("{run}/{file}"))).unwrap() == bytes;
        Some(["1", "300"].into_iter().find(same).unwrap_or_else(|| panic!("{file} is of neither")))
    };
    let mut found: Vec<_> = files.into_iter().filter_map(lambda_of).collect();
    if sandbox.path(&format!("{folder}/summary.json")).exists() {
        assert_eq!(found.len(), files.len(), "a folder with a summary is finished");
        found.push(if sandbox.results(folder).number("invert.lambda") == 1.0 {
            "1"
        } else {
            "300"
        });
    }
    found.dedup();
    found
}

#[test]
fn after_a_kill_at_any_moment_a_folder_shows_one_model() {
    const KILLS: u32 = 24;
    let sandbox = wells(8);
    for lambda in ["1", "300"] {
        sandbox.run(&format!("run wells.toml --lambda {lambda}"), lambda);
    }
    for kill in 1..=KILLS {
        let started = Instant::now();
        sandbox.ok("run wells.toml --lambda 1 --out o");
        let duration = started.elapsed();
        assert_eq!(lambdas(&sandbox, "o"), ["1"]);
        let mut command = sandbox.command("run wells.toml --lambda 300 --out o");
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // The files change places at the very end, so every other kill waits for that to begin.
        if kill % 2 == 0 {
            std::thread::sleep(duration * kill / KILLS);
        } else {
            while sandbox.path("o/summary.json").exists() && child.try_wait().unwrap().is_none() {}
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(lambdas(&sandbox, "o").len() <= 1);
        sandbox.ok("invert wells.toml --lambda 1 --out o");
        let page = fs::read(sandbox.path("o/report.html")).ok();
        assert!(page.is_none_or(|page| page == sandbox.results("1").bytes("report.html")));
    }
}

#[test]
fn runs_into_one_folder_take_turns() {
    let sandbox = wells(8);
    for lambda in ["1", "300"] {
        sandbox.run(&format!("run wells.toml --lambda {lambda}"), lambda);
    }
    for _ in 0..4 {
        std::thread::scope(|scope| {
            for lambda in ["1", "300", "1", "300"] {
                let sandbox = &sandbox;
                scope.spawn(move || {
                    sandbox.ok(&format!("run wells.toml --lambda {lambda} --out o"))
                });
            }
        });
        assert_eq!(lambdas(&sandbox, "o").len(), 1);
    }
}

#[test]
fn copies_that_a_launcher_starts_are_refused_but_a_batch_script_is_not() {
    let sandbox = wells(8);
    let status = |variables: &str| {
        let variables = variables.split(' ').filter_map(|word| word.split_once('='));
        let output = sandbox.command("import wells.toml").envs(variables).output().unwrap();
        (output.status.code(), printed(&output).contains("several copies"))
    };
    assert_eq!(status("SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0"), (Some(2), true));
    assert_eq!(status("SLURM_NTASKS=4 SLURM_PROCID=0"), (Some(0), false));
    assert_eq!(status("SLURM_STEP_NUM_TASKS=4 LITHORAY_ALONE=1"), (Some(0), false));
    if !cfg!(feature = "mpi") {
        for variables in ["PMI_RANK=0 PMI_SIZE=4", "PMIX_RANK=1", "OMPI_COMM_WORLD_SIZE=4"] {
            assert_eq!(status(variables), (Some(2), true), "{variables}");
        }
    }
}

#[test]
fn a_report_needs_no_pass_but_the_last() {
    let sandbox = wells(8);
    let flags = "wells.toml --set raytrace.method=eikonal --set invert.passes=3";
    let first = sandbox.run(&format!("invert {flags}"), "first");
    let last = first.at("keys.solution").as_str().unwrap();
    for name in sandbox.names("cache/solution").split(' ').filter(|name| !name.starts_with(last)) {
        fs::remove_file(sandbox.path(&format!("cache/solution/{name}"))).unwrap();
    }
    let report = sandbox.run(&format!("report {flags}"), "report");
    assert_eq!(report.built(), ["report"]);
    assert_eq!((report.at("passes"), report.at("notes")), (first.at("passes"), first.at("notes")));
    assert!(report.bytes("model.csv") == first.bytes("model.csv"));
}
