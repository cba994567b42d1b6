//! The commands, a file for each kind.

mod cache;
#[cfg(feature = "fetch")]
mod download;
mod fetch;
mod init;
mod inspect;
mod stages;

use std::io::Write;

use crate::{Goal, Runner, Stage};
use anyhow::Result;
use clap::CommandFactory;

use crate::cli::args::{Args, Command, ExperimentArgs};
use crate::cli::launcher::Launch;

pub(crate) fn run(args: &Args, launch: &Launch) -> Result<()> {
    let runner = Runner::new().threads(args.threads.map_or(0, usize::from));
    let runner = args.cache.iter().fold(runner, Runner::cache);
    let stages = |target: &ExperimentArgs, goal| {
        stages::run(runner.clone(), launch, (&target.experiment, &target.flags), goal, args.quiet)
    };
    match &args.command {
        Command::Auto { files, flags } => {
            let file = init::auto(&runner, launch, files, args.quiet)?;
            stages::run(runner, launch, (file, flags), Goal::All, args.quiet)
        }
        Command::Run(target) => stages(target, Goal::All),
        Command::Import(target) => stages(target, Goal::Only(Stage::Import)),
        Command::Raytrace(target) => stages(target, Goal::Only(Stage::Raytrace)),
        Command::MatrixBuild(target) => stages(target, Goal::Only(Stage::MatrixBuild)),
        Command::Invert(target) => stages(target, Goal::Only(Stage::Invert)),
        Command::Resolution(target) => stages(target, Goal::Only(Stage::Resolution)),
        Command::Errors(target) => stages(target, Goal::Only(Stage::Errors)),
        Command::Report(target) => stages(target, Goal::Only(Stage::Report)),
        Command::Sweep(target) => stages(target, Goal::Only(Stage::Sweep)),
        Command::Export(target) => stages(target, Goal::Export),
        _ if !launch.leads() => Ok(()),
        Command::Init(init) => init::run(&runner, init),
        Command::Fetch(fetch) => fetch::run(fetch, args.quiet),
        Command::Inspect { files } => {
            let store = runner.store()?;
            files.iter().try_for_each(|file| inspect::run(&store, file))
        }
        Command::Cache(action) => cache::run(&runner.store()?, action),
        Command::Completions { shell } => {
            // clap_complete panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Args::command(), "lithoray", &mut script);
            let _ = std::io::stdout().write_all(&script);
            Ok(())
        }
    }
}
