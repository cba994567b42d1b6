//! One inversion: its data, weights, prior and solver, ready to be run on any data.

use anyhow::Result;
use artifact::{Role, Solution};
use model::{InputError, Progress};
use prior::Prior;
use solvers::{BLOCK, Norm, Operator, Penalty, Weighted, interleave, lane};

use crate::choices::refuse;
use crate::data_map::DataMap;
use crate::plan::SolverPlan;
use crate::preconditioner::{Kept, LinearSystem};
use crate::{Lambda, Problem, Settings, Solver, regularise};

/// The least `|W (t - A P x)|² + |L x|²`, whose model is `m = P x`.
pub struct Inversion<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) plan: SolverPlan,
    /// `t`
    pub(crate) data: Vec<f64>,
    pub(crate) data_map: DataMap,
    pub(crate) prior: Box<dyn Prior>,
    /// The `x` of the problem's start.
    pub(crate) start: Option<Vec<f64>>,
    /// The λ of a restored inversion.
    pub(crate) lambda: f64,
    /// The factor of each row in the last round of a restored robust fit.
    robust: Option<Vec<f64>>,
    pub(crate) kept: Kept,
}

/// The least-squares problem that a solution solves: the least `|data - B x|² + |L x|²`.
pub struct Linearised<'a> {
    /// `B = W A P`, with the final robust weights. Rows that are not fitted are 0.
    pub b: Weighted<'a>,
    /// `L`, as a function of λ.
    pub penalty: &'a Penalty,
    /// The λ of the solution.
    pub lambda: f64,
    /// The diagonal of `P` in `m = P x`; 0 for an unknown that is held at 0, such as air.
    pub prior: Vec<f64>,
    /// `W t`
    pub data: Vec<f64>,
    /// The diagonal of `W`, unless errors are correlated or rays summed.
    pub weights: Option<Vec<f64>>,
    /// The prior, if `P` is no diagonal. `prior` then holds the norms of its rows.
    pub operator: Option<&'a dyn Prior>,
    /// What chooses its preconditioner, and solves it for other data.
    pub system: LinearSystem<'a>,
}

impl<'a> Inversion<'a> {
    pub(crate) fn new(problem: &'a Problem, settings: &Settings) -> Result<Self> {
        let (observations, a) = (&problem.observations, &problem.matrix.a);
        settings.validate()?;
        if problem.space().grid.is_none() {
            settings.check_bare()?;
        }
        if problem.count(Role::Used) == 0 {
            return Err(InputError::in_data("no pick is left to be fitted").into());
        }
        let plan = SolverPlan::new(settings, problem.space());
        let data_map = DataMap::new(problem, settings)?;
        let prior = regularise::build(problem, settings, &plan, &data_map.weights)?;

        let mut data = vec![0.0; a.rows()];
        problem.start.iter().for_each(|start| a.product(1, start, &mut data));
        data.iter_mut()
            .zip(observations.residuals(&problem.times.times))
            .for_each(|(t, r)| *t += r);
        let start = problem.start.as_ref().map(|start| prior.whiten(start));
        let (lambda, robust, kept) = Default::default();
        Ok(Self { problem, plan, data, data_map, prior, start, lambda, robust, kept })
    }

    /// The very inversion that made `solution`, with its λ.
    pub fn restore(problem: &'a Problem, settings: &Settings, solution: &Solution) -> Result<Self> {
        let inversion = Self::new(problem, settings)?;
        let factors = |norm: Norm| solution.weights.iter().map(move |w| (w * norm.peak()).sqrt());
        let robust = inversion.plan.norm.map(|norm| factors(norm).collect());
        Ok(Self { lambda: solution.lambda, robust, ..inversion })
    }

    /// Prepares the preconditioner for long solves, from the sketch that the prior may have kept.
    pub fn preconditioned(self, progress: &dyn Progress) -> Self {
        let earlier = self.problem.matern.as_ref().map(|matern| matern.sketch.clone());
        self.system().prepare(&self.matrix(), &earlier.unwrap_or_default(), progress);
        self
    }

    /// `t`: for each row, the time that the perturbation has to explain.
    pub fn data(&self) -> &[f64] {
        &self.data
    }

    /// The operators of the problem, for an exact appraisal.
    pub fn linearised(&self) -> Linearised<'_> {
        let b = self.final_matrix();
        Linearised {
            system: self.system(),
            penalty: self.penalty(),
            lambda: self.lambda,
            prior: self.prior.scales().to_vec(),
            operator: self.prior.root().map(|_| &*self.prior),
            data: weighed(&b, &self.data),
            weights: b.diagonal().map(<[f64]>::to_vec),
            b,
        }
    }

    /// The problem without its data.
    pub(crate) fn system(&self) -> LinearSystem<'_> {
        let Self { problem, plan, prior, data_map, kept, .. } = self;
        LinearSystem { problem, plan, prior: &**prior, weights: &data_map.weights, kept }
    }

    /// The weighted squares of the residuals of these predictions, with the solution's robust weights.
    pub(crate) fn misfit(&self, predicted: &[f64]) -> f64 {
        let r = weighed(&self.final_matrix(), &self.problem.observations.residuals(predicted));
        self.problem.partition().dot(&r, &r)
    }

    /// The regularising term of the objective for these unknowns.
    pub(crate) fn penalty_of(&self, unknowns: &[f64]) -> f64 {
        self.penalty().value(self.lambda, &self.prior.whiten(unknowns))
    }

    /// Refuses what the solver cannot do on this problem with a λ that is, or is not, above 0.
    pub(crate) fn check(&self, lambda: Lambda) -> Result<(), InputError> {
        let (plan, positive) = (&self.plan, lambda != Lambda::Fixed(0.0));
        if plan.schedule.filter.is_some() && self.penalty().roughness().is_empty() {
            return refuse("filter", "finds no neighbours to average in this grid");
        }
        if !matches!(lambda, Lambda::Fixed(_)) && plan.damping + self.penalty().smoothing() == 0.0 {
            return refuse("damping", "is 0 and nothing is smoothed, so λ has nothing to act on");
        }
        if plan.solver != Solver::Art {
            return Ok(());
        }
        let diagonal = self.penalty().diagonal(f64::from(positive));
        let free = diagonal.iter().zip(self.prior.scales()).filter(|&(_, &prior)| prior > 0.0);
        let (damped, undamped) =
            (free.clone().any(|(&d, _)| d > 0.0), free.clone().any(|(&d, _)| d == 0.0));
        if damped && undamped {
            let cause = "art needs all unknowns damped or none: set lambda, damping, \
                hypocentre_damping and station_damping above 0, or take another solver";
            return refuse("solver", cause);
        }
        if undamped && positive && self.penalty().smoothing() > 0.0 {
            return refuse("damping", "must be above 0 for art to honour `smoothing`");
        }
        Ok(())
    }

    pub(crate) fn penalty(&self) -> &Penalty {
        self.prior.penalty()
    }

    /// The greatest factor between a slowness and its reference; infinite if one is not above 0.
    pub(crate) fn contrast(&self, x: &[f64]) -> f64 {
        let cells = self.problem.reference_slowness.iter().zip(x).zip(self.prior.scales());
        let free = cells.filter(|&(_, &prior)| prior > 0.0);
        let ratios = free.map(|((slowness, x), prior)| 1.0 + x * prior / slowness);
        let factor =
            |ratio: f64| if ratio > 0.0 { ratio.max(ratio.recip()) } else { f64::INFINITY };
        ratios.map(factor).fold(1.0, f64::max)
    }

    /// Calls `visit(index, t - A m)` for each model, with the residual of every row.
    pub(crate) fn for_each_residual(
        &self,
        models: &[Vec<f64>],
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let (a, mut index) = (&*self.problem.matrix.a, 0);
        for block in models.chunks(BLOCK) {
            let mut predicted = vec![0.0; a.rows() * block.len()];
            a.product(block.len(), &interleave(block, a.columns()), &mut predicted);
            for k in 0..block.len() {
                let mut r = lane(&predicted, block.len(), k);
                r.iter_mut().zip(&self.data).for_each(|(r, t)| *r = t - *r);
                visit(index, &r);
                index += 1;
            }
        }
    }

    /// `times + A (m - start)`
    pub(crate) fn predict(&self, model: &[f64]) -> Vec<f64> {
        let start = |j: usize| self.problem.start.as_ref().map_or(0.0, |start| start[j]);
        let back: Vec<f64> = model.iter().enumerate().map(|(j, m)| start(j) - m).collect();
        residuals(&*self.problem.matrix.a, 1, &back, &self.problem.times.times)
    }

    /// `B = W A P` without robust weights.
    pub(crate) fn matrix(&self) -> Weighted<'_> {
        self.matrix_with(&[None])
    }

    /// `B` for a block with these counts in each lane.
    pub(crate) fn matrix_with(&self, counts: &[Option<&[f64]>]) -> Weighted<'_> {
        self.data_map.jacobian(&*self.problem.matrix.a, &*self.prior, counts)
    }

    pub(crate) fn final_matrix(&self) -> Weighted<'_> {
        self.matrix().times(self.robust.as_deref().unwrap_or_default())
    }
}

/// `W t`
pub(crate) fn weighed(b: &Weighted, data: &[f64]) -> Vec<f64> {
    let mut data = data.to_vec();
    b.weigh(data.len() / b.rows(), &mut data);
    data
}

/// `data - A x`
pub(crate) fn residuals(a: &dyn Operator, width: usize, x: &[f64], data: &[f64]) -> Vec<f64> {
    let mut r = vec![0.0; data.len()];
    a.product(width, x, &mut r);
    r.iter_mut().zip(data).for_each(|(r, t)| *r = t - *r);
    r
}
