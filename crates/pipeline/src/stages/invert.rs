//! The stage invert: one linear solve, or passes.

use std::sync::Arc;

use anyhow::Result;
use artifact::{Estimate, Observations, PassRecord, Recipe, Solution, Start, Stored, Velocity};
use invert::{Inversion, Problem};
use nonlinear::Step;
use report::Run;

use super::limits::Limits;
use super::rays::{Traced, perturbed};
use super::{Driver, Linear, differential};
use crate::Stage;
use crate::settings::Settings;

/// An inverted experiment.
pub(crate) struct Inverted {
    /// With every default chosen.
    pub(crate) settings: Settings,
    pub(crate) run: Run,
    /// The final velocities, which a later experiment can take as its reference.
    pub(crate) velocity: Option<Velocity>,
    /// The problem, linearised about the last model.
    pub(super) problem: Problem,
    /// The same with the full weights of differential times, for the events' relative places.
    pub(super) relative: Option<Problem>,
    /// That model, with the rows of the problem.
    pub(super) solution: Stored<Solution>,
    /// The settings under which that model solves it.
    pub(super) inversion: invert::Settings,
    /// What a preset has estimated.
    pub(crate) start: Option<Stored<Start>>,
    pub(crate) estimate: Option<Estimate>,
}

/// How an inversion ended.
pub(super) struct Ended {
    pub(super) problem: Problem,
    pub(super) inversion: invert::Settings,
    /// With the standard deviation of each pick.
    pub(super) estimate: Option<(Estimate, Vec<f64>)>,
    pub(super) solution: Stored<Solution>,
    pub(super) traced: Option<Traced>,
    pub(super) passes: Vec<PassRecord>,
    pub(super) grounded_events: Vec<u32>,
    pub(super) differential: Option<Arc<report::Differential>>,
    pub(super) relative: Option<Problem>,
}

impl Driver<'_> {
    /// Runs invert, in as many passes as the experiment asks for.
    pub(crate) fn invert(&self, linear: &Linear) -> Result<Inverted> {
        let Linear {
            settings,
            problem: first,
            picks,
            traced: reference,
            true_events,
            catalogue,
            data_space,
        } = linear;
        let Ended {
            problem,
            inversion,
            estimate,
            solution,
            traced,
            passes,
            grounded_events,
            differential,
            relative,
        } = match reference {
            Some(traced) if settings.has_passes() => self.invert_in_passes(linear, traced)?,
            _ => self.invert_once(linear)?,
        };
        self.note(&solution.notes);
        let layout = &problem.matrix.info.layout;
        let shown = match self.part() {
            Some(part) => part.whole_solution(&solution, false)?,
            None => differential::of_picks(&solution, picks.times.times.len()),
        };
        let distances = first.truth.as_ref().map(|truth| {
            invert::distances(
                truth,
                &solution.model[layout.slowness_columns()],
                &first.reference_slowness,
                &picks.observations.times,
                &shown.predicted,
            )
        });
        let reference = reference.as_ref().map(|traced| &traced.velocity);
        let velocity = reference.map(|velocity| match settings.invert.holds_velocities() {
            true => Velocity::clone(velocity),
            false => perturbed(velocity, layout, &solution.model),
        });
        // The report shows the rays' own rows, with all their entries.
        let is_other = data_space.is_some() || settings.invert.holds_velocities();
        let matrix = match traced.as_ref().filter(|_| is_other) {
            Some(traced) => self.idle_matrix(settings, traced)?,
            None => problem.matrix.clone(),
        };
        // A rank holds only its own rays, and a picture of those would mislead.
        let traced = traced.filter(|_| self.context.cluster.size() == 1);
        let mut run = Run {
            title: settings.title.clone(),
            credit: settings.credit.clone(),
            settings: String::new(),
            inputs: self.inputs.named(settings.files()),
            notes: Vec::new(),
            geometry: picks.geometry.clone(),
            observations: picks.observations.clone(),
            reference_times: picks.times.clone(),
            reference_slowness: first.reference_slowness.to_vec(),
            surface: reference.and_then(|velocity| velocity.models[0].surface.clone()),
            rays: traced.map(|traced| (traced.geometry.clone(), traced.rays().clone())),
            matrix,
            solution: shown,
            truth: first.truth.as_deref().cloned(),
            distances,
            true_events: true_events.clone(),
            passes,
            grounded_events,
            sweep: None,
            resolution: None,
            errors: None,
            kind: settings.preset,
            differential,
            relative_errors: Vec::new(),
        };
        if let Some(catalogue) = catalogue {
            catalogue.restate(&mut run);
        }
        let estimate = estimate.map(|(estimate, sigmas)| {
            let observations = Observations { sigmas, ..Observations::clone(&run.observations) }
                .with_known_noise();
            run.observations = Stored::in_memory(problem.observations.key, observations);
            estimate
        });
        let is_other = data_space.is_some() || self.part().is_some();
        let solution = if is_other { solution } else { run.solution.clone() };
        let settings = self.with_methods(settings, &inversion, &problem, &solution);
        let start = catalogue.as_ref().map(|catalogue| catalogue.start.clone());
        Ok(Inverted {
            settings,
            run,
            velocity,
            problem,
            relative,
            solution,
            inversion,
            start,
            estimate,
        })
    }

    fn invert_once(&self, Linear { settings, problem, traced, .. }: &Linear) -> Result<Ended> {
        let mut solution = self.solve(problem, &settings.invert)?;
        let mut grounded_events = Vec::new();
        if let Some(traced) = traced {
            let mut model = solution.model.clone();
            let held =
                Limits::new(problem, traced, settings.invert.bounds, false).apply(&mut model);
            self.note(&held.notes());
            if model != solution.model {
                let mut predicted = vec![0.0; problem.times.times.len()];
                problem.matrix.a.product(1, &model, &mut predicted);
                predicted.iter_mut().zip(&problem.times.times).for_each(|(t, start)| *t += start);
                held.refit_origins(problem, &mut model, &mut predicted);
                let amended = Solution { model, predicted, ..Solution::clone(&solution) };
                solution = self.store_final(problem, &settings.invert, amended)?;
            }
            grounded_events = held.events;
        }
        let (problem, inversion, traced) =
            (problem.clone(), settings.invert.clone(), traced.clone());
        Ok(Ended {
            problem,
            inversion,
            estimate: None,
            solution,
            traced,
            passes: Vec::new(),
            grounded_events,
            differential: None,
            relative: None,
        })
    }

    pub(super) fn solve(
        &self,
        problem: &Problem,
        settings: &invert::Settings,
    ) -> Result<Stored<Solution>> {
        let before = self.context.cluster.exchanged();
        let (solution, seconds) =
            invert::run(&self.store_of_solutions(), problem, settings, self.context.progress)?;
        self.record(Stage::Invert, &solution, &[]);
        self.log().solve_seconds += seconds;
        self.log().exchanged_bytes += self.context.cluster.exchanged() - before;
        Ok(solution)
    }

    /// The way to the minimiser of a problem, were it linearised about the unknowns `start`.
    pub(super) fn step_from(
        &self,
        problem: &Problem,
        settings: &invert::Settings,
        start: Vec<f64>,
    ) -> Result<Step> {
        let start = Stored::by_content(start);
        let found =
            self.solve(&Problem { start: Some(start.clone()), ..problem.clone() }, settings)?;
        let change = found.model.iter().zip(start.iter()).map(|(to, from)| to - from).collect();
        Ok(Step { change, predicted: found.predicted.clone() })
    }

    /// Stores a solution whose model is not the solver's own, with the penalty of that model.
    pub(super) fn store_final(
        &self,
        problem: &Problem,
        settings: &invert::Settings,
        solution: Solution,
    ) -> Result<Stored<Solution>> {
        let penalty = Inversion::restore(problem, settings, &solution)?
            .objective(problem.final_unknowns(&solution.model), &problem.observations.times);
        let solution = Solution { penalty, ..solution };
        let recipe = Recipe::new("amend", 1).input("content", self.by_rows(&solution)?.key);
        let stored = self.store_of_solutions().get_or_build(&recipe, || Ok(solution))?;
        self.record(Stage::Invert, &stored, &[]);
        Ok(stored)
    }
}
