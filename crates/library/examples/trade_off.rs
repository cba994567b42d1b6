//! Inverts one experiment at several λ, on one cached matrix, and prints what each gives.
//!
//! `cargo run --release --example trade_off pipelines/synthetic.toml`

use lithoray::{Error, Experiment, Goal, Progress, Runner, Stage};

struct Tasks;

impl Progress for Tasks {
    fn start(&self, task: &str, _steps: u64) {
        eprintln!("  {task}");
    }

    fn advance(&self, _steps: u64) {}
}

fn main() -> Result<(), Error> {
    let file = std::env::args().nth(1).unwrap_or("pipelines/synthetic.toml".into());
    let experiment = Experiment::from_file(file)?;
    let runner = Runner::new().goal(Goal::Only(Stage::Invert)).progress(&Tasks);
    for lambda in [10.0, 100.0, 1000.0] {
        let outcome = runner.run(&experiment.clone().set("invert.lambda", lambda))?;
        let (Some(fit), Some(change)) = (outcome.summary().fit, outcome.field("ds")) else {
            continue;
        };
        let largest = change.values.iter().fold(0.0, |most, ds| ds.abs().max(most));
        println!(
            "λ {lambda}: RMS {:.4}, largest change {largest:.4} {}",
            fit.rms_after, change.unit
        );
    }
    Ok(())
}
