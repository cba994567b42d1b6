//! Internal to lithoray: `lithoray._native`, the extension module of the Python package.
//!
//! It converts arrays and calls the library. All that users see is in `python/lithoray`, where
//! `_native.pyi` describes this module.
#![cfg(feature = "extension")]

mod arrays;
mod experiment;
mod names;
mod numerics;
mod session;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: lithoray::cli::ReportingAllocator = lithoray::cli::ReportingAllocator;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::experiment::{Experiment, Input, Outcome};
    #[pymodule_export]
    use super::names::factorize;
    #[pymodule_export]
    use super::numerics::{Arrivals, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and returns its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        let status =
            py.detach(|| lithoray::cli::main(["lithoray".into()].into_iter().chain(arguments)));
        // Only a program of Rust's own does this as it ends.
        _ = std::io::stdout().flush();
        status
    }

    /// The name that an event with this QuakeML id has in the results.
    #[pyfunction]
    fn event_name(id: &str) -> &str {
        lithoray::event_name(id)
    }

    /// A name as the last part of a QuakeML id.
    #[pyfunction]
    fn quakeml_identifier(name: &str) -> String {
        lithoray::quakeml_identifier(name)
    }
}
