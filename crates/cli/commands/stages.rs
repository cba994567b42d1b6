//! `run`, `export` and the command of each stage.

use std::path::Path;

use crate::{Experiment, Goal, Runner};
use anyhow::Result;
use model::InputError;

use crate::cli::args::Flags;
use crate::cli::closing;
use crate::cli::launcher::Launch;
use crate::cli::meter::Meter;

pub(super) fn run(
    runner: Runner,
    launch: &Launch,
    (file, flags): (&Path, &Flags),
    goal: Goal,
    quiet: bool,
) -> Result<()> {
    let experiment = experiment(file, flags)?;
    super::fetch::require_files(file, &experiment.files()?)?;
    let meter = Meter::new(quiet || !launch.leads()).with_prefix(launch.label());
    let mut runner = match &flags.out {
        Some(folder) => runner.out(folder),
        None => runner.out_under("out"),
    };
    if let Some(bytes) = flags.memory {
        runner = runner.memory(bytes);
    }
    if let Some(team) = &launch.team {
        runner = runner.team(team.clone());
    }
    let outcome = runner.goal(goal).progress(&meter).run(&experiment)?;
    meter.clear();
    match goal {
        _ if !launch.leads() => {}
        Goal::Only(stage) if flags.brief => closing::announce_stage(&outcome, stage),
        _ => closing::announce(&outcome, quiet),
    }
    Ok(())
}

/// The file, with the changes of `--set`, and then those of `--solver` and `--lambda`.
fn experiment(file: &Path, flags: &Flags) -> Result<Experiment> {
    let mut changes = Vec::new();
    for setting in &flags.set {
        changes.push(setting.split_once('=').ok_or_else(|| {
            let cause = format!("--set {setting}: expected KEY=VALUE, such as invert.smoothing=2");
            InputError::in_data(cause)
        })?);
    }
    changes.extend(flags.solver.as_deref().map(|name| ("invert.solver", name)));
    changes.extend(flags.lambda.as_deref().map(|value| ("invert.lambda", value)));
    let file = Experiment::from_file(file)?;
    Ok(changes.into_iter().fold(file, |experiment, (key, text)| experiment.set_typed(key, text)))
}
