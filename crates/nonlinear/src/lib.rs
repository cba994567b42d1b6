//! Internal to lithoray, with no promise to other users: Gauss-Newton with a line search.
//!
//! It knows no ray, no cache and no settings file: only a [`Forward`] problem that predicts data and
//! gives their Jacobian, and a [`LeastSquares`] solver of the linearised problem.

mod gauss_newton;
mod problem;
#[cfg(test)]
mod tests;
mod transform;

pub use gauss_newton::{Ending, Minimum, Pass, minimise};
pub use problem::{Forward, LeastSquares, Objective, State, Step};
pub use transform::{Tangent, Transform};
