//! The passes: linearise, solve, and search along the step.

use anyhow::Result;

use crate::{Forward, LeastSquares, Objective, State, Tangent};

/// The line search shortens its step by each of these factors in turn, until the objective falls.
const SHORTENINGS: [f64; 4] = [1.0, 0.75, 0.5, 0.3];

/// The next pass tries a step that is this much longer, or shorter, if the last one gained most,
/// or little, of what the linear problem promised.
const ADAPTATION: f64 = 1.2;
const SHORTEST_FIRST_TRIAL: f64 = 0.5;

/// The penalty of a step weighs no more than that of the model over this.
const LEAST_ALPHA: f64 = 0.01;

/// The regularisation is chosen anew in each pass, until two choices in a row differ by less than
/// this factor. At first a rule takes for noise what only the bending of the rays can explain.
const SETTLED_DRIFT: f64 = 1.5;

/// The state after one pass.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pass {
    /// The RMS residual.
    pub rms: f64,
    /// The objective, with the true predictions.
    pub objective: f64,
    /// The fraction of the linear step that was taken; 0 for the start.
    pub step: f64,
}

/// Why the passes ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ending {
    /// The objective stopped falling.
    Settled,
    /// Not even the first pass found a step that lowers it.
    NoDescent,
    /// All passes ran, and the last lowered the objective by the fraction `gain`.
    Limit {
        /// See above.
        gain: f64,
    },
}

/// Where the passes ended.
pub struct Minimum<F: Forward, Solution> {
    /// The final model.
    pub state: State<F::Rays>,
    /// The problem, linearised about it.
    pub jacobian: F::Jacobian,
    /// The solve that gave the last step.
    pub followed: Solution,
    /// The solve that last chose the regularisation, if any did.
    pub chosen: Option<Solution>,
    /// The start, and then each pass.
    pub passes: Vec<Pass>,
    /// Why there are no more.
    pub ending: Ending,
}

/// Runs at most `limit` passes from `state`, whose Jacobian is given.
pub fn minimise<F: Forward, L: LeastSquares<F::Jacobian>>(
    forward: &F,
    solver: &L,
    (mut state, mut jacobian): (State<F::Rays>, F::Jacobian),
    limit: usize,
) -> Result<Minimum<F, L::Solution>> {
    let (mut passes, mut step, mut last_gain) = (Vec::new(), 1.0, 1.0);
    let mut solution = solver.solve(&jacobian, None, false)?;
    let (mut followed, mut chosen, mut is_held) = (solution.clone(), None, false);
    let ending = loop {
        let search = LineSearch {
            forward,
            solver,
            state: &state,
            jacobian: &jacobian,
            solution: &solution,
            tangent: forward.tangent(&state.model),
            objective: solver.objective(&jacobian, &solution)?,
        };
        let (before, is_final) = (search.judge(&state, 0.0), L::is_final(&solution));
        if passes.is_empty() {
            passes.push(before);
        } else if is_final
            && search.least_objective() > (1.0 - solver.least_gain()) * before.objective
        {
            break Ending::Settled;
        }
        let Some((better, pass)) = search.descend(before.objective, &mut step)? else {
            let stuck = passes.len() == 1 && before.objective > 0.0;
            break if stuck { Ending::NoDescent } else { Ending::Settled };
        };
        passes.push(pass);
        // The old rays and their matrix make room for the new matrix.
        drop(jacobian);
        state = better;
        jacobian = forward.jacobian(&state)?;
        if let Some(drift) = solver.drift(chosen.as_ref().unwrap_or(&solution), &solution) {
            is_held = passes.len() > 2 && drift < SETTLED_DRIFT.ln();
            chosen = Some(solution.clone());
        }
        followed = solution;
        let gain = 1.0 - pass.objective / before.objective;
        if is_final && gain.max(last_gain) < solver.least_gain() {
            break Ending::Settled;
        } else if passes.len() > limit {
            break Ending::Limit { gain };
        }
        last_gain = gain;
        solution = solver.solve(&jacobian, Some(&followed), is_held)?;
    };
    Ok(Minimum { state, jacobian, followed, chosen, passes, ending })
}

/// The problem about one state, with its solution.
struct LineSearch<'a, F: Forward, L: LeastSquares<F::Jacobian>> {
    forward: &'a F,
    solver: &'a L,
    state: &'a State<F::Rays>,
    jacobian: &'a F::Jacobian,
    solution: &'a L::Solution,
    tangent: Tangent<'a>,
    objective: Objective<'a>,
}

impl<F: Forward, L: LeastSquares<F::Jacobian>> LineSearch<'_, F, L> {
    /// How a state fares under this problem's regularisation and weights.
    fn judge(&self, state: &State<F::Rays>, step: f64) -> Pass {
        let objective = (self.objective)(&self.tangent.unknowns(&state.model), &state.predicted);
        Pass { rms: self.forward.rms(&state.predicted), objective, step }
    }

    /// What the objective would be after a whole step, if the problem were linear.
    fn least_objective(&self) -> f64 {
        let (unknowns, predicted) = L::minimiser(self.solution);
        (self.objective)(unknowns, predicted)
    }

    /// Goes the fraction `step` of the way to the linear solution, or less if that does not bring
    /// the objective below `before`. Leaves in `step` the fraction for the next pass to try.
    fn descend(self, before: f64, step: &mut f64) -> Result<Option<(State<F::Rays>, Pass)>> {
        for shortening in SHORTENINGS {
            *step *= shortening;
            let (unknowns, predicted) = self.shortened(*step)?;
            let promised = before - (self.objective)(&unknowns, &predicted);
            let trial = self.forward.predict(self.tangent.model(&unknowns))?;
            let pass = self.judge(&trial, *step);
            let gained = before - pass.objective;
            if gained > 0.0 {
                if gained > 0.7 * promised {
                    *step = (*step * ADAPTATION).min(1.0);
                } else if gained < 0.3 * promised {
                    *step /= ADAPTATION;
                }
                *step = step.max(SHORTEST_FIRST_TRIAL);
                return Ok(Some((trial, pass)));
            }
        }
        Ok(None)
    }

    /// The unknowns after a step, and the data that the linear problem predicts for them.
    ///
    /// Rays find a way round whatever is rough in a step, so a short step is also made smooth.
    fn shortened(&self, step: f64) -> Result<(Vec<f64>, Vec<f64>)> {
        if step == 1.0 {
            let (unknowns, predicted) = L::minimiser(self.solution);
            return Ok((unknowns.to_vec(), predicted.to_vec()));
        }
        let (here, alpha) =
            (self.tangent.unknowns(&self.state.model), step.powi(6).max(LEAST_ALPHA));
        let damped = self.solver.damped_step(self.jacobian, self.solution, &here, alpha)?;
        let unknowns = here.iter().zip(damped.change).map(|(from, change)| from + step * change);
        let predicted = self.state.predicted.iter().zip(damped.predicted);
        Ok((unknowns.collect(), predicted.map(|(from, to)| from + step * (to - from)).collect()))
    }
}
