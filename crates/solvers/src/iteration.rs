//! What all iterative solvers take, report and return.

use serde::{Deserialize, Serialize};

use crate::MAX_WIDTH;

/// The right-hand sides of a block of problems, and where to begin.
#[derive(Debug, Clone, Copy)]
pub struct Start<'a> {
    /// The number of problems, from 1 to [`MAX_WIDTH`].
    pub width: usize,
    /// Their data, interleaved. Rows missing at the end are 0.
    pub data: &'a [f64],
    /// Their first models, interleaved; 0 if there are none.
    pub model: Option<&'a [f64]>,
}

impl<'a> Start<'a> {
    /// One problem, begun from 0.
    pub fn cold(data: &'a [f64]) -> Self {
        Self { width: 1, data, model: None }
    }

    /// The first models.
    pub(crate) fn models(&self, columns: usize) -> Vec<f64> {
        assert!((1..=MAX_WIDTH).contains(&self.width), "a block has 1 to {MAX_WIDTH} vectors");
        self.model.map_or_else(|| vec![0.0; columns * self.width], <[f64]>::to_vec)
    }

    /// The first models, and the data at full length.
    pub(crate) fn vectors(&self, rows: usize, columns: usize) -> (Vec<f64>, Vec<f64>) {
        let mut data = Vec::with_capacity(rows * self.width);
        data.extend(self.data);
        data.resize(rows * self.width, 0.0);
        (self.models(columns), data)
    }
}

/// When to stop.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// The most iterations.
    pub iterations: usize,
    /// The relative accuracy to reach. With 0 every iteration is run, though a model that has
    /// reached the rounding error no longer changes. Only Lanczos' method, whose basis is then spent, ends there.
    pub tolerance: f64,
}

/// The norms by which Paige and Saunders (1982) judge an iterate `x` with residual `r = b - A x`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Norms {
    pub(crate) data: f64,
    /// An estimate of the Frobenius norm of `A`, which grows with the iterations.
    pub(crate) matrix: f64,
    pub(crate) model: f64,
    pub(crate) residual: f64,
    /// `|Aᵀ r|`
    pub(crate) gradient: f64,
}

impl Norms {
    /// Whether `x` solves `A x = b`, or else the least-squares problem, to the tolerance.
    pub(crate) fn meet(&self, tolerance: f64) -> bool {
        // Past the rounding error, the iterates would grow without bound along the null space.
        let tolerance = tolerance.max(f64::EPSILON);
        self.residual <= tolerance * (self.data + self.matrix * self.model)
            || self.gradient <= tolerance * self.matrix * self.residual
    }
}

/// Why a solver stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    /// It met the tolerance.
    Converged,
    /// It ran all the iterations that it was allowed.
    IterationLimit,
}

impl Stop {
    /// Its name in summary.json.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration-limit",
        }
    }
}

/// How one problem of a block stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outcome {
    /// The iterations that it has taken.
    pub iterations: usize,
    /// Why it stopped, or would if it stopped now.
    pub stop: Stop,
    /// The norm of its residual, over all rows of the operator.
    pub residual: f64,
}

impl Outcome {
    pub(crate) fn new(iterations: usize, residual: f64, converged: bool) -> Self {
        let stop = if converged { Stop::Converged } else { Stop::IterationLimit };
        Self { iterations, stop, residual }
    }

    pub(crate) fn of(iterations: usize, norms: &Norms, limits: Limits) -> Self {
        Self::new(iterations, norms.residual, norms.meet(limits.tolerance))
    }

    /// Whether a further iteration would count.
    pub(crate) fn runs(&self, limits: Limits) -> bool {
        !self.converged() || limits.tolerance == 0.0
    }

    /// Whether it has met the tolerance.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }
}

/// The state of a block, which a solver shows at the start and after each iteration.
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    /// The models, interleaved.
    pub model: &'a [f64],
    /// How each problem stands.
    pub outcomes: &'a [Outcome],
}

/// Is shown each [`Step`].
pub type Observer<'a> = dyn FnMut(&Step) + 'a;

/// The solutions of a block.
#[derive(Debug, Clone, PartialEq)]
pub struct Solved {
    /// The models, interleaved.
    pub model: Vec<f64>,
    /// How each problem ended.
    pub outcomes: Vec<Outcome>,
}

impl Solved {
    /// Shows the state, and says whether any problem needs and may take another iteration.
    pub(crate) fn goes_on(&self, limits: Limits, observe: &mut Observer) -> bool {
        observe(&Step { model: &self.model, outcomes: &self.outcomes });
        self.outcomes.iter().any(|lane| lane.runs(limits) && lane.iterations < limits.iterations)
    }
}
