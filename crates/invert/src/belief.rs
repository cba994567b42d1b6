//! The Matérn prior of one solve, and what a draw from its posterior says of the scales and the noise.

use std::sync::Arc;

use anyhow::Result;
use artifact::{Scales, Solution};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Serialize, Serializer};
use solvers::{Limits, Operator, lane};

use crate::{Inversion, LeastSquares, Problem, Settings};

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
}

impl Serialize for Belief {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.scales.change {
            Some(_) => self.scales.serialize(serializer),
            None => artifact::TimelessScales::from(self.scales).serialize(serializer),
        }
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
    pub leverages: Vec<f64>,
    /// The solves, from which those of the next pass start.
    solved: Vec<f64>,
}

/// The traces of the problem that `solution` solves, with a Matérn prior at λ = 1.
///
/// For random signs `v` and `z`, let `y` minimise `|B v - z - B y|² + |y|²`. Then `v - y` is a draw from
/// the posterior, `v_j y_j` has the mean `R_jj`, and `(B (v - y))_i²` that of the leverage.
pub fn traces(
    problem: &Problem,
    settings: &Settings,
    solution: &Solution,
    last: Option<&Traces>,
    progress: &dyn model::Progress,
) -> Result<Traces> {
    let inversion = Inversion::restore(problem, settings, solution)?;
    let (b, x) = (inversion.matrix(), inversion.prior.whiten(&solution.model));
    let width = if b.rows() < FEW_ROWS { 4 } else { 1 };
    let mut random = ChaCha8Rng::seed_from_u64(problem.seed);
    random.set_stream(STREAM);
    let mut signs = |count: usize| -> Vec<f64> {
        (0..count * width).map(|_| if random.random() { 1.0 } else { -1.0 }).collect()
    };
    let (v, z) = (signs(x.len()), signs(b.rows()));
    let times_b = |x: &[f64]| {
        let mut y = vec![0.0; z.len()];
        b.product(width, x, &mut y);
        y
    };
    let data: Vec<f64> = times_b(&v).iter().zip(&z).map(|(signal, z)| signal - z).collect();
    let start = last.map(|last| &last.solved[..]);
    let limits =
        Limits { tolerance: 3.0 * inversion.plan.limits.tolerance, ..inversion.plan.limits };
    progress.start("estimating the prior", limits.iterations as u64);
    let elimination = inversion.elimination(&b);
    let solver =
        LeastSquares { b: &b, penalty: inversion.penalty(), elimination: elimination.as_ref() };
    let (lambdas, data) = (vec![1.0; width], |k| lane(&data, width, k));
    let solved = solver.solve(&lambdas, &data, start, limits, &mut |_| progress.advance(1)).model;

    let mean = |block: Vec<f64>| -> Vec<f64> {
        block.chunks(width).map(|lanes| lanes.iter().sum::<f64>() / width as f64).collect()
    };
    let draws: Vec<f64> = v.iter().zip(&solved).map(|(v, y)| v - y).collect();
    Ok(Traces {
        x,
        resolution: mean(v.iter().zip(&solved).map(|(v, y)| v * y).collect()),
        leverages: mean(times_b(&draws).into_iter().map(|time| time * time).collect()),
        solved,
    })
}

impl Settings {
    /// The same for relocation alone.
    #[doc(hidden)]
    pub fn with_velocities_held(&self) -> Self {
        Self { velocities: Some(false), ..self.clone() }
    }
}
