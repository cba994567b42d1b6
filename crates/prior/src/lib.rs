//! Internal to lithoray: priors as operators.
//!
//! A prior is a change of variables `m = P x` and a penalty `|L(λ) x|²`. The solvers see only `x`.

mod covariance;
mod delays;
mod events;
mod hyperprior;
mod matern;
mod operator;
mod settings;
mod tikhonov;
mod usual;

pub use covariance::{Covariance, Factor};
pub use delays::Probed;
pub use events::{EventPrior, TILT_PER_KM};
pub use hyperprior::Hyperprior;
pub use matern::{Domain, Matern, Sources};
pub use operator::Prior;
pub use settings::{Lengths, NumberOrWord, Scale, Settings};
pub use tikhonov::{Tikhonov, from_coverage};
pub use usual::Usual;
