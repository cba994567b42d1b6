//! The stage that turns times into a model.
//!
//! It minimises `|W D (t - A P x)|² + λ² (damping² |x|² + smoothing² |F x|²)` and returns `m = P x`.
//! docs/methods.md gives the equations of each solver, and docs/lambda.md the rules for λ.

mod belief;
mod choices;
mod covariance;
mod data_map;
mod deviations;
mod differenced;
mod distances;
mod elimination;
mod fit;
mod inversion;
mod least_squares;
mod noise;
mod plan;
mod preconditioner;
mod problem;
mod regularise;
mod rules;
mod scan;
mod settings;
mod stage;
mod sweep;

#[doc(hidden)]
pub use belief::{Belief, Traces, traces};
pub use choices::{Filter, Lambda, Order, Prior, Robust, Solver};
#[doc(hidden)]
pub use covariance::{DataCovariance, with_given_errors};
#[doc(hidden)]
pub use differenced::{differenced, with_differences};
pub use distances::distances;
pub use elimination::{Elimination, RightSides, Sketch};
pub use fit::{Case, Estimate};
pub use inversion::{Inversion, Linearised};
pub use least_squares::{LeastSquares, WeightedData};
#[doc(hidden)]
pub use noise::{Misfit, estimate_noise};
pub use preconditioner::{LinearSystem, Preconditioner};
pub use problem::Problem;
pub use settings::Settings;
pub use stage::run;
#[doc(hidden)]
pub use stage::{recipe, with_lambda_diagnostics};
#[doc(hidden)]
pub use sweep::sweep_recipe;
pub use sweep::{SweepSettings, Validation, sweep};

#[cfg(test)]
mod tests;
