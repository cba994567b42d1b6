//! The Gauss-Newton passes of an experiment, and their stored history.

use anyhow::Result;
use artifact::{Estimate, Note, PassRecord, Passes, Solution, Stored};
use invert::{Inversion, Lambda, Problem};
use nonlinear::{Ending, Forward, LeastSquares, Minimum, Objective, State, Step};

use super::forward::{Rays, Tomography};
use super::hierarchical::Hierarchical;
use super::invert::Ended;
use super::limits::Held;
use super::rays::Traced;
use super::{Driver, Linear};
use crate::Stage;
use crate::settings::Settings;

const REVISION: u32 = 3;

/// A last pass that lowers the objective by more than this fraction has been cut short.
const UNFINISHED_GAIN: f64 = 0.05;

/// Where passes have ended.
struct End {
    state: State<Rays>,
    /// The problem about that state.
    jacobian: Problem,
    solution: Stored<Solution>,
    history: Passes,
}

impl Driver<'_> {
    pub(super) fn invert_in_passes(&self, linear: &Linear, reference: &Traced) -> Result<Ended> {
        let (settings, first, data_space) =
            (&linear.settings, &linear.problem, linear.data_space.as_ref());
        let tomography = Tomography::new(self, settings, first, reference, data_space)?;
        if !settings.invert.is_matern() {
            let end = tomography.stored(&settings.invert, || tomography.regularised())?;
            return self.ended(end, settings.invert.clone());
        }
        // The prior is estimated at λ = 1. Another λ goes on from there, with that prior made tighter.
        let mut solver = Hierarchical::new(self, linear, reference)?;
        let unit = settings.invert.with_lambda(Lambda::Fixed(1.0));
        let mut end =
            tomography.stored(&unit, || tomography.hierarchical(&solver, tomography.start()?))?;
        let estimate = end.history.estimate.clone();
        let estimate =
            estimate.ok_or_else(|| anyhow::anyhow!("the stored passes have no prior"))?;
        if let Some(Lambda::Fixed(lambda)) =
            settings.invert.lambda.filter(|_| settings.invert != unit)
        {
            solver = solver.holding(estimate.clone(), lambda);
            end = tomography
                .stored(&settings.invert, || tomography.hierarchical(&solver, end.state))?;
        }
        let solver = solver.afresh();
        let weighted = |weights: &[f64]| solver.weighted(&end.jacobian, &estimate, weights);
        let relative = data_space
            .map(|_| weighted(&end.solution.weights))
            .transpose()?
            .map(|weighted| weighted.0);
        let (jacobian, inversion) = {
            let mut weights = end.solution.weights.clone();
            solver.cap(&estimate.noise, &mut weights);
            weighted(&weights)?
        };
        let sigmas = solver.sigmas(&estimate.noise);
        let differential = data_space.map(|space| {
            let weights =
                solver.weights(&solver.deviates(&estimate.noise, &end.solution.predicted));
            space.fit(first, &end.solution, &sigmas, &weights)
        });
        let sigmas = self.collected(sigmas[..first.observations.sigmas.len()].to_vec())?;
        Ok(Ended {
            estimate: Some((estimate, sigmas)),
            differential,
            relative,
            ..self.ended(End { jacobian, ..end }, inversion)?
        })
    }

    fn ended(&self, end: End, inversion: invert::Settings) -> Result<Ended> {
        let End { state: State { rays: (traced, _), .. }, jacobian: problem, solution, history } =
            end;
        self.note_rays(&traced)?;
        self.note(&problem.matrix.info.notes);
        self.note(&history.notes);
        let (passes, grounded_events) = (history.history, history.grounded_events);
        Ok(Ended {
            problem,
            inversion,
            solution,
            traced: Some(traced),
            passes,
            grounded_events,
            estimate: None,
            differential: None,
            relative: None,
        })
    }
}

impl Tomography<'_> {
    /// The end of the passes under `invert`: restored from the last pass alone, or else found by `run`.
    fn stored(&self, invert: &invert::Settings, run: impl FnOnce() -> Result<End>) -> Result<End> {
        let Settings { raytrace, preset, prior, .. } = self.settings;
        let recipe = invert::recipe("passes", self.first, invert)?
            .setting("revision", &REVISION)
            .setting("limits", &(invert.passes, invert.bounds))
            .setting("raytrace", raytrace)
            .setting("prior", &(preset, prior))
            .input("velocity", self.reference.velocity.key);
        let recipe = self.data_space.iter().fold(recipe, |recipe, space| {
            recipe.input("differences", space.differences.key).input("data", space.observations.key)
        });
        let store = self.driver.context.shared_store();
        let history: Option<Stored<Passes>> = store.get(recipe.key())?;
        let solution = history
            .as_ref()
            .map(|history| self.driver.store_of_solutions().get(history.solution))
            .transpose()?;
        let Some((history, solution)) = history.zip(solution.flatten()) else {
            let end = run()?;
            self.driver.log().charge(Stage::Invert, &store.put(&recipe, end.history.clone())?);
            return Ok(end);
        };
        self.driver.record(Stage::Invert, &solution, &[]);
        let Solution { model, predicted, .. } = Solution::clone(&solution);
        let is_start = model.iter().all(|&value| value == 0.0);
        let traced = if is_start { self.start()?.rays.0 } else { self.trace(&model)? };
        let state = State { rays: (traced, Held::default()), model, predicted };
        let jacobian = if is_start && !invert.is_matern() {
            self.first.clone()
        } else {
            self.jacobian(&state)?
        };
        Ok(End { state, jacobian, solution, history: Passes::clone(&history) })
    }

    /// The passes under Tikhonov regularisation.
    fn regularised(&self) -> Result<End> {
        let start = (self.start()?, self.first.clone());
        let found = nonlinear::minimise(self, self, start, self.settings.passes())?;
        let last = invert::with_lambda_diagnostics(
            &found.followed,
            found.chosen.as_ref().unwrap_or(&found.followed),
        );
        let solved = (found.jacobian.clone(), self.settings.invert.clone());
        self.end(found, last, solved, None)
    }

    /// The passes under a Matérn prior.
    fn hierarchical(&self, solver: &Hierarchical, state: State<Rays>) -> Result<End> {
        let jacobian = self.jacobian(&state)?;
        let found = nonlinear::minimise(self, solver, (state, jacobian), self.settings.passes())?;
        let (estimate, last) =
            (found.followed.estimate.clone(), Solution::clone(&found.followed.solution));
        let solved = solver.weighted(&found.jacobian, &estimate, &last.weights)?;
        self.end(found, last, solved, Some(estimate))
    }

    /// Stores the final model, with the diagnostics of the `last` solve.
    fn end<S>(
        &self,
        Minimum { state, jacobian, passes, ending, .. }: Minimum<Self, S>,
        last: Solution,
        (problem, settings): (Problem, invert::Settings),
        estimate: Option<Estimate>,
    ) -> Result<End> {
        let (model, predicted, held) =
            (state.model.clone(), state.predicted.clone(), &state.rays.1);
        let solution =
            self.driver.store_final(&problem, &settings, Solution { model, predicted, ..last })?;
        let record =
            |&nonlinear::Pass { rms, objective, step }| PassRecord { rms, objective, step };
        let history = Passes {
            solution: solution.key,
            history: passes.iter().map(record).collect(),
            grounded_events: held.events.clone(),
            estimate,
            notes: [held.notes(), vec![ending_note(ending, passes.len() - 1)]].concat(),
        };
        Ok(End { state, jacobian, solution, history })
    }
}

impl LeastSquares<Problem> for Tomography<'_> {
    type Solution = Stored<Solution>;

    fn minimiser(solution: &Self::Solution) -> (&[f64], &[f64]) {
        (&solution.model, &solution.predicted)
    }

    fn solve(
        &self,
        problem: &Problem,
        last: Option<&Self::Solution>,
        hold: bool,
    ) -> Result<Self::Solution> {
        let asked = &self.settings.invert;
        let held = last.filter(|_| hold).map(|last| asked.with_lambda(Lambda::Fixed(last.lambda)));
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
        let stiffer = Lambda::Fixed((solution.lambda / alpha.sqrt()).min(1e30));
        self.driver.step_from(problem, &self.settings.invert.with_lambda(stiffer), start)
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
