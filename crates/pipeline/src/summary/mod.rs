//! summary.json: the figures of a run, for programs.

mod gather;
mod parts;

pub use artifact::{PassRecord as Pass, Status};
pub use parts::*;
pub use report::{Fit, Significant};

pub use crate::log::Work;
