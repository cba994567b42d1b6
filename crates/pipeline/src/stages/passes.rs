//! Travel-time tomography as a problem for Gauss-Newton, and the stored history of its passes.

use anyhow::Result;
use artifact::{Geometry, Note, PassRecord, Passes, Role, Solution, Stored, Times};
use invert::{Inversion, Lambda, Prior, Problem};
use nonlinear::{
    Ending, Forward, LeastSquares, Minimum, Objective, State, Step, Tangent, Transform,
};

use super::Driver;
use super::invert::Ended;
use super::limits::{Held, Limits};
use super::rays::{Traced, perturbed};
use crate::Stage;
use crate::settings::Settings;

const REVISION: u32 = 1;

/// A last pass that lowers the objective by more than this fraction has been cut short.
const UNFINISHED_GAIN: f64 = 0.05;

/// First arrivals in a perturbed reference model, from shifted hypocentres.
struct Tomography<'a> {
    driver: &'a Driver<'a>,
    settings: &'a Settings,
    /// The problem in the reference model, and its rays.
    first: &'a Problem,
    reference: &'a Traced,
    transform: Transform,
    limits: Limits<'a>,
}

impl Driver<'_> {
    pub(super) fn invert_in_passes(
        &self,
        settings: &Settings,
        first: &Problem,
        reference: &Traced,
    ) -> Result<Ended> {
        let is_relative = settings.invert.prior == Some(Prior::Relative);
        let tomography = Tomography {
            driver: self,
            settings,
            first,
            reference,
            transform: if is_relative { Transform::LogSlowness } else { Transform::Slowness },
            limits: Limits::new(first, reference, settings.invert.bounds, true),
        };
        let recipe = invert::recipe("passes", first, &settings.invert)?
            .setting("revision", &REVISION)
            .setting("limits", &(settings.invert.passes, settings.invert.bounds))
            .setting("raytrace", &settings.raytrace)
            .input("velocity", reference.velocity.key);
        let store = self.context.shared_store();
        let history: Option<Stored<Passes>> = store.get(recipe.key())?;
        let solution = history.as_ref().map(|history| store.get(history.solution)).transpose()?;
        let (ended, notes) = match history.zip(solution.flatten()) {
            Some((history, solution)) => {
                self.record(Stage::Invert, &solution, &[]);
                (tomography.restore(solution, &history)?, history.notes.clone())
            }
            None => {
                let (ended, history) = tomography.minimise()?;
                let history = store.put(&recipe, history)?;
                self.log().charge(Stage::Invert, &history);
                (ended, history.notes.clone())
            }
        };
        ended.traced.iter().try_for_each(|traced| self.note_rays(traced))?;
        self.note(&ended.problem.matrix.info.notes);
        self.note(&notes);
        Ok(ended)
    }
}

impl Tomography<'_> {
    fn minimise(&self) -> Result<(Ended, Passes)> {
        let start = State {
            model: vec![0.0; self.first.matrix.info.layout.columns()],
            predicted: self.first.times.times.clone(),
            rays: (self.reference.clone(), Held::default()),
        };
        let Minimum { state, jacobian, followed, chosen, passes, ending } =
            nonlinear::minimise(self, self, (start, self.first.clone()), self.settings.passes())?;
        let State { model, predicted, rays: (traced, held) } = state;
        let solution =
            Solution { model, predicted, ..invert::with_lambda_diagnostics(&followed, &chosen) };
        let solution = self.driver.store_final(&jacobian, &self.settings.invert, solution)?;
        let record =
            |&nonlinear::Pass { rms, objective, step }| PassRecord { rms, objective, step };
        let history = Passes {
            solution: solution.key,
            history: passes.iter().map(record).collect(),
            notes: [held.notes(), vec![ending_note(ending, passes.len() - 1)]].concat(),
            grounded_events: held.events,
        };
        Ok((ended(jacobian, solution, traced, &history), history))
    }

    /// The end of passes that have run before, from the rays and the matrix of the last alone.
    fn restore(&self, solution: Stored<Solution>, history: &Passes) -> Result<Ended> {
        if history.history.len() == 1 {
            return Ok(ended(self.first.clone(), solution, self.reference.clone(), history));
        }
        let (model, predicted) = (solution.model.clone(), solution.predicted.clone());
        let state = State { rays: (self.trace(&model)?, Held::default()), model, predicted };
        Ok(ended(self.jacobian(&state)?, solution, state.rays.0, history))
    }

    fn trace(&self, model: &[f64]) -> Result<Traced> {
        let (Traced { geometry, velocity, grid, .. }, layout) =
            (self.reference, &self.first.matrix.info.layout);
        let velocity = Stored::by_content(perturbed(velocity, layout, model));
        let geometry = if layout.free_events.is_empty() {
            geometry.clone()
        } else {
            let events = layout.space().relocated(&geometry.events, model);
            Stored::by_content(Geometry { events, ..Geometry::clone(geometry) })
        };
        self.driver.trace(&geometry, &velocity, grid, &self.settings.raytrace.bent())
    }
}

impl Forward for Tomography<'_> {
    type Rays = (Traced, Held);
    type Jacobian = Problem;

    fn tangent(&self, model: &[f64]) -> Tangent<'_> {
        Tangent::new(self.transform, &self.first.reference_slowness, model)
    }

    fn predict(&self, mut model: Vec<f64>) -> Result<State<Self::Rays>> {
        let held = self.limits.apply(&mut model);
        let (traced, space) = (self.trace(&model)?, self.first.matrix.info.layout.space());
        let rays = traced.geometry.pairs.iter().zip(&traced.times.times);
        let mut predicted: Vec<f64> = rays
            .map(|(pair, time)| time + space.delay(&model, pair.event, pair.station, pair.phase))
            .collect();
        held.refit_origins(self.first, &mut model, &mut predicted);
        Ok(State { model, predicted, rays: (traced, held) })
    }

    fn jacobian(&self, state: &State<Self::Rays>) -> Result<Problem> {
        let (traced, tangent) = (&state.rays.0, self.tangent(&state.model));
        let unknowns = |model: &[f64]| Stored::by_content(tangent.unknowns(model));
        Ok(Problem {
            geometry: Some(traced.geometry.clone()),
            matrix: self.driver.build_matrix(self.settings, traced)?,
            times: Stored::by_content(Times { times: state.predicted.clone() }),
            start: Some(unknowns(&state.model)),
            truth: self.first.truth.as_ref().map(|truth| unknowns(truth)),
            // A relative prior divides by these, and so regularises the parameters themselves.
            reference_slowness: match self.transform {
                Transform::Slowness => self.first.reference_slowness.clone(),
                _ => Stored::by_content(tangent.derivatives().to_vec()),
            },
            ..self.first.clone()
        })
    }

    fn rms(&self, predicted: &[f64]) -> f64 {
        let observations = &self.first.observations;
        let used = observations.rows_with(Role::Used);
        let squares = used.clone().map(|row| (observations.times[row] - predicted[row]).powi(2));
        (squares.sum::<f64>() / used.count().max(1) as f64).sqrt()
    }
}

impl LeastSquares<Problem> for Tomography<'_> {
    type Solution = Stored<Solution>;

    fn minimiser(solution: &Self::Solution) -> (&[f64], &[f64]) {
        (&solution.model, &solution.predicted)
    }

    fn solve(&self, problem: &Problem, held: Option<&Self::Solution>) -> Result<Self::Solution> {
        let asked = &self.settings.invert;
        let held = held.map(|held| asked.with_lambda(Lambda::Fixed(held.lambda)));
        self.driver.solve(problem, held.as_ref().unwrap_or(asked))
    }

    fn drift(&self, old: &Self::Solution, new: &Self::Solution) -> Option<f64> {
        new.choice.as_ref().map(|_| (new.lambda / old.lambda).ln().abs())
    }

    /// Adding `(1/α - 1) λ² |L δ|²` to the objective gives that of the same problem with `λ / √α`,
    /// which starts from `α` times the unknowns that λ acts on.
    fn damped_step(
        &self,
        problem: &Problem,
        solution: &Self::Solution,
        unknowns: &[f64],
        alpha: f64,
    ) -> Result<Step> {
        let mut start = unknowns.to_vec();
        start[problem.matrix.info.layout.slowness_columns()].iter_mut().for_each(|x| *x *= alpha);
        let start = Stored::by_content(start);
        let stiffer = Lambda::Fixed((solution.lambda / alpha.sqrt()).min(1e30));
        let problem = Problem { start: Some(start.clone()), ..problem.clone() };
        let damped = self.driver.solve(&problem, &self.settings.invert.with_lambda(stiffer))?;
        let change = damped.model.iter().zip(start.iter()).map(|(to, from)| to - from).collect();
        Ok(Step { change, predicted: damped.predicted.clone() })
    }

    fn objective<'a>(
        &'a self,
        problem: &'a Problem,
        solution: &Self::Solution,
    ) -> Result<Objective<'a>> {
        let inversion = Inversion::restore(problem, &self.settings.invert, solution)?;
        Ok(Box::new(move |unknowns, predicted| inversion.objective(unknowns, predicted)))
    }
}

fn ended(problem: Problem, solution: Stored<Solution>, traced: Traced, history: &Passes) -> Ended {
    let pass = |&PassRecord { rms, objective, step }| report::Pass { rms, objective, step };
    let passes = history.history.iter().map(pass).collect();
    let grounded_events = history.grounded_events.clone();
    Ended { problem, solution, traced: Some(traced), passes, grounded_events }
}

fn ending_note(ending: Ending, done: usize) -> Note {
    match ending {
        Ending::Limit { gain } => {
            let percent = 100.0 * gain;
            let text = format!(
                "All {done} passes ran, and the last lowered the objective by {percent:.1} %."
            );
            if gain > UNFINISHED_GAIN {
                Note::warning(text + " Raise invert.passes.")
            } else {
                Note::info(text)
            }
        }
        Ending::NoDescent => Note::warning(
            "No step lowered the objective along retraced rays, so the model is the reference. \
             Try a finer raytrace.spacing or another λ.",
        ),
        Ending::Settled => Note::info(format!("The objective stopped falling after pass {done}.")),
    }
}
