//! What the solvers ask of a prior.

use solvers::{Operator, Penalty, RowMatrix, Weighted};

use crate::events::EventPrior;

/// A Gaussian prior on the unknowns of a model space, with mean 0.
pub trait Prior: Send + Sync {
    /// `W A P`, for the diagonal `W` of `weights`.
    fn jacobian<'a>(&'a self, a: &'a dyn RowMatrix, weights: Vec<f64>) -> Weighted<'a> {
        let scales = self.scales();
        match self.root() {
            Some(root) => Weighted::new(a, weights, Some(scales)).with_root(root),
            None => Weighted::new(a, weights, scales.iter().any(|&s| s != 1.0).then_some(scales)),
        }
    }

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

    /// The part of `P⁻¹` that acts on the block on events, if it is symmetric and λ leaves it alone.
    fn events(&self) -> Option<&EventPrior> {
        None
    }
}
