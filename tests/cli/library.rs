//! The library, beside the command that is built on it.

use std::sync::atomic::{AtomicUsize, Ordering};

use lithoray::{CancelToken, ErrorKind, Experiment, Goal, Phase, Pick, Progress, Runner, Stage};

use crate::crosshole::{EXPERIMENT, picks, wells};
use crate::support::Sandbox;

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
