//! Runs the stages of one experiment in order, each from the cache where it can.
//!
//! These files choose settings and pass artifacts on. All numerics are the stage crates'.

mod appraise;
mod arrivals;
mod capacity;
mod differences;
mod distribute;
mod earth;
mod grid;
mod invert;
mod prepare;
mod reference;
mod screen;
mod session;
mod start;
mod survey;
mod synthesise;
mod tracing;

pub(crate) use appraise::{appraise, sweep, sweep_basis};
pub use arrivals::{Arrivals, Ends, trace};
pub(crate) use invert::{Inverted, invert};
pub(crate) use prepare::{Linear, Prepared, ShownPicks, linear, prepare};
pub(crate) use session::Session;
