//! What the rules for λ measure: the fit, the roughness and the errors of prediction at many λ.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use model::statistics::median;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use solvers::{
    BLOCK, Limits, Operator, RowPartition, Solved, Stacked, StandardForm, Start, Weighted, dot,
    interleave, lane, lsqr,
};

use crate::Inversion;
use crate::fit::{blocks, padded};
use crate::inversion::residuals;

/// Scores are quadratic in the error of a model, so they need less accuracy than it does.
pub(crate) const LIMITS: Limits = Limits { iterations: 1000, tolerance: 1e-5 };
/// Above this many rows and columns together, a block of vectors takes too much memory.
const MAX_SIZE_FOR_BLOCKS: usize = 800_000;
/// The trace is probed with about this many random signs in all.
const PROBED_ROWS: usize = 8000;
const MAX_PROBES: usize = 8;
/// Where rays cover every cell well, small λ converge sooner in the cells' own variables. Those that
/// the standard form has not finished in this many iterations are handed over to blocks.
const HANDOVER: usize = 150;

/// The least-squares problem of an inversion, at any λ.
pub(crate) struct Scan<'a> {
    inversion: &'a Inversion<'a>,
    pub(crate) b: Weighted<'a>,
    /// The rows of `B` that are not 0.
    pub(crate) live: Vec<usize>,
    /// Where those stand among the live rows of all processes, and how many these are.
    among_all: (Range<usize>, usize),
    form: Option<StandardForm>,
    /// The most iterations in the standard form.
    patience: usize,
    /// By the bits of λ. It does not depend on the data, which a robust fit changes several times.
    influences: RefCell<HashMap<u64, Influence>>,
}

/// What one bidiagonalisation makes of a λ.
pub(crate) struct Shifted {
    pub(crate) solved: Solved,
    /// Whether it is only a start for a solve of its own.
    pub(crate) handed_over: bool,
}

/// The minimiser at one λ.
#[derive(Default)]
pub(crate) struct Trial {
    pub(crate) x: Vec<f64>,
    pub(crate) chi2: f64,
    pub(crate) roughness: f64,
    pub(crate) converged: bool,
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
        let (live, form): (Vec<usize>, _) = (live.collect(), StandardForm::of(inversion.penalty()));
        let among_all = inversion.problem.partition().among_all(live.len());
        let hands_over_early = form.is_some()
            && inversion.penalty().smoothing() > 0.0
            && among_all.1 >= 2 * b.columns()
            && is_evenly_covered(inversion);
        let patience = if hands_over_early { HANDOVER } else { usize::MAX };
        Self { inversion, b, live, among_all, form, patience, influences: RefCell::default() }
    }

    /// The number of independent data.
    pub(crate) fn count(&self) -> f64 {
        self.among_all.1 as f64
    }

    pub(crate) fn partition(&self) -> RowPartition<'a> {
        self.inversion.problem.partition()
    }

    /// Whether one bidiagonalisation serves all λ, at the cost of the least of them.
    pub(crate) fn shifts(&self) -> bool {
        self.form.is_some()
    }

    /// How many λ advance as one block otherwise.
    pub(crate) fn width(&self) -> usize {
        if self.partition().whole_length(self.b.rows()) + self.b.columns() <= MAX_SIZE_FOR_BLOCKS {
            BLOCK
        } else {
            1
        }
    }

    /// All λ from one bidiagonalisation of `b`, if the penalty allows that.
    pub(crate) fn shifted(
        &self,
        b: &Weighted,
        data: &[f64],
        lambdas: &[f64],
        limits: Limits,
    ) -> Option<Vec<Shifted>> {
        let iterations = limits.iterations.min(self.patience);
        let solved = self.form.as_ref()?.solve(b, data, lambdas, Limits { iterations, ..limits });
        let judge = |solved: Solved| Shifted {
            handed_over: self.inversion.penalty().smoothing() > 0.0
                && !solved.outcomes[0].converged(),
            solved,
        };
        Some(solved.into_iter().map(judge).collect())
    }

    /// The minimisers for weighted `data`.
    pub(crate) fn trials(&self, data: &[f64], lambdas: &[f64]) -> Vec<Trial> {
        self.solve(&self.b, data, lambdas)
    }

    /// The traces at each λ.
    pub(crate) fn influence(&self, lambdas: &[f64]) -> Vec<Influence> {
        let mut known = self.influences.borrow_mut();
        let is_new = |lambda: &f64| !known.contains_key(&lambda.to_bits());
        let new: Vec<f64> = lambdas.iter().copied().filter(is_new).collect();
        known.extend(new.iter().map(|lambda| lambda.to_bits()).zip(self.probe(&new)));
        lambdas.iter().map(|lambda| known[&lambda.to_bits()]).collect()
    }

    /// Estimates the traces from vectors `z` of random signs, for `tr H` is the mean of `zᵀ H z`.
    ///
    /// With `z` as the data, the least objective is `zᵀ (I - H) z`, and χ² is `|(I - H) z|²`.
    fn probe(&self, lambdas: &[f64]) -> Vec<Influence> {
        let (own, all) = self.among_all.clone();
        let probes = (PROBED_ROWS / all).clamp(1, MAX_PROBES);
        let mut random = self.random(1);
        let mut means = vec![Influence::default(); lambdas.len()];
        for _ in 0..probes {
            let mut z = vec![0.0; self.b.rows()];
            for at in 0..all {
                let sign = if random.random() { 1.0 } else { -1.0 };
                own.contains(&at).then(|| z[self.live[at - own.start]] = sign);
            }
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
        for fold in self.folds(&self.live) {
            let (mut factors, mut kept) = (vec![1.0; data.len()], data.to_vec());
            fold.iter().for_each(|&row| (factors[row], kept[row]) = (0.0, 0.0));
            let b = self.inversion.matrix().times(&factors);
            for (square, trial) in squares.iter_mut().zip(self.solve(&b, &kept, lambdas)) {
                let r = residuals(&self.b, 1, &trial.x, data);
                *square += fold.iter().map(|&row| r[row] * r[row]).sum::<f64>();
            }
        }
        self.partition().add_up(&mut squares);
        squares.into_iter().map(|square| (square / self.count()).sqrt()).collect()
    }

    /// Deals the `rows` of all processes into seeded folds, and returns this one's in each.
    pub(crate) fn folds(&self, rows: &[usize]) -> Vec<Vec<usize>> {
        let (own, all) = self.partition().among_all(rows.len());
        let mut order = Vec::from_iter(0..all as u32);
        order.shuffle(&mut self.random(2));
        let count = self.inversion.plan.folds.min(all);
        let row = |&at: &u32| rows.get((at as usize).checked_sub(own.start)?).copied();
        let fold = |fold: usize| order[fold..].iter().step_by(count).filter_map(row).collect();
        (0..count).map(fold).collect()
    }

    /// A stream that synthetic noise and held-out picks do not share, though they share the seed.
    fn random(&self, stream: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.inversion.problem.seed);
        random.set_stream(u64::from_be_bytes(*b"lambda\0\0") + stream);
        random
    }

    fn solve(&self, b: &Weighted, data: &[f64], lambdas: &[f64]) -> Vec<Trial> {
        let penalty = self.inversion.penalty();
        let trial = |solved: &Solved, k: usize, lambda: f64| {
            let x = lane(&solved.model, solved.outcomes.len(), k);
            let (scaled, fixed) = penalty.terms(&x);
            let objective = solved.outcomes[k].residual.powi(2);
            let chi2 = (objective - lambda * lambda * scaled - fixed).max(0.0);
            let converged = solved.outcomes[k].converged();
            Trial { x, chi2, roughness: scaled.sqrt(), converged, objective }
        };
        let (mut trials, mut open) = (Vec::new(), Vec::new());
        let shifted = self.shifted(b, data, lambdas, LIMITS).unwrap_or_default();
        for (k, &lambda) in lambdas.iter().enumerate() {
            let found = shifted.get(k);
            trials.push(found.map_or_else(Trial::default, |found| trial(&found.solved, 0, lambda)));
            open.extend(found.is_none_or(|found| found.handed_over).then_some(k));
        }
        for block in blocks(&open, self.width()) {
            let width = padded(block.len());
            let lanes = block.iter().cycle().take(width);
            let (own, starts): (Vec<f64>, Vec<_>) =
                lanes.map(|&k| (lambdas[k], &trials[k].x)).unzip();
            let model = interleave(&starts, b.columns());
            let data = &interleave(&vec![data; width], data.len());
            let start = Start { width, data, model: Some(&model) };
            let solved = lsqr(&Stacked::new(b, penalty, &own), start, LIMITS, &mut |_| {});
            for (lane, &k) in block.iter().enumerate() {
                trials[k] = trial(&solved, lane, lambdas[k]);
            }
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

/// The squared norm of each cell's column of `B`.
fn cell_squares<'a>(inversion: &'a Inversion) -> &'a [f64] {
    &inversion.system().coverage()[inversion.problem.space().slowness_columns()]
}

fn is_evenly_covered(inversion: &Inversion) -> bool {
    let squares = cell_squares(inversion);
    let typical = median(squares.iter().copied()).unwrap_or(0.0);
    squares.iter().all(|&square| square > 0.1 * typical)
}

/// The λ at which the data and the penalty weigh equally on the cells that have rays, if any has.
pub(crate) fn balance(inversion: &Inversion) -> Option<f64> {
    let squares = cell_squares(inversion);
    let covered: Vec<f64> = squares.iter().map(|&square| f64::from(square > 0.0)).collect();
    let penalties: Vec<f64> =
        (0..squares.len()).map(|j| inversion.penalty().column_square(j)).collect();
    let balance = (squares.iter().sum::<f64>() / dot(&covered, &penalties)).sqrt();
    balance.is_normal().then_some(balance)
}
