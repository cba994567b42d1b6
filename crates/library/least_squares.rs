//! The solvers, for any sparse matrix.

use model::{InputError, Progress};
use solvers::{
    Limits, MAX_WIDTH, Operator, Penalty, Roughness, RowProblem, Schedule, Stacked, Start, Step,
};

use crate::Matrix;

/// An iterative solver.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// LSQR of Paige and Saunders (1982).
    #[default]
    Lsqr,
    /// Conjugate gradients on the normal equations.
    Cgls,
    /// Lanczos' method, which keeps a vector for each iteration.
    Lanczos,
    /// SIRT. Without damping it fits the rows scaled to unit norm.
    Sirt,
    /// Bayesian ART. Without damping it is Kaczmarz's method, which needs a consistent system.
    Art,
}

/// Problems of one matrix, each for the `x` with the least `|A x - b|² + λ² |x|²`.
///
/// LSQR and CGLS advance eight of them for one reading of the matrix.
///
/// ```
/// use lithoray::{LeastSquares, Matrix, Runner};
///
/// let twice = Matrix::new(1, vec![0, 1, 2], vec![0, 0], vec![1.0, 1.0])?;
/// let problems = LeastSquares::new(&twice).problem(&[1.0, 5.0], 0.0).problem(&[1.0, 5.0], 1.0);
/// let solutions = Runner::new().solve(&problems)?;
/// assert!((solutions[0].x[0] - 3.0).abs() < 1e-12 && (solutions[1].x[0] - 2.0).abs() < 1e-12);
/// # Ok::<(), lithoray::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct LeastSquares<'a> {
    matrix: &'a Matrix,
    problems: Vec<(&'a [f64], f64)>,
    solver: Solver,
    start: Option<&'a [f64]>,
    limits: Limits,
}

/// The answer to one problem.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The solution vector, with a value for each column.
    pub x: Vec<f64>,
    /// The iterations, or the sweeps of SIRT and ART.
    pub iterations: usize,
    /// Whether it met the tolerance before the limit on iterations.
    pub converged: bool,
    /// `|A x - b|`
    pub residual_norm: f64,
}

impl<'a> LeastSquares<'a> {
    /// No problem yet, for LSQR from 0, to a tolerance of 10⁻⁸ in at most 10,000 iterations.
    pub fn new(matrix: &'a Matrix) -> Self {
        let limits = Limits { iterations: 10_000, tolerance: 1e-8 };
        Self { matrix, problems: Vec::new(), solver: Solver::Lsqr, start: None, limits }
    }

    /// Adds a right-hand side with its Tikhonov damping λ.
    pub fn problem(mut self, b: &'a [f64], damping: f64) -> Self {
        self.problems.push((b, damping));
        self
    }

    /// Uses another solver.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Begins from this `x`. The damping still pulls toward 0.
    pub fn start(self, x: &'a [f64]) -> Self {
        Self { start: Some(x), ..self }
    }

    /// Stops at this relative accuracy, or after so many iterations.
    pub fn limits(self, tolerance: f64, iterations: usize) -> Self {
        Self { limits: Limits { iterations, tolerance }, ..self }
    }

    fn validate(&self) -> Result<(), InputError> {
        let [rows, columns] = self.matrix.shape();
        let require = |name: &str, values: &[f64], length: usize, of: &str| match values.len() {
            given if given != length => Err(InputError::in_data(format!(
                "{name} has {given} values, but the matrix has {length} {of}"
            ))),
            _ if solvers::dot(values, values).is_finite() => Ok(()),
            _ => Err(InputError::in_data(format!(
                "{name} has values that are not finite, or whose squares overflow"
            ))),
        };
        InputError::require_not_negative("tolerance", self.limits.tolerance)?;
        self.start.map_or(Ok(()), |x| require("the start", x, columns, "columns"))?;
        for &(b, damping) in &self.problems {
            require("the right-hand side", b, rows, "rows")?;
            InputError::require_not_negative("damping", damping)?;
            if !(damping * damping).is_finite() {
                return Err(InputError::setting(
                    "damping",
                    "is so large that its square overflows",
                ));
            } else if self.solver == Solver::Art && damping > 0.0 && self.start.is_some() {
                return Err(InputError::in_data("with damping, ART must start from 0"));
            }
        }
        Ok(())
    }

    pub(crate) fn solve(&self, progress: &dyn Progress) -> Result<Vec<Solution>, InputError> {
        self.validate()?;
        let (a, [rows, columns], limits) = (self.matrix.packed(), self.matrix.shape(), self.limits);
        let penalty = Penalty::new(vec![1.0; columns], Vec::new(), 0.0, Roughness::new(columns));
        let lanes = if matches!(self.solver, Solver::Lsqr | Solver::Cgls) { MAX_WIDTH } else { 1 };
        let mut solutions = Vec::new();
        for block in self.problems.chunks(lanes) {
            // The kernels are tuned for powers of two, so spare lanes repeat the first ones.
            let width = block.len().next_power_of_two();
            let (data, lambdas): (Vec<&[f64]>, Vec<f64>) =
                block.iter().copied().cycle().take(width).unzip();
            let data = Vec::from_iter((0..rows).flat_map(|row| data.iter().map(move |b| b[row])));
            let model = self
                .start
                .map(|x| Vec::from_iter(x.iter().flat_map(|&x| std::iter::repeat_n(x, width))));
            let (stacked, start) = (
                Stacked::new(&a, &penalty, &lambdas),
                Start { width, data: &data, model: model.as_deref() },
            );
            let by_rows = RowProblem {
                b: &a,
                data: &data,
                penalty: &penalty,
                lambda: lambdas[0],
                start: self.start,
            };
            let (schedule, observe) = (Schedule::default(), &mut |_: &Step| progress.advance(1));
            progress.start("solving", (limits.iterations as u64).saturating_add(1));
            let solved = match self.solver {
                Solver::Lsqr => solvers::lsqr(&stacked, start, limits, observe),
                Solver::Cgls => solvers::cgls(&stacked, start, limits, observe),
                Solver::Lanczos => solvers::lanczos(&stacked, start, limits, observe),
                Solver::Sirt => solvers::sirt(by_rows, &schedule, None, limits, None, observe),
                Solver::Art => solvers::art(by_rows, &schedule, None, limits, None, observe),
            };
            let mut residuals = vec![0.0; data.len()];
            a.product(width, &solved.model, &mut residuals);
            residuals.iter_mut().zip(&data).for_each(|(predicted, b)| *predicted -= b);
            solutions.extend(solved.outcomes[..block.len()].iter().enumerate().map(
                |(k, outcome)| Solution {
                    x: solvers::lane(&solved.model, width, k),
                    iterations: outcome.iterations,
                    converged: outcome.converged(),
                    residual_norm: solvers::norm(&solvers::lane(&residuals, width, k)),
                },
            ));
        }
        Ok(solutions)
    }
}
