//! What the rules for λ measure: the fit, the roughness and the errors of prediction at many λ.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use solvers::{
    Limits, Operator, Solved, Stacked, Start, Weighted, dot, interleave, lane, lsqr, lsqr_shifted,
};

use crate::Inversion;
use crate::fit::{BLOCK, blocks, padded};
use crate::inversion::residuals;

/// Scores are quadratic in the error of a model, so they need less accuracy than it does.
pub(crate) const LIMITS: Limits = Limits { iterations: 1000, tolerance: 1e-5 };
/// Above this many rows and columns together, a block of vectors takes too much memory.
const LARGEST_FOR_BLOCKS: usize = 800_000;
/// The trace is probed with about this many random signs in all.
const PROBED_ROWS: usize = 8000;
const MOST_PROBES: usize = 8;

/// The least-squares problem of an inversion, at any λ.
pub(crate) struct Scan<'a> {
    inversion: &'a Inversion<'a>,
    pub(crate) b: Weighted<'a>,
    /// The rows of `B` that are not 0.
    pub(crate) live: Vec<usize>,
}

/// The minimiser at one λ.
pub(crate) struct Trial {
    pub(crate) x: Vec<f64>,
    pub(crate) chi2: f64,
    pub(crate) roughness: f64,
    objective: f64,
}

/// Traces of the matrix `H` that turns the weighted data into their predictions.
#[derive(Clone, Copy, Default)]
pub(crate) struct Influence {
    /// `tr(I - H)`: the degrees of freedom of the residuals.
    pub(crate) freedom: f64,
    /// `tr(H²)`: the sum of the variances of the predictions.
    pub(crate) variance: f64,
}

impl<'a> Scan<'a> {
    pub(crate) fn new(inversion: &'a Inversion) -> Self {
        let b = inversion.matrix();
        let live = b.live_rows().into_iter().enumerate().filter(|row| row.1).map(|row| row.0);
        Self { inversion, live: live.collect(), b }
    }

    /// The number of independent data.
    pub(crate) fn count(&self) -> f64 {
        self.live.len() as f64
    }

    /// How many λ are best tried together.
    pub(crate) fn batch(&self) -> usize {
        let small = self.b.rows() + self.b.columns() <= LARGEST_FOR_BLOCKS;
        if small || self.inversion.penalty.uniform().is_some() { BLOCK } else { 1 }
    }

    /// The minimisers for weighted `data`.
    pub(crate) fn trials(&self, data: &[f64], lambdas: &[f64]) -> Vec<Trial> {
        self.solve(&self.b, data, lambdas)
    }

    /// Estimates the traces from vectors `z` of random signs, for `tr H` is the mean of `zᵀ H z`.
    ///
    /// With `z` as the data, the least objective is `zᵀ (I - H) z`, and χ² is `|(I - H) z|²`.
    pub(crate) fn influence(&self, lambdas: &[f64]) -> Vec<Influence> {
        let probes = (PROBED_ROWS / self.live.len()).clamp(1, MOST_PROBES);
        let mut random = self.random(1);
        let mut means = vec![Influence::default(); lambdas.len()];
        for _ in 0..probes {
            let mut z = vec![0.0; self.b.rows()];
            self.live.iter().for_each(|&row| z[row] = if random.random() { 1.0 } else { -1.0 });
            for (mean, trial) in means.iter_mut().zip(self.trials(&z, lambdas)) {
                let variance = (self.count() - 2.0 * trial.objective + trial.chi2).max(0.0);
                mean.freedom += trial.objective / probes as f64;
                mean.variance += variance / probes as f64;
            }
        }
        means
    }

    /// The root mean square error in predicting each fold of the weighted `data` from the others.
    pub(crate) fn cross_validate(&self, data: &[f64], lambdas: &[f64]) -> Vec<f64> {
        let mut squares = vec![0.0; lambdas.len()];
        for fold in self.folds(self.live.clone()) {
            let (mut factors, mut kept) = (vec![1.0; data.len()], data.to_vec());
            fold.iter().for_each(|&row| (factors[row], kept[row]) = (0.0, 0.0));
            let b = self.inversion.matrix().times(&factors);
            for (square, trial) in squares.iter_mut().zip(self.solve(&b, &kept, lambdas)) {
                let r = residuals(&self.b, 1, &trial.x, data);
                *square += fold.iter().map(|&row| r[row] * r[row]).sum::<f64>();
            }
        }
        squares.into_iter().map(|square| (square / self.count()).sqrt()).collect()
    }

    /// Deals rows into seeded folds.
    pub(crate) fn folds(&self, mut rows: Vec<usize>) -> Vec<Vec<usize>> {
        rows.shuffle(&mut self.random(2));
        let count = self.inversion.plan.folds.min(rows.len());
        (0..count).map(|fold| rows[fold..].iter().step_by(count).copied().collect()).collect()
    }

    /// A stream that synthetic noise and held-out picks do not share, though they share the seed.
    fn random(&self, stream: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.inversion.problem.seed);
        random.set_stream(u64::from_be_bytes(*b"lambda\0\0") + stream);
        random
    }

    fn solve(&self, b: &Weighted, data: &[f64], lambdas: &[f64]) -> Vec<Trial> {
        let penalty = &self.inversion.penalty;
        let trial = |solved: &Solved, k: usize, lambda: f64| {
            let x = lane(&solved.model, solved.outcomes.len(), k);
            let (scaled, fixed) = penalty.terms(&x);
            let objective = solved.outcomes[k].residual.powi(2);
            let chi2 = (objective - lambda * lambda * scaled - fixed).max(0.0);
            Trial { x, chi2, roughness: scaled.sqrt(), objective }
        };
        if let Some(damping) = penalty.uniform() {
            let dampings: Vec<f64> = lambdas.iter().map(|lambda| damping * lambda).collect();
            let solved = lsqr_shifted(b, data, &dampings, LIMITS);
            return solved
                .iter()
                .zip(lambdas)
                .map(|(solved, &lambda)| trial(solved, 0, lambda))
                .collect();
        }
        let mut trials = Vec::with_capacity(lambdas.len());
        for block in blocks(lambdas, self.batch()) {
            let width = padded(block.len());
            let lanes: Vec<f64> = block.iter().copied().cycle().take(width).collect();
            let start =
                Start { width, data: &interleave(&vec![data; width], data.len()), model: None };
            let solved = lsqr(&Stacked::new(b, penalty, &lanes), start, LIMITS, &mut |_| {});
            trials.extend(block.iter().enumerate().map(|(k, &lambda)| trial(&solved, k, lambda)));
        }
        trials
    }
}

impl Influence {
    /// The error of prediction that generalised cross-validation expects of a fit with this χ².
    pub(crate) fn gcv(&self, chi2: f64, count: f64) -> f64 {
        (count * chi2).sqrt() / self.freedom.max(f64::EPSILON)
    }
}

/// The λ at which the data and the penalty weigh equally on the cells that have rays, if any has.
pub(crate) fn balance(inversion: &Inversion) -> Option<f64> {
    let squares = crate::prior::column_squares(inversion.problem, &inversion.weights);
    let cells = inversion.layout().slowness_columns();
    let squares: Vec<f64> = cells.map(|j| squares[j] * inversion.prior[j].powi(2)).collect();
    let covered: Vec<f64> = squares.iter().map(|&square| f64::from(square > 0.0)).collect();
    let penalties: Vec<f64> =
        (0..squares.len()).map(|j| inversion.penalty.column_square(j)).collect();
    let balance = (squares.iter().sum::<f64>() / dot(&covered, &penalties)).sqrt();
    balance.is_normal().then_some(balance)
}

/// A λ to three significant digits, which is more than any rule can tell.
pub(crate) fn rounded(lambda: f64) -> f64 {
    format!("{lambda:.2e}").parse().unwrap_or(lambda)
}
