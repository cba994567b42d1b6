//! Runs an inversion, or restores it from the cache, and gathers what it has found.

use anyhow::Result;
use artifact::{Passes, Significance, Solution, Stored, Sweep};
use datasets::DifferenceFit;

use super::forward::{Forward, State};
use super::gauss_newton::{Minimum, minimise};
use super::regulariser::{self, Regulariser};
use super::rivals::significance;
use super::round::{Beginning, RoundSolver};
use super::tangent::Tangent;
use super::task::{Effort, InversionTask, Traced};
use crate::choices::Lambda;
use crate::problem::Problem;
use crate::settings::Settings;

const REVISION: u32 = 2;

/// The most probable model, with the linear problem about it, from which its errors follow.
pub struct Posterior {
    /// The final model, with a prediction and a weight for every row of `problem`.
    pub solution: Stored<Solution>,
    /// The problem that it solves, with the final prior, noise and weights.
    pub problem: Problem,
    /// The settings under which it does so.
    pub settings: Settings,
    /// The final rays; none if they are those of the reference.
    pub rays: Option<Traced>,
    /// The passes, and what they estimated. A linear inversion has no history.
    pub passes: Passes,
    /// The standard deviation of each pick, unless that is its stated error.
    pub sigmas: Option<Vec<f64>>,
    /// How the differential times are fitted, and `problem` with their full weights.
    pub differences: Option<(DifferenceFit, Problem)>,
    /// Whether the data call for its structure, under a Matérn prior.
    pub significance: Option<Significance>,
    /// What the solves have cost.
    pub effort: Effort,
}

/// Where an inversion has ended.
struct End {
    /// None for a bare matrix, or a linear solution that needed no limits.
    state: Option<State>,
    /// The problem about the final model, with the stated errors and no prior.
    jacobian: Problem,
    solution: Stored<Solution>,
    passes: Passes,
}

/// Finds the model that fits all data sets of a task.
pub fn invert(task: InversionTask) -> Result<Posterior> {
    let InversionTask { settings, problem, data, .. } = task;
    let forward = task.survey.map(|survey| Forward::new(task, survey)).transpose()?;
    let (solver, prior) = (RoundSolver::new(task), regulariser::first(task)?);
    let End { state, jacobian, solution, passes } = match &forward {
        Some(forward) if settings.has_passes() => {
            let run = |settings, from| in_passes(forward, &solver, &*prior, settings, from);
            // A Matérn prior is estimated at λ = 1. Another λ goes on from there, with that prior made tighter.
            let unit = settings.with_lambda(Lambda::Fixed(1.0));
            let estimated = (settings.is_matern() && *settings != unit).then(|| run(&unit, None));
            run(settings, estimated.transpose()?)?
        }
        _ => in_one_pass(problem, forward.as_ref(), &solver, (prior.clone(), None))?,
    };
    let (prior, noise) = (prior.restored(settings, passes.scales.clone()), &passes.noise[..]);
    let pose = |weights: &[f64]| solver.pose(&jacobian, &*prior, (noise, weights));
    let (sigmas, robust) =
        (solver.noise.sigmas(noise), solver.noise.robust_weights(noise, &solution.predicted));
    let fit =
        data.fit_of_differences(&problem.times.times, [&solution.predicted, &sigmas, &robust]);
    let differences =
        fit.map(|fit| pose(&solution.weights).map(|full| (fit, full.0))).transpose()?;
    let mut weights = solution.weights.clone();
    solver.noise.limit(noise, &mut weights);
    let (posed, under) = pose(&weights)?;
    let is_estimated = posed.observations.key != jacobian.observations.key;
    let test = |forward| significance((forward, &solver), (&posed, &under), &*prior);
    Ok(Posterior {
        significance: forward.as_ref().map(test).transpose()?.flatten(),
        solution,
        problem: posed,
        settings: under,
        rays: state.and_then(|state| state.rays),
        sigmas: is_estimated.then(|| sigmas[..problem.times.times.len()].into()),
        passes,
        differences,
        effort: solver.effort.take(),
    })
}

impl Posterior {
    /// Turns the unknowns of a sweep of its problem into perturbations of the slowness `reference`.
    pub fn perturbations(&self, sweep: &Sweep, reference: &[f64]) -> Sweep {
        let (space, transform) = (self.problem.space(), self.settings.transform());
        let tangent = Tangent::new(space, transform, reference, &self.solution.model);
        let models = sweep.models.iter().map(|unknowns| tangent.model(unknowns)).collect();
        Sweep { models, ..sweep.clone() }
    }
}

/// The linear solution along the rays of the reference, held within its limits.
fn in_one_pass(
    problem: &Problem,
    forward: Option<&Forward>,
    solver: &RoundSolver,
    beginning: Beginning,
) -> Result<End> {
    let round = solver.first_pass(problem, beginning)?;
    let model = &round.solution.model;
    let limited = forward.filter(|forward| forward.limits.are_exceeded_by(model));
    let state = limited.map(|forward| forward.predict(model.clone())).transpose()?;
    let solution = match &state {
        Some(state) => solver.store_final(problem, &round, state)?,
        None => round.solution.clone(),
    };
    let held = state.as_ref().map(|state| state.held.clone()).unwrap_or_default();
    let passes = Passes {
        solution: solution.key,
        history: Vec::new(),
        notes: held.notes(),
        grounded_events: held.events,
        scales: None,
        noise: round.noise,
    };
    Ok(End { state, jacobian: problem.clone(), solution, passes })
}

/// The end of the passes under `settings`: restored from the last pass alone, or else found. They begin
/// at the reference, or go on `from` the end of others, whose scales and noise they hold.
fn in_passes(
    forward: &Forward,
    solver: &RoundSolver,
    prior: &dyn Regulariser,
    settings: &Settings,
    from: Option<End>,
) -> Result<End> {
    let (InversionTask { store, problem, data, .. }, survey) = (forward.task, forward.survey);
    let (from, scales, noise) = from
        .map_or((None, None, None), |end| (end.state, end.passes.scales, Some(end.passes.noise)));
    let recipe = crate::stage::recipe("passes", problem, settings)?
        .setting("revision", &REVISION)
        .setting("limits", &(settings.passes, settings.bounds))
        .setting("prior", &(survey.kind, survey.prior))
        .input("velocity", survey.velocity.key);
    let recipe = data.add_to(survey.tracer.add_to(recipe));
    // Tikhonov's first pass is the linear inversion itself, and shares its place in the cache.
    let linearised = |state: &State| match state.model.iter().all(|&value| value == 0.0) {
        true if !settings.is_matern() => Ok(problem.clone()),
        _ => forward.jacobian(state),
    };
    if let Some(passes) = store.get::<Passes>(recipe.key())?
        && let Some(solution) = store.get::<Solution>(passes.solution)?
    {
        solver.count(&solution);
        let state = forward.restored(solution.model.clone(), solution.predicted.clone())?;
        let (jacobian, passes) = (linearised(&state)?, Passes::clone(&passes));
        return Ok(End { state: Some(state), jacobian, solution, passes });
    }
    let start = from.unwrap_or_else(|| forward.start());
    let jacobian = linearised(&start)?;
    let Minimum { state, jacobian, followed, history, ending } =
        minimise(forward, solver, (start, jacobian), (prior.restored(settings, scales), noise))?;
    let solution = solver.store_final(&jacobian, &followed, &state)?;
    let passes = Passes {
        solution: solution.key,
        history,
        notes: [state.held.notes(), vec![ending]].concat(),
        grounded_events: state.held.events.clone(),
        scales: followed.prior.scales(),
        noise: followed.noise,
    };
    store.put(&recipe, passes.clone())?;
    Ok(End { state: Some(state), jacobian, solution, passes })
}
