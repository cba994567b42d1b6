//! Repeated surveys: the change between them, and its error.

use std::fmt::Write;

use crate::manual::follow;
use crate::support::{Results, Sandbox, rms};

const PIPELINE: &str = "time-lapse.toml --set resolution.methods=[]";

/// The change and its error in the last of so many epochs.
fn last_change(run: &Results, epochs: usize) -> [Vec<f64>; 2] {
    ["change_percent", "change_error_percent"].map(|name| {
        let mut values = run.model(name);
        values.split_off(values.len() / epochs * (epochs - 1))
    })
}

/// The picks of some epochs of the pipeline's survey, each under a new label.
fn table(run: &Results, epochs: &[(usize, &str)]) -> String {
    let mut text =
        String::from("source_x_m,source_depth_m,receiver_x_m,receiver_depth_m,time_ms,epoch\n");
    let times = run.table("residuals.csv").numbers("observed");
    for (epoch, label) in epochs {
        for (row, time) in times[400 * epoch..][..400].iter().enumerate() {
            let [from, to] = [row / 20, row % 20].map(|place| 1.5 + 3.0 * place as f64);
            writeln!(text, "0,{from},40,{to},{time},{label}").unwrap();
        }
    }
    text
}

#[test]
fn the_same_picks_twice_give_no_change() {
    let sandbox = Sandbox::with_pipeline("time-lapse").unwrap();
    let made = sandbox.run(&format!("invert {PIPELINE}"), "made");
    sandbox.write("picks.csv", table(&made, &[(7, "2021-03-04"), (7, "2021-09-01T12:00")]));
    let run =
        sandbox.run("auto picks.csv --set resolution.methods=[] --set errors.samples=16", "out");
    let [change, error] = last_change(&run, 2);
    assert!(change.iter().zip(&error).all(|(change, error)| change.abs() < 0.1 * error));
    let epochs = run.table("model.csv");
    assert_eq!(
        [&epochs.text("epoch")[0], &epochs.text("epoch")[change.len()]],
        ["2021-03-04", "2021-09-01T12:00:00Z"]
    );
    assert!(sandbox.read("out/report.html").contains("figure-change"));

    // A file of the first release's kind keeps its meaning.
    sandbox.write(
        "plain.toml",
        "data = { picks = 'picks.csv', units = { length = 'm', time = 'ms' } }",
    );
    let plain = sandbox.run("invert plain.toml", "plain");
    assert!(plain.at("notes").to_string().contains("data.epochs = true"));
    assert!(!plain.table("model.csv").0.contains_key("epoch"));
}

#[test]
fn noise_alone_is_no_change() {
    let sandbox = Sandbox::with_pipeline("time-lapse").unwrap();
    let text = sandbox.read("time-lapse.toml");
    let (ground, rest) = text.split_once("# The plume").unwrap();
    sandbox.write(
        "time-lapse.toml",
        format!("{ground}{}", &rest[rest.find("[reference]").unwrap()..]),
    );
    let flags = "--set synthetic.epochs=2 --set synthetic.noise_seed";
    let (mut passed, mut alarms) = (Vec::new(), 0);
    for seed in 1..=6 {
        let run = sandbox.run(&format!("errors {PIPELINE} {flags}={seed}"), "out");
        let [change, error] = last_change(&run, 2);
        alarms += usize::from(run.at("significant.change") != false);
        passed.extend(change.iter().zip(error).map(|(change, error)| change.abs() > 1.96 * error));
    }
    let fraction = passed.iter().filter(|&&passes| passes).count() as f64 / passed.len() as f64;
    assert!(fraction < 0.05 && alarms == 0, "{fraction}, {alarms}");
}

#[test]
fn a_growing_plume_comes_back_better_than_from_separate_inversions() {
    let sandbox = Sandbox::new();
    follow(&sandbox, "docs/guides/time-lapse.md").unwrap();
    assert!(sandbox.path("out/time-lapse/figures/change.png").exists());
    let run = sandbox.results("out/time-lapse");
    let [change, error] = last_change(&run, 8);
    assert_eq!(run.at("significant.change"), true);
    assert!(
        change.iter().zip(error).all(|(&change, error)| change < 1.96 * error),
        "nothing speeds up"
    );
    let text = sandbox.read("time-lapse.toml").replace("epochs = 8", "");
    // Each epoch as a survey of its own, with noise of its own: its truth, and its model at each λ.
    let apart = Vec::from_iter((1..=8).map(|epoch| {
        let is_there =
            |body: &&str| !(epoch + 1..=8).any(|later| body.contains(&format!("since = {later}")));
        let own = Vec::from_iter(text.split("\n\n").filter(is_there)).join("\n\n");
        sandbox.write("one.toml", own.replace("since = ", "# "));
        let flags = format!(
            "--set synthetic.noise_seed={epoch} --set 'sweep.values=[30,60,120,250,500,1000,2000]'"
        );
        let truth =
            sandbox.run(&format!("invert one.toml --lambda 1 {flags}"), "one").model("true_ds");
        let models =
            sandbox.run(&format!("sweep one.toml {flags}"), "one").table("sweep_models.csv");
        (truth, Vec::from_iter((1..=7).map(|model| models.numbers(&format!("ds_{model}")))))
    }));
    let miss = |ds: &dyn Fn(usize, usize) -> f64| {
        let cells = || (1..8).flat_map(|epoch| (0..600).map(move |cell| (epoch, cell)));
        let truth = |(epoch, cell): (usize, usize)| apart[epoch].0[cell] - apart[0].0[cell];
        rms(cells().map(|at @ (epoch, cell)| ds(epoch, cell) - ds(0, cell) - truth(at)))
            / rms(cells().map(truth))
    };
    let separate =
        Vec::from_iter((0..7).map(|model| miss(&|epoch, cell| apart[epoch].1[model][cell])));
    let best = separate.iter().copied().fold(f64::INFINITY, f64::min);
    assert!(best < separate[0].min(separate[6]), "the best λ lies outside {separate:?}");
    for flags in ["", "--set prior.speed=2"] {
        let ds = sandbox.run(&format!("invert {PIPELINE} {flags}"), "out").model("ds");
        let joint = miss(&|epoch, cell| ds[600 * epoch + cell]);
        println!("{joint:.3} together, {best:.3} apart {flags}");
        assert!(joint < best);
    }
}

#[test]
fn a_catalogue_is_cut_by_dates_and_epochs_need_their_prior() {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", crate::gradient::survey(1.0).1);
    sandbox.write(
        "e.toml",
        "[data]\npicks = 'picks.csv'\nepochs = [2021-03-04T05:20:00]\n[invert]\npasses = 1",
    );
    let run = sandbox.run("invert e.toml", "out");
    let (table, cut) = (run.table("residuals.csv"), "2021-03-04T05:20");
    let earlier = table.text("epoch").iter().filter(|epoch| epoch.as_str() < cut).count();
    assert_eq!(earlier as f64 / table.text("epoch").len() as f64, 20.0 / run.number("data.events"));
    assert!(
        sandbox.refused("invert e.toml --set invert.prior=relative").contains("must be \"matern\"")
    );
    assert!(
        sandbox
            .refused("invert e.toml --set 'data.epochs=[\"2030-01-01\"]'")
            .contains("leaves epoch 2 without")
    );
    assert!(
        sandbox
            .refused("invert e.toml --set data.epochs=false --set prior.change=1")
            .contains("several epochs")
    );
}
