//! The `lithoray` command: it reads its arguments, calls the library, and prints.
//!
//! It is part of the library only so that the binary and the Python package can both carry it.

mod allocator;
mod args;
mod closing;
mod commands;
mod launcher;
mod meter;
#[cfg(feature = "mpi")]
mod ranks;
mod shipped;
mod status;
mod terminal;

use std::ffi::OsString;

use crate::ErrorKind;
use clap::Parser;
use model::InputError;

pub use allocator::ReportingAllocator;
use args::Args;
use launcher::Launch;
use status::{BAD_INPUT, OTHER_FAILURE};

/// Runs the command whose name and arguments are `words`, and returns its exit status. After bad
/// usage or `--help` it ends the process.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let args = Args::parse_from(words);
    let launch = match Launch::join() {
        Ok(launch) => launch,
        Err(error) => return explain(&error, ""),
    };
    let Err(error) = commands::run(&args, &launch) else { return 0 };
    let status = explain(&error, &launch.label());
    launcher::abort_job(status);
    status
}

/// Prints an error, and returns the exit status that it calls for.
fn explain(error: &anyhow::Error, prefix: &str) -> u8 {
    terminal::complain(&format!("{prefix}error: {error:#}"));
    let kind = error.downcast_ref().map(crate::Error::kind);
    let is_input = kind == Some(ErrorKind::Input) || error.chain().any(|e| e.is::<InputError>());
    if is_input { BAD_INPUT } else { OTHER_FAILURE }
}
