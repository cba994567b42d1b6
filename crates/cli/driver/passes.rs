//! The non-linear loop: Gauss-Newton steps, each along rays traced in the last model.

use anyhow::Result;
use artifact::{Geometry, Layout, Note, Role, Solution, Stored, Times, Velocity};
use invert::{Inversion, Lambda, Prior, Problem};
use model::Perturbation;
use report::Pass;

use super::constrain::{Held, Limits};
use super::rays::Traced;
use super::unknowns::Unknowns;
use super::{Driver, Outcome};

/// A pass shortens its step by each of these factors in turn, until it lowers the objective.
const SHORTENINGS: [f64; 4] = [1.0, 0.75, 0.5, 0.3];

/// The next pass tries a step that is this much longer, or shorter, if the last one gained most,
/// or little, of what the linear problem promised.
const ADAPTATION: f64 = 1.2;
const SHORTEST_FIRST_TRIAL: f64 = 0.5;

/// The regulariser of a step weighs no more than that of the model over this.
const LEAST_ALPHA: f64 = 0.01;

/// The objective has stopped falling when it falls by less than this share in two passes running,
/// or when not even the linear problem promises more.
const LEAST_GAIN: f64 = 0.01;

/// A rule chooses λ anew in each pass, until two choices in a row differ by less than this factor.
/// At first it takes for noise what only the bending of the rays can explain.
const SETTLED_LAMBDA: f64 = 1.5;

/// What every pass starts from.
struct Origin<'a> {
    problem: &'a Problem,
    traced: &'a Traced,
    limits: Limits<'a>,
    unknowns: Unknowns<'a>,
}

/// A model with its own rays.
struct State {
    model: Vec<f64>,
    traced: Traced,
    predicted: Vec<f64>,
    held: Held,
}

/// The problem about one model, with its solution.
struct Linearisation<'a> {
    origin: &'a Origin<'a>,
    problem: &'a Problem,
    solution: &'a Solution,
    inversion: Inversion<'a>,
}

impl Driver<'_> {
    pub(super) fn invert_in_passes(
        &mut self,
        first: &Problem,
        reference: &Traced,
    ) -> Result<Outcome> {
        let invert::Settings { bounds, lambda: asked, ref prior, .. } = self.settings.invert;
        let origin = &Origin {
            problem: first,
            traced: reference,
            limits: Limits::new(first, reference, bounds, true),
            unknowns: Unknowns::new(first, *prior == Some(Prior::Relative)),
        };
        let mut state = State {
            model: vec![0.0; first.matrix.info.layout.columns()],
            traced: reference.clone(),
            predicted: first.times.times.clone(),
            held: Held::default(),
        };
        let (mut problem, mut passes) = (first.clone(), Vec::new());
        let (mut step, mut last_gain) = (1.0, 1.0);
        let mut solution = self.solve(&problem)?;
        // The solves that gave the last step, and the last choice of λ.
        let (mut followed, mut chosen) = (solution.clone(), solution.clone());
        let ending = loop {
            let inversion = Inversion::restore(&problem, &self.settings.invert, &solution)?;
            let here = Linearisation { origin, problem: &problem, solution: &solution, inversion };
            let before = here.judge(&state, 0.0);
            if passes.is_empty() {
                passes.push(before);
            } else if here.least_objective() > (1.0 - LEAST_GAIN) * before.objective {
                break Ending::Settled;
            }
            let Some((better, pass)) = self.descend(&here, &state, &mut step)? else {
                break Ending::Settled;
            };
            passes.push(pass);
            state = better;
            problem = self.linearise(origin, &state)?;
            if solution.choice.is_some() {
                let change = (solution.lambda / chosen.lambda).ln().abs();
                if passes.len() > 2 && change < SETTLED_LAMBDA.ln() {
                    self.settings.invert.lambda = Some(Lambda::Fixed(solution.lambda));
                }
                chosen = solution.clone();
            }
            followed = solution;
            let gain = 1.0 - pass.objective / before.objective;
            if gain.max(last_gain) < LEAST_GAIN {
                break Ending::Settled;
            } else if passes.len() > self.passes() {
                break Ending::Limit { gain };
            }
            last_gain = gain;
            solution = self.solve(&problem)?;
        };
        self.settings.invert.lambda = asked;
        self.note_rays(&state.traced)?;
        self.note_all(&problem.matrix.info.notes);
        self.note_all(&state.held.notes());
        self.note_all(&[ending.note(&passes)]);
        let solution = with_grounds_for_lambda(&followed, &chosen);
        let solution = self.amend(&problem, &solution, state.model, state.predicted)?;
        let rays = Some((state.traced.geometry, state.traced.rays));
        Ok(Outcome { problem, solution, rays, passes, grounded_events: state.held.events })
    }

    /// Goes the share `step` of the way from `state` to the linear solution, or less if that does
    /// not lower the objective. Leaves in `step` the share for the next pass to try.
    fn descend(
        &mut self,
        here: &Linearisation,
        state: &State,
        step: &mut f64,
    ) -> Result<Option<(State, Pass)>> {
        let before = here.judge(state, 0.0).objective;
        for shortening in SHORTENINGS {
            *step *= shortening;
            let (unknowns, predicted) = self.shortened(here, state, *step)?;
            let promised = before - here.inversion.objective(&unknowns, &predicted);
            let model = here.origin.unknowns.model(unknowns, here.problem);
            let trial = self.retrace(here.origin, model)?;
            let pass = here.judge(&trial, *step);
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

    /// The unknowns after a step, and the times that the linear problem predicts for them.
    ///
    /// Rays find a way round whatever is rough in a step, so a short step `δ` is also made smooth,
    /// after Levenberg and Marquardt. Adding `(1/α - 1) λ² |L δ|²` to the objective gives that of
    /// the same problem with `λ / √α`, which starts from `α` times the cells' unknowns.
    fn shortened(
        &mut self,
        here: &Linearisation,
        state: &State,
        step: f64,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let Linearisation { origin, problem, solution, .. } = *here;
        if step == 1.0 {
            return Ok((solution.model.clone(), solution.predicted.clone()));
        }
        let alpha = step.powi(6).max(LEAST_ALPHA);
        let unknowns = origin.unknowns.of(&state.model, problem);
        let mut start = unknowns.clone();
        start[problem.matrix.info.layout.slowness_columns()].iter_mut().for_each(|x| *x *= alpha);
        let start = Stored::by_content(start);
        let stiffer = Lambda::Fixed((solution.lambda / alpha.sqrt()).min(1e30));
        let asked = self.settings.invert.lambda.replace(stiffer);
        let smooth = self.solve(&Problem { start: Some(start.clone()), ..problem.clone() })?;
        self.settings.invert.lambda = asked;
        let advance = |base: &[f64], from: &[f64], to: &[f64]| {
            (0..base.len()).map(|i| base[i] + step * (to[i] - from[i])).collect()
        };
        let predicted = advance(&state.predicted, &state.predicted, &smooth.predicted);
        Ok((advance(&unknowns, &start, &smooth.model), predicted))
    }

    /// Brings a model within its limits, and finds the first arrivals in it.
    fn retrace(&mut self, origin: &Origin, mut model: Vec<f64>) -> Result<State> {
        let Origin { problem: first, traced: reference, limits, .. } = origin;
        let layout = &first.matrix.info.layout;
        let held = limits.apply(&mut model);
        let velocity = Stored::by_content(perturbed(&reference.velocity, layout, &model));
        let geometry = relocated(&reference.geometry, layout, &model);
        let traced =
            self.trace(&geometry, &velocity, &reference.grid, &self.settings.raytrace.bent())?;
        let mut predicted = delayed(&traced, layout, &model);
        held.refit_origins(first, &mut model, &mut predicted);
        Ok(State { model, traced, predicted, held })
    }

    fn linearise(&mut self, origin: &Origin, state: &State) -> Result<Problem> {
        Ok(Problem {
            geometry: Some(state.traced.geometry.clone()),
            matrix: self.build_matrix(&state.traced)?,
            times: Stored::by_content(Times { times: state.predicted.clone() }),
            ..origin.unknowns.about(&state.model)
        })
    }
}

impl Linearisation<'_> {
    /// How a state fares under this problem's λ and weights.
    fn judge(&self, state: &State, step: f64) -> Pass {
        let unknowns = self.origin.unknowns.of(&state.model, self.problem);
        let objective = self.inversion.objective(&unknowns, &state.predicted);
        Pass { rms: rms(self.problem, &state.predicted), objective, step }
    }

    /// What the objective would be after a whole step, if the problem were linear.
    fn least_objective(&self) -> f64 {
        self.inversion.objective(&self.solution.model, &self.solution.predicted)
    }
}

enum Ending {
    Settled,
    Limit { gain: f64 },
}

impl Ending {
    fn note(self, passes: &[Pass]) -> Note {
        let done = passes.len() - 1;
        match (self, passes) {
            (Self::Limit { gain }, _) => {
                let gain = 100.0 * gain;
                let text = format!(
                    "All {done} passes ran, and the last lowered the objective by {gain:.1} %."
                );
                if gain > 5.0 {
                    Note::warning(text + " Raise invert.passes.")
                } else {
                    Note::info(text)
                }
            }
            (_, [start]) if start.objective > 0.0 => Note::warning(
                "No step lowered the objective along retraced rays, so the model is the reference. \
                 Try a finer raytrace.spacing or another λ.",
            ),
            _ => Note::info(format!("The objective stopped falling after pass {done}.")),
        }
    }
}

/// `solution`, with the reasons and the doubts of the solve that chose its λ.
fn with_grounds_for_lambda(solution: &Solution, chosen: &Solution) -> Solution {
    let mut solution = solution.clone();
    if solution.choice.is_none() {
        solution.choice.clone_from(&chosen.choice);
        let doubts = chosen.notes.iter().filter(|note| note.text.starts_with("λ ="));
        solution.notes.extend(doubts.cloned());
    }
    solution
}

/// The reference with a model's slowness added.
pub(super) fn perturbed(reference: &Velocity, layout: &Layout, model: &[f64]) -> Velocity {
    let mut velocity = reference.clone();
    for (phase, slowness) in velocity.models.iter_mut().zip(model.chunks(layout.cells)) {
        phase.perturbations.extend(
            layout.grid.clone().map(|grid| Perturbation { grid, slowness: slowness.to_vec() }),
        );
    }
    velocity
}

fn relocated(given: &Stored<Geometry>, layout: &Layout, model: &[f64]) -> Stored<Geometry> {
    if layout.free_events.is_empty() {
        return given.clone();
    }
    let mut geometry = Geometry::clone(given);
    for (shift, &event) in model[layout.event_columns()].chunks(4).zip(&layout.free_events) {
        geometry.events[event as usize]
            .iter_mut()
            .zip(shift)
            .for_each(|(place, shift)| *place += shift);
    }
    Stored::by_content(geometry)
}

/// The rays' times, plus the model's shifts of origin time and its station terms.
fn delayed(traced: &Traced, layout: &Layout, model: &[f64]) -> Vec<f64> {
    let mut origins = vec![0.0; traced.geometry.events.len()];
    for (shift, &event) in model[layout.event_columns()].chunks(4).zip(&layout.free_events) {
        origins[event as usize] = shift[3];
    }
    let terms = &model[layout.station_columns()];
    let delay = |pair: &artifact::Pair| {
        let phase = layout.phases.iter().position(|&phase| phase == pair.phase).unwrap_or(0);
        origins[pair.event as usize]
            + terms.get(phase * layout.term_stations + pair.station as usize).unwrap_or(&0.0)
    };
    traced
        .geometry
        .pairs
        .iter()
        .zip(&traced.times.times)
        .map(|(pair, time)| time + delay(pair))
        .collect()
}

fn rms(problem: &Problem, predicted: &[f64]) -> f64 {
    let used = problem.observations.rows_with(Role::Used);
    let squares: f64 =
        used.clone().map(|row| (problem.observations.times[row] - predicted[row]).powi(2)).sum();
    (squares / used.count().max(1) as f64).sqrt()
}
