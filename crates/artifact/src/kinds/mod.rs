//! The stored types, a file for each stage.

mod common;
mod differences;
mod errors;
mod estimate;
mod geometry;
mod matrix;
mod observations;
mod passes;
mod rays;
mod registry;
mod resolution;
mod significance;
mod solution;
mod velocity;

pub use common::*;
pub use differences::*;
pub use errors::*;
pub use estimate::*;
pub use geometry::*;
pub use matrix::*;
pub use observations::*;
pub use passes::*;
pub use rays::*;
pub(crate) use registry::{KINDS, RETIRED_KINDS};
pub use resolution::*;
pub use significance::*;
pub use solution::*;
pub use velocity::*;
