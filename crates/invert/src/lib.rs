//! Internal to lithoray: the stage that turns times into a model.
//!
//! [`invert`] is the one loop. Each of its linear solves minimises
//! `|W (t - A P x)|² + λ² (damping² |x|² + smoothing² |F x|²)` and returns `m = P x`.
//! docs/methods.md gives the equations of each solver, and docs/lambda.md the rules for λ.

mod choices;
mod covariance;
mod data_map;
mod deviations;
mod distances;
mod elimination;
mod faults;
mod fit;
mod inversion;
mod least_squares;
mod passes;
mod plan;
mod preconditioner;
mod problem;
mod regularise;
mod rules;
mod scan;
mod settings;
mod sketch;
mod stage;
mod sweep;
mod traces;

pub use choices::{DataCovariance, Filter, Lambda, Order, PriorKind, Robust, Solver};
pub use covariance::with_given_errors;
pub use distances::distances;
pub use elimination::{Elimination, RightSides};
pub use fit::{Case, Estimate};
pub use inversion::{Inversion, Linearised};
pub use least_squares::{LeastSquares, WeightedData};
pub use passes::{
    Effort, InversionTask, Posterior, Retracer, Traced, TracedSurvey, invert, perturbed,
};
pub use preconditioner::{LinearSystem, Preconditioner};
pub use problem::{MaternState, Problem};
pub use settings::Settings;
pub use stage::solve;
pub use sweep::{SweepSettings, Validation, sweep, sweep_recipe};

#[cfg(test)]
mod tests;
