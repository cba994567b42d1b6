//! The exact scores and information of a few columns, with all other unknowns free.

use model::Progress;
use nalgebra::{DMatrix, DVector};
use solvers::{BLOCK, Limits, dot, interleave, lanes};

use crate::choices::Solver;
use crate::fit::padded;
use crate::inversion::{Inversion, residuals};
use crate::least_squares::{LeastSquares, WeightedData};

/// The solves stop at these multiples of the inversion's tolerance: by LSQR, and with the events
/// eliminated. Stopping early overstates the information, and so understates the evidence.
const SLACK: [f64; 2] = [3.0, 10.0];

/// What an inversion leaves of some weighted data, and the whitened unknowns that it takes for them.
pub(super) struct Remainder {
    pub(super) misfit: Vec<f64>,
    pub(super) x: Vec<f64>,
}

/// `Uᵀ C⁻¹ d` and `Uᵀ C⁻¹ U`, for the weighted `columns` and the data that leave `of_data`. Both are
/// right to the square of the solver's errors.
pub(super) fn scores_and_information(
    inversion: &Inversion,
    columns: &[usize],
    of_data: &Remainder,
    progress: &dyn Progress,
) -> (DVector<f64>, DMatrix<f64>) {
    progress.start("testing suspects", columns.len() as u64);
    let left =
        Vec::from_iter(columns.chunks(BLOCK).flat_map(|own| remainders(inversion, own, progress)));
    let product = |a: &Remainder, b: &Remainder| {
        inversion.problem.partition().dot(&a.misfit, &b.misfit) + dot(&a.x, &b.x)
    };
    let lower = |i: usize, k: usize| if i >= k { product(&left[i], &left[k]) } else { 0.0 };
    let mut information = DMatrix::from_fn(left.len(), left.len(), lower);
    information.fill_upper_triangle_with_lower_triangle();
    (DVector::from_iterator(left.len(), left.iter().map(|own| product(own, of_data))), information)
}

/// Inverts up to eight weighted columns as if they were data.
fn remainders(inversion: &Inversion, columns: &[usize], progress: &dyn Progress) -> Vec<Remainder> {
    let (a, b, width) =
        (&*inversion.problem.matrix.a, inversion.final_matrix(), padded(columns.len()));
    let unit = |&column: &usize| Vec::from_iter((0..a.columns()).map(|j| f64::from(j == column)));
    let units = Vec::from_iter(columns.iter().cycle().take(width).map(unit));
    let mut data = vec![0.0; a.rows() * width];
    a.product(width, &interleave(&units, a.columns()), &mut data);
    b.weigh(width, &mut data);
    let slack = SLACK[usize::from(inversion.problem.space().event_block().is_some())];
    let limits =
        Limits { tolerance: slack * inversion.plan.limits.tolerance, ..inversion.plan.limits };
    let (lambdas, block) = (&vec![inversion.lambda; width], WeightedData::Block(&data));
    let block =
        LeastSquares { solver: Solver::Lsqr, b: &b, lambdas, data: block, start: None, limits };
    let found = inversion.system().least_squares(block, &mut |_| progress.advance(0)).0.model;
    progress.advance(columns.len() as u64);
    let both =
        lanes(&residuals(&b, width, &found, &data), width).into_iter().zip(lanes(&found, width));
    both.take(columns.len()).map(|(misfit, x)| Remainder { misfit, x }).collect()
}
