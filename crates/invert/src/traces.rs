//! What random probes of a solved problem say of the scales of its prior and of its noise.

use anyhow::Result;
use artifact::Solution;
use model::Progress;
use prior::Probed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use solvers::{Limits, Operator, Step, interleave, lanes};

use crate::choices::Solver;
use crate::inversion::Inversion;
use crate::least_squares::{LeastSquares, WeightedData};
use crate::problem::Problem;
use crate::settings::Settings;

/// Keeps the draws apart from all else that comes from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"evidence");
/// With fewer rows than this, one draw would say too little, and more cost next to nothing.
const FEW_ROWS: usize = 4000;

/// Unbiased estimates that are noisy one by one, and good in their sums (Hutchinson 1989).
#[derive(Debug, Clone, Default)]
pub(crate) struct Traces {
    /// The whitened minimiser.
    x: Vec<f64>,
    /// Each `v`, and each `y`.
    signs: Vec<Vec<f64>>,
    images: Vec<Vec<f64>>,
    /// The leverage of each row.
    pub(crate) leverages: Vec<f32>,
}

impl Traces {
    /// What the prior's scales are estimated from.
    pub(crate) fn probed(&self) -> Probed<'_> {
        Probed { x: &self.x, signs: &self.signs, images: &self.images }
    }

    /// The solves, from which those of the next round start.
    pub(crate) fn draws(&self) -> Vec<f64> {
        interleave(&self.images, self.x.len())
    }
}

/// The traces of the problem that `solution` solves.
///
/// For random signs `v` and `z`, let `y` minimise `|B v - z - B y|² + |L y|²`. Then `v_j y_j` has the mean
/// `R_jj`. With `L = I`, as under a Matérn prior, `v - y` is a draw from the posterior, and
/// `(B (v - y))_i²` has the mean of the leverage. Under any other, `v = 0`, and `z_i (B (v - y))_i` has that mean.
pub(crate) fn traces(
    problem: &Problem,
    settings: &Settings,
    solution: &Solution,
    start: Option<&[f64]>,
    progress: &dyn Progress,
) -> Result<Traces> {
    let inversion = Inversion::restore(problem, settings, solution)?.preconditioned(progress);
    let (b, x) = (inversion.final_matrix(), inversion.prior.whiten(&solution.model));
    let width = if problem.matrix.info.rows < FEW_ROWS { 4 } else { 1 };
    let mut random = ChaCha8Rng::seed_from_u64(problem.seed);
    random.set_stream(STREAM);
    let mut sign = || if random.random() { 1.0 } else { -1.0 };
    let is_white = problem.matern.is_some();
    let v = Vec::from_iter((0..x.len() * width).map(|_| if is_white { sign() } else { 0.0 }));
    let mut data = problem.partition().drawn(b.rows(), width, sign);
    let times_b = |x: &[f64]| {
        let mut y = vec![0.0; b.rows() * width];
        b.product(width, x, &mut y);
        y
    };
    data.iter_mut().zip(times_b(&v)).for_each(|(z, signal)| *z = signal - *z);
    let limits =
        Limits { tolerance: 3.0 * inversion.plan.limits.tolerance, ..inversion.plan.limits };
    progress.start(
        if is_white { "estimating the prior" } else { "estimating the noise" },
        limits.iterations as u64,
    );
    let advance = &mut |step: &Step| progress.advance(u64::from(step.outcomes[0].iterations > 0));
    let (lambdas, block) = (&vec![solution.lambda; width], WeightedData::Block(&data));
    let block = LeastSquares { solver: Solver::Lsqr, b: &b, lambdas, data: block, start, limits };
    let draws = inversion.system().least_squares(block, advance).0.model;

    let mean = |a: &[f64], b: &[f64]| solvers::dot(a, b) / width as f64;
    let misses = times_b(&Vec::from_iter(v.iter().zip(&draws).map(|(v, y)| v - y)));
    let leverage = |(times, data): (&[f64], &[f64])| {
        if is_white { mean(times, times) } else { -mean(data, times) }
    };
    let leverages =
        misses.chunks(width).zip(data.chunks(width)).map(|row| leverage(row) as f32).collect();
    Ok(Traces { x, signs: lanes(&v, width), images: lanes(&draws, width), leverages })
}
