//! Internal to lithoray: the 1-D model and the hypocentres from which a 3-D inversion starts.
//!
//! The coupled hypocentre-velocity problem is solved as in VELEST, by robust Gauss-Newton steps with the events
//! eliminated. Every scale of length and time comes from the survey. See docs/start.md.

mod apply;
mod first_profile;
pub mod forward;
mod given;
mod ground;
mod guess;
mod joint;
pub mod layers;
mod locate;
mod mantle;
mod nodes;
mod noise;
mod placeholders;
mod prior;
mod profile;
mod run;
mod screen;
mod stations;
mod survey;
mod task;
mod thin_layers;
mod time_zero;

pub use apply::*;
pub use ground::ground;
pub use placeholders::has_placeholder_depths;
pub use profile::Profile;
pub use run::run;
pub use task::Task;
pub use thin_layers::{folded, in_layers};
