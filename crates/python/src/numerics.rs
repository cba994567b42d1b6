//! Rays and least squares, without an inversion.

use lithoray::{LeastSquares, Matrix, Solver};
use pyo3::prelude::*;

use crate::arrays::{Buffer, buffer, elements};
use crate::session::{Session, named};

#[pyclass(frozen, module = "lithoray._native")]
pub(crate) struct Arrivals(pub(crate) lithoray::Arrivals);

#[pymethods]
impl Arrivals {
    fn times<'py>(&self, py: Python<'py>) -> PyResult<Buffer<'py>> {
        buffer(py, self.0.times(), f64::to_ne_bytes)
    }

    fn path<'py>(&self, py: Python<'py>, pair: usize) -> PyResult<Buffer<'py>> {
        buffer(py, self.0.path(pair).as_flattened(), f64::to_ne_bytes)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }
}

const SOLVERS: [(&str, Solver); 5] = [
    ("lsqr", Solver::Lsqr),
    ("cgls", Solver::Cgls),
    ("lanczos", Solver::Lanczos),
    ("sirt", Solver::Sirt),
    ("art", Solver::Art),
];

/// `x`, the iterations, whether it converged, and the norm of the residual.
type Solution<'py> = (Buffer<'py>, usize, bool, f64);

/// Solves for each right-hand side with its damping.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    session: Session,
    matrix: (usize, Bound<PyAny>, Bound<PyAny>, Bound<PyAny>),
    problems: Vec<(Bound<PyAny>, f64)>,
    method: &str,
    start: Option<Bound<PyAny>>,
    limits: (f64, usize),
) -> PyResult<Vec<Solution<'py>>> {
    let (solver, (columns, starts, indices, values)) = (named("method", method, &SOLVERS)?, matrix);
    let (starts, indices, values) = (elements(&starts)?, elements(&indices)?, elements(&values)?);
    let problems = problems.iter().map(|(b, damping)| Ok((elements(b)?, *damping)));
    let problems = problems.collect::<PyResult<Vec<(Vec<f64>, f64)>>>()?;
    let start = start.as_ref().map(elements::<f64>).transpose()?;
    let solutions = session.watch(move |runner| {
        let matrix = Matrix::new(columns, starts, indices, values)?;
        let all = LeastSquares::new(&matrix).solver(solver).limits(limits.0, limits.1);
        let all = start.iter().fold(all, |all, x| all.start(x));
        runner.solve(&problems.iter().fold(all, |all, (b, damping)| all.problem(b, *damping)))
    })?;
    let solution = |one: &lithoray::Solution| {
        Ok((
            buffer(py, &one.x, f64::to_ne_bytes)?,
            one.iterations,
            one.converged,
            one.residual_norm,
        ))
    };
    solutions.iter().map(solution).collect()
}
