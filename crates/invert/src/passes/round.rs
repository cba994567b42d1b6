//! The linear solves of one pass. Before each, the prior and the noise are updated and the data
//! reweighted (IRLS), until all have settled together.

use std::cell::RefCell;
use std::sync::Arc;

use anyhow::Result;
use artifact::{Noise, Recipe, Role, Solution, Status, Stored, SurveySizes, Times};
use datasets::{NoiseModel, NoiseSource, Weights};

use super::forward::State;
use super::regulariser::Regulariser;
use super::task::{Effort, InversionTask};
use crate::data_map::decorrelated;
use crate::inversion::Inversion;
use crate::problem::Problem;
use crate::settings::Settings;
use crate::traces::{Traces, traces};

/// The estimates have settled when none changes by more than this logarithm from round to round.
const SETTLED: f64 = 0.04;
/// After so many rounds they are held as they are.
const MAX_HYPERPARAMETER_ROUNDS: usize = 10;
/// A step that the linear problem foretold to this fraction of σ shows that the shorter ones after it are linear.
const LINEAR: f64 = 0.3;
/// Weights that have limits keep them for so many rounds at least, in which a new λ takes effect.
const MIN_LIMITED_ROUNDS: usize = 3;

/// Faults are searched for in these rounds, after each that finds any, and in that which would be the last.
const SEARCHING_ROUNDS: [usize; 3] = [1, 3, 6];

/// A minimiser of a linearised problem, with the prior, the noise and the weights under which it is one.
#[derive(Clone)]
pub(super) struct Round {
    pub(super) solution: Stored<Solution>,
    pub(super) prior: Arc<dyn Regulariser>,
    pub(super) noise: Vec<Noise>,
    /// The part of the solution's weights that is not the robust weight.
    factors: Arc<[f32]>,
    /// What the next estimates are made from; none once the estimates are held.
    traces: Option<Arc<Traces>>,
    /// The number of rounds so far.
    count: usize,
    /// Whether some weights are limited, so that the velocities can be found.
    is_limited: bool,
    /// Whether it has changed which faults are free.
    has_new_faults: bool,
}

impl Round {
    /// Whether the passes may end with its prior, noise and weights.
    pub(super) fn is_final(&self) -> bool {
        self.traces.is_none() && !self.is_limited
    }
}

/// The prior with which passes begin, and the noise if neither is to be estimated any more.
pub(super) type Beginning = (Arc<dyn Regulariser>, Option<Vec<Noise>>);

/// Solves the linearised problems of one inversion.
pub(super) struct RoundSolver<'a> {
    task: InversionTask<'a>,
    pub(super) noise: NoiseModel<'a>,
    pub(super) effort: RefCell<Effort>,
}

impl<'a> RoundSolver<'a> {
    pub(super) fn new(task: InversionTask<'a>) -> Self {
        let InversionTask { settings, problem, data, survey, .. } = task;
        let factor = survey.and_then(|survey| survey.prior.noise.0);
        let estimation = match settings.is_matern() {
            true => (factor.map_or(NoiseSource::Residuals, NoiseSource::Scaled), settings.norm()),
            false if settings.estimates_noise(&data.observations) => {
                (NoiseSource::StatedIfKnown, None)
            }
            false => (NoiseSource::Stated, None),
        };
        let sizes = survey.map_or_else(SurveySizes::default, |survey| survey.sizes);
        let is_joint = problem.space().relocates() && !settings.holds_velocities();
        let noise = NoiseModel::new(data, problem.partition(), &sizes, estimation, is_joint);
        Self { task, noise, effort: RefCell::default() }
    }

    /// The rounds of the first pass.
    pub(super) fn first_pass(&self, problem: &Problem, (prior, held): Beginning) -> Result<Round> {
        let predicted = &problem.times.times;
        let is_final = held.is_some() || prior.scales().is_none() && !self.noise.is_estimated();
        let residuals = || self.task.data.observations.residuals(predicted);
        let noise = held.unwrap_or_else(|| self.noise.estimate(&residuals(), None));
        let estimates =
            Estimates { prior, noise, is_final, is_searching: !is_final, count: 1, draws: None };
        let mut round = self.solve_under(problem, predicted, estimates, false)?;
        while !self.task.settings.has_passes() && !round.is_final() {
            let predicted = round.solution.predicted.clone();
            round = self.next_round(problem, &predicted, round, false)?;
        }
        Ok(round)
    }

    /// The rounds of a later pass, whose rays are those of the step that `last` gave.
    pub(super) fn next_pass(&self, problem: &Problem, last: &Round) -> Result<Round> {
        let mut round = self.next_round(problem, &problem.times.times, last.clone(), false)?;
        // The estimates settle more slowly than the rays, and need no new ones to do so.
        let is_linear = round.traces.is_some()
            && self.linearisation_error(problem, last, &round.noise) < LINEAR;
        while is_linear && round.traces.is_some() {
            let start = Some(Stored::by_content(round.solution.model.clone()));
            let times = Times { times: round.solution.predicted.clone() };
            let about =
                Problem { start, times: self.task.store.keyed_by_rows(times)?, ..problem.clone() };
            round = self.next_round(&about, &about.times.times, round, true)?;
        }
        Ok(round)
    }

    /// The least-squares problem under a prior, with the noise and the weights in its errors.
    pub(super) fn pose(
        &self,
        problem: &Problem,
        prior: &dyn Regulariser,
        (noise, weights): (&[Noise], &[f64]),
    ) -> Result<(Problem, Settings)> {
        let mut problem = problem.clone();
        if let Some(observations) = self.noise.weighted(noise, weights) {
            problem.observations = self.task.store.keyed_by_rows(observations)?;
        }
        let settings = prior.pose(&mut problem);
        Ok((problem, settings))
    }

    /// The problem that `round` solves, were it linearised as `problem` is.
    pub(super) fn posed(&self, problem: &Problem, round: &Round) -> Result<(Problem, Settings)> {
        self.pose(problem, &*round.prior, (&round.noise, &round.solution.weights))
    }

    /// The objective of `round` for these unknowns and their predictions. `inversion` is its posed problem.
    pub(super) fn objective(
        &self,
        (round, inversion): (&Round, &Inversion),
        unknowns: &[f64],
        predicted: &[f64],
    ) -> f64 {
        // Correlated errors have no loss row by row, so their weights count as they stand.
        let loss = || self.noise.student_loss(&round.noise, &round.factors, predicted);
        let misfit = (!self.task.settings.correlates_errors()).then(loss).flatten();
        misfit.unwrap_or_else(|| inversion.misfit(predicted)) + inversion.penalty_of(unknowns)
    }

    /// A step from `unknowns` that is smoother than that of `round`, the smaller `alpha` is, and the
    /// data that the linear problem predicts after it.
    pub(super) fn damped_step(
        &self,
        problem: &Problem,
        round: &Round,
        mut unknowns: Vec<f64>,
        alpha: f64,
    ) -> Result<[Vec<f64>; 2]> {
        // A step of the events alone has nothing to be smoothed.
        let found = if self.noise.has_limits() && !round.is_limited {
            round.solution.clone()
        } else {
            let prior = round.prior.damped(&round.solution, alpha, &mut unknowns);
            let (problem, settings) = self.posed(problem, &Round { prior, ..round.clone() })?;
            let start = Some(Stored::by_content(unknowns.clone()));
            self.solve(&Problem { start, ..problem }, &settings)?
        };
        let step = found.model.iter().zip(unknowns).map(|(to, from)| to - from);
        Ok([step.collect(), found.predicted.clone()])
    }

    /// Stores the solution of `round` with the model and the predictions of `state`, and that model's penalty.
    pub(super) fn store_final(
        &self,
        problem: &Problem,
        round: &Round,
        state: &State,
    ) -> Result<Stored<Solution>> {
        let ((problem, settings), store) = (self.posed(problem, round)?, self.task.store);
        let inversion = Inversion::restore(&problem, &settings, &round.solution)?;
        let (model, predicted) = (state.model.clone(), state.predicted.clone());
        let penalty = inversion.penalty_of(problem.final_unknowns(&model));
        let mut solution =
            Solution { model, predicted, penalty, ..Solution::clone(&round.solution) };
        round.prior.explain(&mut solution);
        let recipe = Recipe::new("amend", 1).input("content", store.keyed_by_rows(&solution)?.key);
        store.get_or_build(&recipe, || Ok(solution)).inspect(|stored| self.count(stored))
    }

    /// Adds the finding or the reading of a solution to the effort.
    pub(super) fn count(&self, solution: &Stored<Solution>) {
        let mut effort = self.effort.borrow_mut();
        effort.is_built |= solution.status == Status::Built;
        effort.seconds += solution.seconds;
    }

    /// Updates the estimates of `last` for a model that predicts `predicted`, and solves under them.
    fn next_round(
        &self,
        problem: &Problem,
        predicted: &[f64],
        last: Round,
        keeps_limits: bool,
    ) -> Result<Round> {
        let (prior, change) = last.prior.updated(&last.solution, last.traces.as_deref());
        let mut residuals = self.task.data.observations.residuals(predicted);
        let (mut noise, mut is_final) = (last.noise.clone(), true);
        if let Some(traces) = &last.traces {
            if self.task.settings.correlates_errors() {
                let (problem, settings) = self.posed(problem, &last)?;
                residuals = decorrelated(&problem, &settings, residuals)?;
            }
            noise = self.noise.estimate(&residuals, Some(&traces.leverages));
            is_final = change.max(self.noise.change(&last.noise, &noise)) < SETTLED
                || last.count >= MAX_HYPERPARAMETER_ROUNDS;
        } else if !last.is_limited {
            self.noise.reestimate_limited(&mut noise, &residuals);
        }
        let (count, draws) = (last.count + 1, last.traces.as_ref().map(|own| own.draws()));
        let is_due = is_final || last.has_new_faults || SEARCHING_ROUNDS.contains(&count);
        let is_searching = is_due && last.traces.is_some() && problem.space().has_defects();
        // The last round's vectors of the data make room for this one's.
        drop((last, residuals));
        let estimates = Estimates { prior, noise, is_final, is_searching, count, draws };
        self.solve_under(problem, predicted, estimates, keeps_limits)
    }

    /// Reweighs the data about `predicted`, and solves. With `keeps_limits`, the velocities stay free.
    fn solve_under(
        &self,
        problem: &Problem,
        predicted: &[f64],
        Estimates { mut prior, noise, mut is_final, mut is_searching, count, draws }: Estimates,
        keeps_limits: bool,
    ) -> Result<Round> {
        let has_limits = self.noise.has_limits();
        let mut has_new_faults = false;
        let is_limited = has_limits
            && (is_searching || keeps_limits || !is_final || count <= MIN_LIMITED_ROUNDS);
        let Weights { total: weights, factors } = self.noise.weights(&noise, predicted, is_limited);
        let (problem, settings, mut solution) = loop {
            let (problem, settings) = self.pose(problem, &*prior, (&noise, &weights))?;
            let solution = match has_limits && !is_limited {
                true => self.relocate(&problem, &settings)?,
                false => self.solve(&problem, &settings)?,
            };
            let search = || prior.searched(self.task, (&problem, &settings), &solution, is_final);
            match std::mem::take(&mut is_searching).then(search).transpose()?.flatten() {
                Some((next, true)) => {
                    (prior, has_new_faults) = (next, true);
                    is_final = count > MAX_HYPERPARAMETER_ROUNDS;
                }
                // The same faults, with deviations that the solution hardly depends on.
                Some((next, false)) => {
                    prior = next;
                    break (problem, settings, solution);
                }
                None => break (problem, settings, solution),
            }
        };
        if self.noise.finds_weights() {
            solution =
                Stored::in_memory(solution.key, Solution { weights, ..Solution::clone(&solution) });
        }
        let probe = || traces(&problem, &settings, &solution, draws.as_deref(), self.task.progress);
        let traces = (!is_final).then(probe).transpose()?.map(Arc::new);
        Ok(Round {
            solution,
            prior,
            noise,
            factors: factors.into(),
            traces,
            count,
            is_limited,
            has_new_faults,
        })
    }

    fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Stored<Solution>> {
        let InversionTask { store, progress, .. } = self.task;
        let before = store.ranks().exchanged_bytes();
        let (solution, seconds) = crate::stage::solve(store, problem, settings, progress)?;
        self.count(&solution);
        let mut effort = self.effort.borrow_mut();
        effort.solve_seconds += seconds;
        effort.exchanged_bytes += store.ranks().exchanged_bytes() - before;
        Ok(solution)
    }

    /// The minimiser among the models that have the velocities of the problem's start.
    fn relocate(&self, problem: &Problem, settings: &Settings) -> Result<Stored<Solution>> {
        let space = problem.space();
        let mut start =
            problem.start.as_deref().cloned().unwrap_or_else(|| vec![0.0; space.columns()]);
        let held = Vec::from_iter(start[space.slowness_columns()].iter_mut().map(std::mem::take));
        let problem = Problem { start: Some(Stored::by_content(start)), ..problem.clone() };
        let mut solution =
            Solution::clone(&*self.solve(&problem, &settings.with_velocities_held())?);
        solution.model[space.slowness_columns()].copy_from_slice(&held);
        self.task.store.keyed_by_rows(solution)
    }

    /// The weighted RMS, in σ, by which the times of the new rays differ from what the `last` solve foretold.
    fn linearisation_error(&self, problem: &Problem, last: &Round, noise: &[Noise]) -> f64 {
        let (sigmas, [mut squares, mut total]) = (self.noise.sigmas(noise), [0.0; 2]);
        for row in problem.observations.rows_with(Role::Used) {
            let miss = (problem.times.times[row] - last.solution.predicted[row]) / sigmas[row];
            squares += last.solution.weights[row] * miss * miss;
            total += last.solution.weights[row];
        }
        let [squares, total] = problem.partition().sums([squares, total]);
        (squares / total).sqrt()
    }
}

/// The prior and the noise of a round that is about to be solved.
struct Estimates {
    prior: Arc<dyn Regulariser>,
    noise: Vec<Noise>,
    /// Whether they are held from now on.
    is_final: bool,
    /// Whether this round searches for faults.
    is_searching: bool,
    /// The number of this round, from 1.
    count: usize,
    /// The probes of the round before, from which this one's start.
    draws: Option<Vec<f64>>,
}
