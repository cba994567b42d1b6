//! The library, beside the command that is built on it.

use std::sync::atomic::{AtomicUsize, Ordering};

use lithoray::{CancelToken, ErrorKind, Experiment, Goal, Phase, Pick, Progress, Runner, Stage};

use crate::crosshole::{EXPERIMENT, picks, wells};
use crate::support::{Sandbox, relative_difference};

fn runner(sandbox: &Sandbox) -> Runner<'static> {
    Runner::new().cache(sandbox.path("library-cache"))
}

#[test]
fn a_file_and_its_content_in_memory_give_what_the_command_gives() {
    let sandbox = wells(8);
    let command = sandbox.run("run wells.toml --lambda 7", "out");
    let from_file = Experiment::from_file(sandbox.path("wells.toml")).unwrap();
    let in_memory = Experiment::from_toml(EXPERIMENT).input("data.picks", "p.csv", picks(8, 0.02));
    for experiment in [from_file, in_memory] {
        let outcome = runner(&sandbox).run(&experiment.set("invert.lambda", 7)).unwrap();
        for name in ["velocity", "resolution", "std_error"] {
            assert_eq!(outcome.field(name).unwrap().values, command.model(name));
        }
        let depths: Vec<f64> = outcome.points().iter().map(|point| point[2]).collect();
        assert_eq!(depths, command.model("z"));
        let predicted: Vec<f64> = outcome.residuals().iter().map(|pick| pick.predicted).collect();
        assert_eq!(predicted, command.table("residuals.csv").numbers("predicted"));
        assert_eq!(outcome.summary().fit.unwrap().rms_after, command.number("fit.rms_after"));
        assert_eq!(outcome.folder(), None);
    }
}

#[test]
fn picks_keep_their_names_and_numbers_and_the_folder_repeats_their_run() {
    let sandbox = Sandbox::new();
    let names = ["a,b", "say \"x\"", "0012", "Þ 1"];
    let pick = |row: usize| {
        let (event, station) = ([0.0, 0.0, (row / 4) as f64], [9.0, 0.0, (row % 4) as f64]);
        let time = 2.0 + 0.1 / (3.0 + row as f64);
        Pick::new((names[row / 4], event), (names[row % 4], station), Phase::P, time).sigma(1e-7)
    };
    let picks: Vec<Pick> = (0..16).map(pick).collect();
    let experiment = Experiment::new().picks(&picks).set("invert.lambda", 1e7);
    let runner = runner(&sandbox).goal(Goal::Only(Stage::Invert));
    let outcome = runner.clone().out(sandbox.path("out")).run(&experiment).unwrap();
    let found = &outcome.residuals()[7];
    assert_eq!(found.ray, Some((names[1].into(), names[3].into(), Phase::P)));
    assert_eq!((found.observed, found.sigma), (2.01, 1e-7));
    let again = sandbox.run("invert out/experiment.toml", "again");
    assert_eq!(again.model("ds"), outcome.field("ds").unwrap().values);

    let error = runner.run(&Experiment::new().input("data.picks", "mine.csv", "a,b\n1,2\n"));
    let error = error.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().starts_with("mine.csv:"), "{error}");
}

#[test]
fn a_folder_holds_its_inputs_from_memory_and_outlives_the_cache() {
    let sandbox = Sandbox::new();
    let text = format!("{EXPERIMENT}[[variants]]\nname = 'v'\ninvert.lambda = 3");
    let experiment = Experiment::from_toml(text).input("data.picks", "p.csv", picks(8, 0.02));
    let runner = Runner::new().cache(sandbox.path("cache")).out(sandbox.path("first"));
    runner.run(&experiment.set("report.page", false).set("report.figures", false)).unwrap();
    sandbox.ok("cache prune --all");
    assert_eq!(sandbox.ok("cache list").lines().count(), 1);
    std::fs::remove_dir_all(sandbox.path("cache")).unwrap();
    std::fs::rename(sandbox.path("first"), sandbox.path("moved")).unwrap();
    let [model, of_variant] =
        ["moved", "moved/variants/v"].map(|run| sandbox.results(run).model("ds"));

    assert_eq!(sandbox.run("invert moved/variants/v/experiment.toml", "v").model("ds"), of_variant);
    assert_eq!(sandbox.run("invert moved/experiment.toml", "moved").model("ds"), model);
    // A run of that folder's settings takes a copy of its own.
    sandbox.run("invert moved/experiment.toml", "second");
    std::fs::remove_dir_all(sandbox.path("moved")).unwrap();
    assert_eq!(sandbox.run("invert second/experiment.toml", "third").model("ds"), model);
}

#[test]
fn two_data_sets_of_one_noise_give_the_model_of_one_file() {
    let sandbox = wells(8);
    let whole = sandbox.run("invert wells.toml --lambda 7", "whole");
    let all = picks(8, 0.02);
    let (header, rows) = all.split_once('\n').unwrap();
    let rows = Vec::from_iter(rows.lines());
    let [first, second] =
        [&rows[..20], &rows[20..]].map(|rows| format!("{header}\n{}\n", rows.join("\n")));
    let unusable = format!("{},0\n", rows[63].rsplit_once(',').unwrap().0);
    let one: toml::Table = EXPERIMENT.parse().unwrap();
    let experiment = Experiment::from_toml(EXPERIMENT)
        .set("data", [&one["data"], &one["data"]])
        .input("data.1.picks", "first.csv", first)
        .input("data.2.picks", "second.csv", second + &unusable)
        .set("data.2.name", "late")
        .set("invert.lambda", 7);
    let runner = runner(&sandbox).goal(Goal::Only(Stage::Invert)).out(sandbox.path("out"));
    let outcome = runner.run(&experiment).unwrap();
    assert_eq!([19, 20].map(|row| outcome.residuals()[row].set), [0, 1]);

    let again = sandbox.run("invert out/experiment.toml", "again");
    assert!(relative_difference(&again.model("ds"), &whole.model("ds")) < 1e-5);
    assert_eq!(again.at("data.events"), whole.at("data.events"));
    let (residuals, dropped) = (again.table("residuals.csv"), again.table("dropped.csv"));
    assert_eq!(residuals.text("set")[19..21], ["1", "late"]);
    assert_eq!(residuals.text("line")[19..21], ["21", "2"]);
    assert_eq!([&dropped.text("set")[0], &dropped.text("line")[0]], ["late", "46"]);
}

/// Cancels at its n-th report.
struct Countdown(AtomicUsize, CancelToken);

impl Progress for Countdown {
    fn start(&self, _: &str, _: u64) {
        self.advance(0);
    }

    fn advance(&self, _: u64) {
        if self.0.fetch_sub(1, Ordering::Relaxed) == 1 {
            self.1.cancel();
        }
    }
}

#[test]
fn a_run_that_is_cancelled_at_any_step_leaves_its_folder_as_it_was() {
    let sandbox = wells(8);
    let before = sandbox.run("run wells.toml --lambda 7", "out").bytes("model.csv");
    let (names, whole) = (sandbox.names("out"), sandbox.run("run wells.toml", "whole"));
    let experiment = Experiment::from_file(sandbox.path("wells.toml")).unwrap();
    for reports in (0..).map(|power| 1 << power) {
        let countdown = Countdown(reports.into(), CancelToken::new());
        let runner = runner(&sandbox).out(sandbox.path("out")).cancel_token(countdown.1.clone());
        match runner.progress(&countdown).run(&experiment) {
            Err(error) => assert_eq!(error.kind(), ErrorKind::Cancelled),
            Ok(_) if reports > 8 => break,
            Ok(_) => panic!("it ended before report {reports}"),
        }
        assert!(
            sandbox.results("out").bytes("model.csv") == before && sandbox.names("out") == names
        );
    }
    assert!(sandbox.results("out").bytes("model.csv") == whole.bytes("model.csv"));
}
