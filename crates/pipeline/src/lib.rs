//! Internal to lithoray, with no promise to other users: resolves the settings, runs the stages, and
//! owns the run's folder. The crate `lithoray` offers it.

mod context;
mod draft;
mod folder;
mod inputs;
mod job;
mod log;
mod results;
mod settings;
mod stages;
pub mod summary;

pub use context::Context;
pub use draft::{Defaults, Draft, draft, is_unfinished, unfinished};
pub use folder::Destination;
pub use job::{Finished, run};
pub use log::{Goal, Stage};
pub use settings::{Override, Plan, Preset, Source};
pub use stages::{Arrivals, Ends, trace};
