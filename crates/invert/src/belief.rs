//! The Matérn prior of one solve, and what a draw from its posterior says of the scales and the noise.

use std::sync::Arc;

use anyhow::Result;
use artifact::{Scales, Solution};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Serialize, Serializer};
use solvers::{Limits, Operator, Step};

use crate::{Inversion, LeastSquares, Problem, Settings, Sketch, Solver, WeightedData};

/// Keeps the draws apart from all else that comes from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"evidence");
/// With fewer rows than this, one draw would say too little, and more cost next to nothing.
const FEW_ROWS: usize = 4000;

/// A Matérn prior with its scales decided. Its domain follows from the problem, so it enters no key.
#[derive(Clone)]
pub struct Belief {
    /// The modes of the grid, and the patterns of the events.
    pub domain: Arc<prior::Domain>,
    /// The hyperparameters.
    pub scales: Scales,
    /// What speeds its solves. It enters no key either.
    pub sketch: Sketch,
}

impl Serialize for Belief {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.scales.serialize(serializer)
    }
}

impl PartialEq for Belief {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.domain, &other.domain) && self.scales == other.scales
    }
}

impl std::fmt::Debug for Belief {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.scales.fmt(f)
    }
}

/// Unbiased estimates that are noisy one by one, and good in their sums (Hutchinson 1989).
#[derive(Debug, Clone, Default)]
pub struct Traces {
    /// The whitened minimiser.
    pub x: Vec<f64>,
    /// The diagonal of the resolution matrix of `x`.
    pub resolution: Vec<f64>,
    /// The leverage of each row.
    pub leverages: Vec<f32>,
    /// The solves, from which those of the next round start.
    pub draws: Vec<f64>,
}

/// The traces of the problem that `solution` solves, with a Matérn prior at λ = 1.
///
/// For random signs `v` and `z`, let `y` minimise `|B v - z - B y|² + |y|²`. Then `v - y` is a draw from
/// the posterior, `v_j y_j` has the mean `R_jj`, and `(B (v - y))_i²` that of the leverage.
pub fn traces(
    problem: &Problem,
    settings: &Settings,
    solution: &Solution,
    start: Option<&[f64]>,
    progress: &dyn model::Progress,
) -> Result<Traces> {
    let inversion =
        Inversion::restore(problem, settings, solution)?.preconditioned(settings, progress);
    let (b, x) = (inversion.matrix(), inversion.prior.whiten(&solution.model));
    let width = if problem.matrix.info.rows < FEW_ROWS { 4 } else { 1 };
    let mut random = ChaCha8Rng::seed_from_u64(problem.seed);
    random.set_stream(STREAM);
    let mut sign = || if random.random() { 1.0 } else { -1.0 };
    let v = Vec::from_iter((0..x.len() * width).map(|_| sign()));
    let mut data = problem.parts().drawn(b.rows(), width, sign);
    let times_b = |x: &[f64]| {
        let mut y = vec![0.0; b.rows() * width];
        b.product(width, x, &mut y);
        y
    };
    data.iter_mut().zip(times_b(&v)).for_each(|(z, signal)| *z = signal - *z);
    let limits =
        Limits { tolerance: 3.0 * inversion.plan.limits.tolerance, ..inversion.plan.limits };
    progress.start("estimating the prior", limits.iterations as u64);
    let advance = &mut |step: &Step| progress.advance(u64::from(step.outcomes[0].iterations > 0));
    let (lambdas, block) = (&vec![1.0; width], WeightedData::Block(&data));
    let block = LeastSquares { solver: Solver::Lsqr, b: &b, lambdas, data: block, start, limits };
    let draws = inversion.system().least_squares(block, advance).0.model;
    drop(data);

    let mean = |a: &[f64], b: &[f64]| solvers::dot(a, b) / width as f64;
    let resolution = v.chunks(width).zip(draws.chunks(width)).map(|(v, y)| mean(v, y)).collect();
    let misses = times_b(&Vec::from_iter(v.iter().zip(&draws).map(|(v, y)| v - y)));
    let leverages = misses.chunks(width).map(|times| mean(times, times) as f32).collect();
    Ok(Traces { x, resolution, leverages, draws })
}

impl Settings {
    /// The same for relocation alone.
    #[doc(hidden)]
    pub fn with_velocities_held(&self) -> Self {
        Self { velocities: Some(false), ..self.clone() }
    }
}
