//! Internal to lithoray: the 1-D model and the hypocentres from which a 3-D inversion starts.
//!
//! The coupled hypocentre-velocity problem is solved as in VELEST, by robust Gauss-Newton steps with the events
//! eliminated. Every scale of length and time comes from the survey. See docs/start.md.

mod apply;
pub mod forward;
mod given;
mod guess;
mod joint;
pub mod layers;
mod locate;
mod mantle;
mod nodes;
mod noise;
mod prior;
mod run;
mod screen;
mod survey;
mod task;

pub use apply::*;
pub use run::run;
pub use task::Task;
