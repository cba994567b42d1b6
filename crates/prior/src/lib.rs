//! Internal to lithoray, with no promise to other users: priors as operators.
//!
//! A prior is a change of variables `m = P x` and a penalty `|L(λ) x|²`. The solvers see only `x`.

mod covariance;
mod hyperprior;
mod matern;
mod settings;
mod tikhonov;

use solvers::{Operator, Penalty, RowMatrix, Weighted};

pub use covariance::{Covariance, Factor};
pub use hyperprior::{Hyperprior, Trust};
pub use matern::{Domain, Hypocentres, Matern, Sources};
pub use settings::{Lengths, Scale, Settings};
pub use tikhonov::{Tikhonov, from_coverage};

/// A Gaussian prior on the unknowns of a model space, with mean 0.
pub trait Prior: Send + Sync {
    /// `W A P`, for the diagonal `W` of `weights`.
    fn jacobian<'a>(&'a self, a: &'a dyn RowMatrix, weights: Vec<f64>) -> Weighted<'a>;

    /// `m = P x`
    fn colour(&self, x: &[f64]) -> Vec<f64>;

    /// `x = P⁻¹ m`, with 0 where an unknown is pinned.
    fn whiten(&self, model: &[f64]) -> Vec<f64>;

    /// The norm of each row of `P`: 0 for an unknown that is pinned at 0, such as air.
    fn scales(&self) -> &[f64];

    /// The diagonal `S` of `P = T S`, which is all of `P` that the hyperparameters change.
    fn deviations(&self) -> &[f64] {
        self.scales()
    }

    /// `L`
    fn penalty(&self) -> &Penalty;

    /// `P`, unless it is the diagonal of [`Prior::scales`].
    fn root(&self) -> Option<&dyn Operator> {
        None
    }

    /// The part of `P⁻¹` that acts on the hypocentres, if it is symmetric and λ leaves it alone.
    fn hypocentres(&self) -> Option<&Hypocentres> {
        None
    }
}
