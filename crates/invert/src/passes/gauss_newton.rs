//! The Gauss-Newton passes, each with a line search. The whole model is regularised, not a step.

use anyhow::Result;
use artifact::{Note, PassRecord};

use super::forward::{Forward, State};
use super::round::{Beginning, Round, RoundSolver};
use super::tangent::Tangent;
use crate::inversion::Inversion;
use crate::problem::Problem;

/// The line search shortens its step by each of these factors in turn, until the objective falls.
const SHORTENINGS: [f64; 4] = [1.0, 0.75, 0.5, 0.3];
/// The next pass tries a step that is this much longer, or shorter, if the last one gained most,
/// or little, of what the linear problem promised.
const ADAPTATION: f64 = 1.2;
const SHORTEST_FIRST_TRIAL: f64 = 0.5;
/// The penalty of a step weighs no more than that of the model over this.
const MIN_ALPHA: f64 = 0.01;

/// The objective has stopped falling when it falls by less than this fraction in two passes
/// running, or when not even the linear problem promises more.
const MIN_GAIN: f64 = 0.01;
/// Under a Matérn prior the objective is about the number of picks, and eikonal rays are not exact
/// enough to lower it by less than this fraction.
const MIN_MATERN_GAIN: f64 = 0.004;
/// Layered rays are exact, so a relocation in fixed layers allows a tighter stopping tolerance.
/// Groups of events that few differences tie together need it.
const MIN_EXACT_GAIN: f64 = 2e-4;
/// A last pass that lowers the objective by more than this fraction has been cut short.
const UNFINISHED_GAIN: f64 = 0.05;

/// Where the passes ended.
pub(super) struct Minimum {
    pub(super) state: State,
    /// The problem, linearised about that state.
    pub(super) jacobian: Problem,
    /// The round that gave the last step.
    pub(super) followed: Round,
    /// The start, and then each pass.
    pub(super) history: Vec<PassRecord>,
    /// Why there are no more passes.
    pub(super) ending: Note,
}

/// Runs the passes from `state`, whose Jacobian is given.
pub(super) fn minimise(
    forward: &Forward,
    solver: &RoundSolver,
    (mut state, mut jacobian): (State, Problem),
    beginning: Beginning,
) -> Result<Minimum> {
    let settings = forward.task.settings;
    let is_exact = !settings.finds_lateral_structure() && forward.survey.tracer.is_exact();
    let min_gain = match settings.is_matern() {
        true if is_exact => MIN_EXACT_GAIN,
        true => MIN_MATERN_GAIN,
        false => MIN_GAIN,
    };
    let (mut history, mut step, mut last_gain) = (Vec::new(), 1.0, 1.0);
    let mut round = solver.first_pass(&jacobian, beginning)?;
    let mut followed = round.clone();
    let ending = loop {
        let (posed, under) = solver.posed(&jacobian, &round)?;
        let search = LineSearch {
            forward,
            solver,
            state: &state,
            jacobian: &jacobian,
            round: &round,
            tangent: forward.tangent(&state.model),
            inversion: Inversion::restore(&posed, &under, &round.solution)?,
        };
        let (before, is_final) = (search.judge(&state, 0.0), round.is_final());
        if history.is_empty() {
            history.push(before);
        } else if is_final && search.least_objective() > (1.0 - min_gain) * before.objective {
            break settled(&history);
        }
        let Some((better, pass)) = search.descend(before.objective, &mut step)? else {
            let is_stuck = history.len() == 1 && before.objective > 0.0;
            break if is_stuck { Note::warning(NO_DESCENT) } else { settled(&history) };
        };
        history.push(pass);
        // The old rays and their matrix make room for the new matrix.
        drop((jacobian, posed));
        (state, followed) = (better, round);
        jacobian = forward.jacobian(&state)?;
        let gain = 1.0 - pass.objective / before.objective;
        if is_final && gain.max(last_gain) < min_gain {
            break settled(&history);
        } else if history.len() > settings.passes.unwrap_or(1) {
            break out_of_passes(&history, gain);
        }
        last_gain = gain;
        round = solver.next_pass(&jacobian, &followed)?;
    };
    Ok(Minimum { state, jacobian, followed, history, ending })
}

const NO_DESCENT: &str = "No step lowered the objective along retraced rays, so the model is the \
                          reference. Try a finer raytrace.spacing or another λ.";

fn settled(history: &[PassRecord]) -> Note {
    Note::info(format!("The objective stopped falling after pass {}.", history.len() - 1))
}

fn out_of_passes(history: &[PassRecord], gain: f64) -> Note {
    let (done, percent) = (history.len() - 1, 100.0 * gain);
    let text =
        format!("All {done} passes ran, and the last lowered the objective by {percent:.1} %.");
    if gain > UNFINISHED_GAIN {
        Note::warning(text + " Raise invert.passes.")
    } else {
        Note::info(text)
    }
}

/// The problem about one state, with the round that solves it.
struct LineSearch<'a> {
    forward: &'a Forward<'a>,
    solver: &'a RoundSolver<'a>,
    state: &'a State,
    jacobian: &'a Problem,
    round: &'a Round,
    tangent: Tangent<'a>,
    inversion: Inversion<'a>,
}

impl LineSearch<'_> {
    fn objective(&self, unknowns: &[f64], predicted: &[f64]) -> f64 {
        self.solver.objective((self.round, &self.inversion), unknowns, predicted)
    }

    /// How a state fares under this round's prior and weights.
    fn judge(&self, state: &State, step: f64) -> PassRecord {
        let objective = self.objective(&self.tangent.unknowns(&state.model), &state.predicted);
        PassRecord { rms: self.forward.rms(&state.predicted), objective, step }
    }

    /// What the objective would be after a whole step, if the problem were linear.
    fn least_objective(&self) -> f64 {
        self.objective(&self.round.solution.model, &self.round.solution.predicted)
    }

    /// Goes the fraction `step` of the way to the linear solution, or less if that does not bring
    /// the objective below `before`. Leaves in `step` the fraction for the next pass to try.
    fn descend(self, before: f64, step: &mut f64) -> Result<Option<(State, PassRecord)>> {
        for shortening in SHORTENINGS {
            *step *= shortening;
            let (unknowns, predicted) = self.shortened(*step)?;
            let promised = before - self.objective(&unknowns, &predicted);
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
            return Ok((self.round.solution.model.clone(), self.round.solution.predicted.clone()));
        }
        let (here, alpha) = (self.tangent.unknowns(&self.state.model), step.powi(6).max(MIN_ALPHA));
        let [change, after] =
            self.solver.damped_step(self.jacobian, self.round, here.clone(), alpha)?;
        let unknowns = here.iter().zip(change).map(|(from, change)| from + step * change);
        let predicted = self.state.predicted.iter().zip(after);
        Ok((unknowns.collect(), predicted.map(|(from, to)| from + step * (to - from)).collect()))
    }
}
