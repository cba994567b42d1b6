//! Seismic travel-time tomography, with the resolution and the error of every cell.
//!
//! An [`Experiment`] holds the settings and names the data, a [`Runner`] runs it, and the [`Outcome`]
//! holds the model and its summary. The settings are those of an experiment file, which
//! docs/experiment.md lists. The command `lithoray` is a thin client of this library.
//!
//! ```
//! use lithoray::{Experiment, Phase, Pick, Runner};
//!
//! // Straight rays between two wells, through rock of 2 km/s.
//! let mut picks = Vec::new();
//! for (a, b) in (0..6).flat_map(|a| (0..6).map(move |b| (a, b))) {
//!     let (from, to) = ([0.0, 0.0, f64::from(a)], [4.0, 0.0, f64::from(b)]);
//!     let time = 4.0_f64.hypot(f64::from(a - b)) / 2.0;
//!     picks.push(Pick::new((format!("S{a}"), from), (format!("R{b}"), to), Phase::P, time));
//! }
//! let experiment = Experiment::new()
//!     .picks(&picks)
//!     .set("reference.velocity", 2.2)
//!     .set("grid.x", [0.0, 4.0])
//!     .set("grid.z", [0.0, 2.5, 5.0])
//!     .set("invert.lambda", 1e-3);
//!
//! # let cache = tempfile::tempdir()?;
//! let outcome = Runner::new().cache(cache.path()).run(&experiment)?;
//! let velocity = outcome.field("velocity").unwrap();
//! assert_eq!(velocity.unit, "km/s");
//! assert!(velocity.values.iter().all(|v| (v - 2.0).abs() < 1e-6));
//! assert!(outcome.summary().fit.unwrap().rms_after < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! All are on by default but `mpi`. A program that uses the library can do without any.
//!
//! | Feature | Gives |
//! |---|---|
//! | `cli` | The command |
//! | `fetch` | Downloads by `lithoray fetch`, which otherwise only copies from a mirror |
//! | `png` | Figures as PNG and PDF, beside SVG |
//! | `mpi` | The command under mpirun |

mod cancel;
#[cfg(feature = "cli")]
#[doc(hidden)]
#[path = "../cli/mod.rs"]
pub mod cli;
mod error;
mod experiment;
mod input;
mod least_squares;
mod matrix;
mod outcome;
mod pick;
mod runner;
mod table;

pub use cancel::CancelToken;
pub use error::{Error, ErrorKind};
pub use experiment::Experiment;
#[doc(hidden)]
pub use formats::{event_name, write::quakeml_identifier};
pub use input::Input;
pub use least_squares::{LeastSquares, Solution, Solver};
pub use matrix::Matrix;
pub use model::{Phase, Point, Progress};
pub use outcome::{Event, Field, Outcome, Residual};
pub use pick::Pick;
pub use pipeline::summary::Summary;
pub use pipeline::{Arrivals, Defaults, Draft, Ends, Goal, Preset, Stage};
pub use runner::Runner;
pub use table::Table;

/// The parts of a [`Summary`].
pub mod summary {
    pub use pipeline::summary::*;
}
