//! The `lithoray` command: it reads its arguments, calls the library, and prints.

mod allocator;
mod args;
mod closing;
mod commands;
mod launcher;
mod meter;
#[cfg(feature = "mpi")]
mod ranks;
mod shipped;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use lithoray::ErrorKind;
use model::InputError;

use crate::args::Args;
use crate::launcher::Launch;

const BAD_INPUT: u8 = 2;
const OTHER_FAILURE: u8 = 1;

fn main() -> ExitCode {
    let args = Args::parse();
    let launch = match Launch::join() {
        Ok(launch) => launch,
        Err(error) => return explain(&error, "").into(),
    };
    let Err(error) = commands::run(&args, &launch) else { return ExitCode::SUCCESS };
    let status = explain(&error, &launch.label());
    launch.abort(status);
    status.into()
}

/// Prints an error, and returns the exit status that it calls for.
fn explain(error: &anyhow::Error, speaker: &str) -> u8 {
    terminal::complain(&format!("{speaker}error: {error:#}"));
    let kind = error.downcast_ref().map(lithoray::Error::kind);
    let is_input = kind == Some(ErrorKind::Input) || error.chain().any(|e| e.is::<InputError>());
    if is_input { BAD_INPUT } else { OTHER_FAILURE }
}
