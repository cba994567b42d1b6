//! The one loop of every inversion: linearise, update the noise and the prior, solve, and search
//! along the step. A linear inversion is its first pass, and keeps the linear prediction.

mod forward;
mod gauss_newton;
mod limits;
mod regulariser;
mod rivals;
mod round;
mod run;
mod tangent;
mod task;

pub use forward::perturbed;
pub use run::{Posterior, invert};
pub use task::{Effort, InversionTask, Retracer, Traced, TracedSurvey};
