//! The stage that turns times into a model.

mod problem;

pub use problem::Problem;
