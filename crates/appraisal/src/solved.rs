//! The very inversion that made a model, restored for appraisal.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;
use artifact::{Field, Note, Quantity, Recipe, Role, Solution, Stop, Store};
use invert::{Case, Inversion, Problem};
use model::{InputError, ModelSpace, Progress};
use rayon::prelude::*;
use solvers::{Limits, Weighted};

use crate::{AppraisalPlan, AppraisalTask, Normal};

/// The revision of the stored variances.
const REVISION: u32 = 1;
/// Residuals that differ from the given σ by more than this factor cause a warning.
const MAX_NOISE_RATIO: f64 = 1.5;

/// An inversion and its model.
pub struct SolvedInversion<'a> {
    /// The cache.
    pub store: &'a Store,
    /// What was inverted.
    pub problem: &'a Problem,
    /// What came of it.
    pub solution: &'a Solution,
    /// Its normal equations, with the robust weights frozen at their last values.
    pub normal: Normal<'a>,
    /// Its estimated costs.
    pub plan: AppraisalPlan,
    /// Whether the weights mix rows, because their errors are correlated.
    pub correlated: bool,
    /// Where the variances from the dense inverse are kept.
    pub variances_recipe: Recipe,
    /// Where long work reports.
    pub progress: &'a dyn Progress,
    /// The diagonal of `W`, unless the weights mix rows.
    pub(crate) weights: Option<&'a [f64]>,
    inversion: &'a Inversion<'a>,
    /// The solves that have run into the limit of iterations since the last note on them.
    pub(crate) unconverged: AtomicUsize,
    /// The solver's limits. With no tolerance, the user has asked for just so many iterations.
    pub(crate) limits: Limits,
}

impl AppraisalTask<'_> {
    /// Restores the inversion that made the solution, and lends it to `work`.
    pub fn restore<T>(
        self,
        progress: &dyn Progress,
        work: impl FnOnce(&SolvedInversion) -> Result<T>,
    ) -> Result<T> {
        let Self { store, problem, inversion: settings, solution } = self;
        let inversion = Inversion::restore(problem, settings, solution)?.preconditioned(progress);
        let (linear, resolved) =
            (inversion.linearised(), settings.resolved(&problem.matrix.info.space));
        work(&SolvedInversion {
            store,
            problem,
            solution,
            normal: Normal::new(&linear, progress),
            plan: AppraisalPlan::new(self),
            correlated: linear.weights.is_none(),
            variances_recipe: self.recipe("variances", REVISION),
            progress,
            weights: linear.weights.as_deref(),
            inversion: &inversion,
            unconverged: AtomicUsize::new(0),
            limits: Limits {
                iterations: resolved.iterations.unwrap_or_default(),
                tolerance: resolved.tolerance.unwrap_or_default(),
            },
        })
    }
}

impl SolvedInversion<'_> {
    /// What the columns mean.
    pub fn space(&self) -> &ModelSpace {
        &self.problem.matrix.info.space
    }

    /// Whether a fitted row bears on this unknown.
    pub fn is_covered(&self, column: usize) -> bool {
        self.normal.coverage[column] > 0.0
    }

    /// The data `t` of each row, unweighted.
    pub fn data(&self) -> &[f64] {
        self.inversion.data()
    }

    /// The model, in the unknowns of the problem.
    pub(crate) fn model(&self) -> &[f64] {
        self.problem.final_unknowns(&self.solution.model)
    }

    /// `A m`
    pub fn times_of(&self, model: &[f64]) -> Vec<f64> {
        let mut times = vec![0.0; self.data().len()];
        self.problem.matrix.a.product(1, model, &mut times);
        times
    }

    /// `Aᵀ W y`: what weighted data `y` say of each unknown of the model.
    pub fn back_projection(&self, y: &[f64]) -> Vec<f64> {
        let mut weighted = y.to_vec();
        self.normal.b.weigh_adjoint(1, &mut weighted);
        let mut image = vec![0.0; self.normal.columns()];
        self.problem.matrix.a.adjoint(1, &weighted, &mut image);
        image
    }

    /// Refuses a method that reads the sparse rows of `B`, if there are none.
    pub fn require_rows(&self, key: &str, method: &str) -> Result<(), InputError> {
        let cause = format!(
            "{method} does not go with the Matérn prior, or with a covariance of the model: set invert.prior = \"relative\""
        );
        self.normal.root().map_or(Ok(()), |_| Err(InputError::setting(key, cause)))
    }

    /// Lends `work` the normal equations with the diagonal of `P` alone, for a method that needs the
    /// rows of `B` and no prior.
    pub fn with_rows<T>(
        &self,
        key: &str,
        method: &str,
        work: impl FnOnce(&Normal) -> Result<T>,
    ) -> Result<T> {
        let Some(weights) = self.weights.filter(|_| self.normal.root().is_some()) else {
            self.require_rows(key, method)?;
            return work(&self.normal);
        };
        let normal = &self.normal;
        let b = Weighted::new(&*self.problem.matrix.a, weights.into(), Some(normal.prior));
        work(&Normal {
            b: &b,
            operator: None,
            coverage: normal.coverage.clone(),
            stiffness: normal.stiffness.clone(),
            ..*normal
        })
    }

    /// The models of other data.
    pub fn invert_data(&self, data: &[Vec<f64>]) -> Vec<Vec<f64>> {
        self.invert(data.iter().map(|data| Case { data: Some(data), counts: None }))
    }

    pub(crate) fn invert<'c>(&self, cases: impl Iterator<Item = Case<'c>>) -> Vec<Vec<f64>> {
        let cases: Vec<Case> = cases.collect();
        let estimates = if self.plan.side_by_side {
            cases.par_chunks(1).flat_map_iter(|case| self.inversion.solve_many(case)).collect()
        } else {
            self.inversion.solve_many(&cases)
        };
        let stopped = estimates.iter().filter(|estimate| estimate.stop != Stop::Converged);
        self.count_unconverged(if self.limits.tolerance > 0.0 { stopped.count() } else { 0 });
        estimates.into_iter().map(|estimate| estimate.model).collect()
    }

    /// Counts solves that ran into the limit of iterations, and returns their number so far.
    pub fn count_unconverged(&self, solves: usize) -> usize {
        self.unconverged.fetch_add(solves, Relaxed) + solves
    }

    /// A warning if any solve since the last call, all of them for `what`, has not converged.
    pub fn convergence_note(&self, what: &str) -> Option<Note> {
        let solves = self.unconverged.swap(0, Relaxed);
        (solves > 0).then(|| {
            Note::warning(format!(
                "Solves of {} for the {what} that have not converged: {solves}. Raise \
                 `invert.iterations`, or λ.",
                self.solution.solver
            ))
        })
    }

    /// The factor on σ that gives the noise, for a model that takes `freedom` from the data.
    ///
    /// It is 1 if the user gave the noise. Otherwise it makes χ² equal to the degrees of freedom left.
    pub fn noise_level(&self, freedom: f64, notes: &mut Vec<Note>) -> f64 {
        let observations = &self.problem.observations;
        let residuals = self.normal.residuals(&self.normal.over_prior(self.model()));
        let fitted = match self.correlated {
            // Rows that were summed into one count as one.
            true => residuals.iter().filter(|&&residual| residual != 0.0).count(),
            false => self.problem.count(Role::Used),
        };
        let left = fitted as f64 - freedom;
        let level = (left >= 1.0)
            .then(|| (self.problem.partition().dot(&residuals, &residuals) / left).sqrt());
        match (observations.noise_known(), level) {
            (true, Some(level)) if level > MAX_NOISE_RATIO => notes.push(Note::warning(format!(
                "The residuals are {level:.1} times as large as the given σ allows, so the errors \
                 may be too small by as much. The jackknife does not depend on σ."
            ))),
            (true, _) => {}
            (false, Some(level)) => {
                notes.push(Note::info(format!(
                    "No noise level was given, so the errors use that of the residuals: {level:.3} \
                     times the assumed σ, allowing for the {freedom:.0} parameters that are fitted."
                )));
                return level;
            }
            (false, None) => notes.push(Note::warning(
                "No noise level was given, and the model fits all data, so the errors rest on the \
                 assumed σ. Set data.sigma.",
            )),
        }
        1.0
    }

    /// A warning if `what`, which follows from the normal equations, does not describe this model.
    pub fn warning_of_formulas(&self, what: &str, instead: &str) -> Option<Note> {
        (!self.plan.least_squares).then(|| {
            Note::warning(format!(
                "{what} describes the converged least-squares model, with any robust weights held \
                 fixed, and this run of {} made another. {instead} goes through the solver itself.",
                self.solution.solver
            ))
        })
    }

    /// The squares of a model's values, and then those of its change of `ln(Vp/Vs)` in each cell.
    pub(crate) fn squares(&self, model: &[f64]) -> Vec<f64> {
        let (cells, slowness) = (self.space().cells, &self.problem.reference_slowness);
        let ratio = |s: usize| model[s] / slowness[s] - model[s - cells] / slowness[s - cells];
        model.iter().copied().chain((cells..slowness.len()).map(ratio)).map(|v| v * v).collect()
    }

    /// The prior's variances, laid out like [`SolvedInversion::squares`].
    pub(crate) fn prior_variances(&self) -> Vec<f64> {
        let (cells, slowness) = (self.space().cells, &self.problem.reference_slowness);
        let (scales, stiffness) = (self.normal.prior, &self.normal.stiffness);
        let own: Vec<f64> = scales.iter().zip(stiffness).map(|(s, l)| s * s / l).collect();
        // S is P plus the ratio, which is independent of P.
        let relative = |j: usize| own[j] / slowness[j].powi(2);
        let ratios: Vec<f64> =
            (cells..slowness.len()).map(|s| relative(s) - relative(s - cells)).collect();
        [own, ratios].concat()
    }

    /// A map of the cells, from a value for each slowness column or for each column.
    pub fn field(
        &self,
        name: &str,
        label: &str,
        quantity: Quantity,
        values: impl IntoIterator<Item = f64>,
    ) -> Field {
        let mut values: Vec<f64> =
            values.into_iter().take(self.space().slowness_columns().end).collect();
        self.blank_air(&mut values);
        Field { name: name.into(), label: label.into(), quantity, values }
    }

    /// Sets the values of the cells above the ground to NaN.
    pub fn blank_air(&self, values: &mut [f64]) {
        let space = self.space();
        space.slowness_columns().filter(|&j| space.is_air(j)).for_each(|j| values[j] = f64::NAN);
    }
}
