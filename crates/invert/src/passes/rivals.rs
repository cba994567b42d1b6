//! Compares a model with simpler ones that have all its other unknowns.
//!
//! If the Earth lacks a structure, giving the model that structure still lowers the least objective,
//! by a sum of squared normal deviates with weights from 0 to 1. The sum of those weights is the trace of the
//! structure's part of the resolution matrix. So the gain has that mean, and at most twice that variance.

use anyhow::Result;
use artifact::{Comparison, Role, Scales, Significance, Solution, Structure};

use super::forward::Forward;
use super::regulariser::Regulariser;
use super::round::RoundSolver;
use crate::inversion::Inversion;
use crate::problem::{MaternState, Problem};
use crate::settings::Settings;
use crate::traces::traces;

const REVISION: u32 = 1;
/// In every rival, stations and shots may be late by so many times their usual delay. So no structure
/// counts that delays could stand for.
const WIDE_DELAYS: f64 = 10.0;
/// The noise and the weights of the 1-D model are found in so many solves.
const ROUNDS: usize = 3;

/// Whether the data call for each structure of the model about which `posed` is linearised under `prior`.
pub(super) fn significance(
    (forward, solver): (&Forward, &RoundSolver),
    (posed, settings): (&Problem, &Settings),
    prior: &dyn Regulariser,
) -> Result<Option<Significance>> {
    let Some((state, usual)) = posed.matern.as_ref().zip(prior.usual_scales()) else {
        return Ok(None);
    };
    let mut scales = state.scales.clone();
    let widen = |found: &mut f64, usual: f64| *found = (2.0 * *found).max(WIDE_DELAYS * usual);
    widen(&mut scales.stations, usual.stations);
    widen(&mut scales.delays.shots, usual.delays.shots);
    scales.delays.stations_s.iter_mut().for_each(|own| widen(own, usual.stations));
    let recipe =
        crate::stage::recipe("significance", posed, settings)?.setting("revision", &REVISION);
    let found = forward.task.store.get_or_build(&recipe, || {
        let comparisons = match settings.finds_lateral_structure() {
            false => Vec::new(),
            true => compare(
                forward,
                (posed, settings),
                MaternState::new(state.domain.clone(), scales.clone()),
            )?,
        };
        let without = vec![Structure::Velocity, Structure::Ratio];
        let layered = prior.restored(settings, Some(Scales { without, ..scales.clone() }));
        Ok(Significance { comparisons, median_held_out_1d: held_out(forward, solver, &*layered)? })
    })?;
    Ok(Some(Significance::clone(&found)))
}

fn compare(
    forward: &Forward,
    (posed, settings): (&Problem, &Settings),
    state: MaternState,
) -> Result<Vec<Comparison>> {
    let (progress, whole) =
        (forward.task.progress, Problem { matern: Some(state.clone()), ..posed.clone() });
    let least = |problem: &Problem| -> Result<(f64, Solution)> {
        let inversion = Inversion::new(problem, settings)?.preconditioned(progress);
        let solution = inversion.solution(progress)?.0;
        Ok((inversion.misfit(&solution.predicted) + solution.penalty, solution))
    };
    let (objective, solution) = least(&whole)?;
    let resolution = traces(&whole, settings, &solution, None, progress)?.probed().resolution();
    let mut comparisons = Vec::new();
    for structure in [Structure::Velocity, Structure::Ratio, Structure::Change] {
        let Some(trace) =
            state.domain.modes_of(structure).map(|j| resolution[j]).reduce(|a, b| a + b)
        else {
            continue;
        };
        let rival = whole.with_scales(Scales { without: vec![structure], ..state.scales.clone() });
        let (gain, chance) = (least(&rival)?.0 - objective, trace.max(0.0));
        comparisons.push(Comparison {
            structure,
            gain,
            chance,
            is_significant: is_beyond_chance(gain, chance),
        });
    }
    Ok(comparisons)
}

/// A gain must exceed its mean by three deviations, those of the probed mean included, and by the
/// tail of one large weight. It must also be twice its mean (Akaike 1974), which a noise that is a
/// little off cannot bring about however many the picks are.
fn is_beyond_chance(gain: f64, chance: f64) -> bool {
    gain > chance + chance.max(3.0 * (3.0 * chance).sqrt()) + 4.0
}

/// The median residual of the held-out picks under a prior without lateral structure, along the
/// rays of the start.
fn held_out(
    forward: &Forward,
    solver: &RoundSolver,
    prior: &dyn Regulariser,
) -> Result<Option<f64>> {
    let picks = forward.task.problem;
    if picks.count(Role::HeldOut) == 0 {
        return Ok(None);
    }
    let start = forward.start();
    let (problem, mut predicted) = (forward.jacobian(&start)?, start.predicted);
    let observations = &problem.observations;
    for _ in 0..ROUNDS {
        let noise = solver.noise.estimate(&observations.residuals(&predicted), None);
        let weights = solver.noise.weights(&noise, &predicted, true).total;
        let (posed, settings) = solver.pose(&problem, prior, (&noise, &weights))?;
        let inversion = Inversion::new(&posed, &settings)?.preconditioned(forward.task.progress);
        predicted = inversion.solution(forward.task.progress)?.0.predicted;
    }
    let misses = picks
        .observations
        .rows_with(Role::HeldOut)
        .map(|row| observations.times[row] - predicted[row]);
    Ok(Some(picks.partition().median(misses.map(f64::abs))))
}
