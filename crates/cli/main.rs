//! The binary of the `lithoray` command.

use std::process::ExitCode;

use lithoray::cli;

#[global_allocator]
static ALLOCATOR: cli::ReportingAllocator = cli::ReportingAllocator;

fn main() -> ExitCode {
    cli::main(std::env::args_os()).into()
}
