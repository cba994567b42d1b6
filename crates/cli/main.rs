//! The `lithoray` command: the only crate that prints.

mod args;
mod cluster;
mod commands;
mod driver;
mod experiment;
mod output;
mod terminal;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use model::InputError;

use crate::args::Args;
use crate::cluster::Cluster;

const BAD_INPUT: u8 = 2;
const OTHER_FAILURE: u8 = 1;

fn main() -> ExitCode {
    let args = Args::parse();
    match in_thread_pool(&args, || run_in_cluster(&args)) {
        Ok(status) => status.into(),
        Err(error) => explain(&error, "").into(),
    }
}

/// The whole command runs on a thread of the pool, so that handing out work wakes no third thread.
fn in_thread_pool(args: &Args, work: impl FnOnce() -> Result<u8> + Send) -> Result<u8> {
    const STACK_BYTES: usize = 16 << 20;
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES)
        .build()
        .context("cannot start the threads")?
        .install(work)
}

fn run_in_cluster(args: &Args) -> Result<u8> {
    let cluster = Cluster::join()?;
    let Err(error) = commands::run(args, &cluster) else { return Ok(0) };
    let status = explain(&error, &cluster.label());
    cluster.abort(status);
    Ok(status)
}

/// Prints an error, and returns the exit status that it calls for.
fn explain(error: &anyhow::Error, speaker: &str) -> u8 {
    terminal::complain(&format!("{speaker}error: {error:#}"));
    if error.chain().any(|cause| cause.is::<InputError>()) { BAD_INPUT } else { OTHER_FAILURE }
}
