//! What Gauss-Newton asks of a problem.

use anyhow::Result;

use crate::Tangent;

/// A model with the data that it predicts.
pub struct State<R> {
    /// The perturbation of the reference.
    pub model: Vec<f64>,
    /// A value for each datum.
    pub predicted: Vec<f64>,
    /// What else the forward problem found, and needs for the Jacobian.
    pub rays: R,
}

/// `d = g(m)`
pub trait Forward {
    /// See [`State::rays`].
    type Rays;
    /// The problem, linearised about one state.
    type Jacobian;

    /// The transform, linearised about `model`.
    fn tangent(&self, model: &[f64]) -> Tangent<'_>;

    /// `g(model)`. It may move the model to within its limits first.
    fn predict(&self, model: Vec<f64>) -> Result<State<Self::Rays>>;

    /// The derivative of `g` at a state.
    fn jacobian(&self, state: &State<Self::Rays>) -> Result<Self::Jacobian>;

    /// The RMS residual of predictions, for the history.
    fn rms(&self, predicted: &[f64]) -> f64;
}

/// The objective as a function of the unknowns and of the data that they predict.
pub type Objective<'a> = Box<dyn Fn(&[f64], &[f64]) -> f64 + 'a>;

/// A move in the unknowns of a linear problem.
pub struct Step {
    /// What it adds to them.
    pub change: Vec<f64>,
    /// The data that the linear problem predicts after it.
    pub predicted: Vec<f64>,
}

/// Minimises the regularised misfit of a linearised problem. The whole model is regularised, not a step.
pub trait LeastSquares<Jacobian> {
    /// A minimiser, with the weights and the regularisation under which it is one.
    type Solution: Clone;

    /// The objective has stopped falling when it falls by less than this fraction in two passes running,
    /// or when not even the linear problem promises more.
    fn least_gain(&self) -> f64 {
        0.01
    }

    /// The unknowns of a solution, and the data that they predict in the linear problem.
    fn minimiser(solution: &Self::Solution) -> (&[f64], &[f64]);

    /// Solves, after the solution of the `last` pass. It chooses the regularisation anew where the user
    /// has not, unless it is to `hold` that of the last.
    fn solve(
        &self,
        jacobian: &Jacobian,
        last: Option<&Self::Solution>,
        hold: bool,
    ) -> Result<Self::Solution>;

    /// Whether the passes may end with the regularisation of this solution.
    fn is_final(_solution: &Self::Solution) -> bool {
        true
    }

    /// How far apart two choices of the regularisation are, as the logarithm of a factor; none if
    /// `new` has made no choice.
    fn drift(&self, old: &Self::Solution, new: &Self::Solution) -> Option<f64>;

    /// The step `δ` from `unknowns` that minimises the objective of `solution` plus `1 / alpha - 1`
    /// times the penalty of `δ` (Levenberg and Marquardt).
    fn damped_step(
        &self,
        jacobian: &Jacobian,
        solution: &Self::Solution,
        unknowns: &[f64],
        alpha: f64,
    ) -> Result<Step>;

    /// The objective that `solution` minimises.
    fn objective<'a>(
        &'a self,
        jacobian: &'a Jacobian,
        solution: &Self::Solution,
    ) -> Result<Objective<'a>>;
}
