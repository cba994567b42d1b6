//! Internal to lithoray: the stage that gives each cell a standard error.
//!
//! Every method measures how far the noise of the data moves the model. None measures how far the
//! regularisation keeps it from the truth: that is the business of resolution, and of the posterior.

#[cfg(test)]
mod calibration;
mod covariance;
#[cfg(test)]
#[path = "../../appraisal/src/fixture.rs"]
mod fixture;
mod leave_one_out;
mod modelling;
mod posterior;
mod relative;
mod resample;
mod settings;
mod stage;
#[cfg(test)]
mod tests;
mod units;

pub use relative::{relative, widen};
pub use settings::{Method, Settings};
pub use stage::{recipe, run};
pub use units::Unit;
