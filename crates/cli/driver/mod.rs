//! Runs the stages of one experiment in order, each from the cache where it can.

mod appraise;
mod constrain;
mod input;
mod ledger;
mod passes;
mod rays;
mod unknowns;

use anyhow::Result;
use artifact::{
    Geometry, Key, Matrix, Note, Observations, Rays, Solution, Store, Stored, Times, Velocity,
};
use invert::Problem;
use model::Progress;
use report::Run;

use crate::cluster::Cluster;
use crate::experiment::Experiment;

pub(crate) use appraise::Earlier;
pub(crate) use ledger::{Ledger, Stage};

/// What all experiments of one command share.
#[derive(Clone, Copy)]
pub(crate) struct Workshop<'a> {
    pub(crate) store: &'a Store,
    pub(crate) cluster: &'a Cluster,
    pub(crate) progress: &'a dyn Progress,
}

/// One experiment under way.
pub(crate) struct Driver<'a> {
    shop: Workshop<'a>,
    /// Each stage fills in the defaults that it chose.
    pub(crate) settings: Experiment,
    pub(crate) ledger: Ledger,
    pub(crate) notes: Vec<Note>,
    pub(crate) inputs: Vec<(String, Key)>,
    /// The latest of each that a stage has made.
    pub(crate) geometry: Option<Stored<Geometry>>,
    pub(crate) observations: Option<Stored<Observations>>,
    pub(crate) matrix: Option<Stored<Matrix>>,
    /// The time that the solver took; 0 for a cached solution.
    pub(crate) solve_seconds: f64,
}

/// The problem in the reference model.
pub(crate) struct Linear {
    pub(crate) problem: Problem,
    /// None for a bare matrix.
    traced: Option<rays::Traced>,
    true_events: Option<Vec<model::Point>>,
}

/// An inverted experiment.
pub(crate) struct Inverted {
    pub(crate) run: Run,
    /// The final velocities, which a later experiment can take as its reference.
    pub(crate) velocity: Option<Velocity>,
    /// The problem as linearised about the last model.
    problem: Problem,
}

/// How an inversion ended, after one pass or several.
struct Outcome {
    problem: Problem,
    solution: Stored<Solution>,
    rays: Option<(Stored<Geometry>, Stored<Rays>)>,
    passes: Vec<report::Pass>,
    grounded_events: Vec<u32>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(shop: Workshop<'a>, settings: Experiment) -> Self {
        Self {
            shop,
            settings,
            ledger: Ledger::default(),
            notes: Vec::new(),
            inputs: Vec::new(),
            geometry: None,
            observations: None,
            matrix: None,
            solve_seconds: 0.0,
        }
    }

    /// Runs the stages before invert, as far as `last`. Returns the problem if they reach it.
    pub(crate) fn prepare(&mut self, last: Stage) -> Result<Option<Linear>> {
        match self.import()? {
            input::Input::Bare { observations, matrix } => {
                self.bare_problem(&observations, matrix).map(Some)
            }
            input::Input::Survey(_) if last == Stage::Import => Ok(None),
            input::Input::Survey(survey) => {
                let (traced, observations) = self.trace_reference(&survey)?;
                if last == Stage::Raytrace {
                    return Ok(None);
                }
                let problem = self.first_problem(&survey, &traced, observations)?;
                Ok(Some(Linear { problem, traced: Some(traced), true_events: survey.true_events }))
            }
        }
    }

    /// Runs all stages before invert.
    pub(crate) fn linear(&mut self) -> Result<Linear> {
        Ok(self.prepare(Stage::MatrixBuild)?.expect("matrix-build gives a problem"))
    }

    /// Runs invert, in as many passes as the experiment asks for.
    pub(crate) fn invert(&mut self, linear: Linear) -> Result<Inverted> {
        let Linear { problem: first, traced, true_events } = linear;
        self.settings.invert = self.settings.invert.resolved(&first.matrix.info.layout);
        let outcome = match &traced {
            Some(traced) if self.passes() > 1 => self.invert_in_passes(&first, traced)?,
            _ => self.invert_once(&first, traced.as_ref())?,
        };
        let Outcome { problem, solution, rays, passes, grounded_events } = outcome;
        self.note_all(&solution.notes);
        self.matrix = Some(problem.matrix.clone());
        let layout = &problem.matrix.info.layout;
        let truth = first.truth.as_ref().map(|truth| truth.to_vec());
        let distances = truth.as_ref().map(|truth| {
            let model = &solution.model[layout.slowness_columns()];
            invert::distances(
                truth,
                model,
                &first.reference_slowness,
                &first.observations.times,
                &solution.predicted,
            )
        });
        let velocity = traced
            .as_ref()
            .map(|traced| passes::perturbed(&traced.velocity, layout, &solution.model));
        let run = Run {
            title: self.settings.title.clone(),
            credit: self.settings.credit.clone(),
            settings: String::new(),
            inputs: self.inputs.clone(),
            notes: Vec::new(),
            geometry: first.geometry,
            observations: first.observations,
            reference_times: first.times,
            reference_slowness: first.reference_slowness.to_vec(),
            surface: traced.and_then(|traced| traced.velocity.models[0].surface.clone()),
            // A rank holds only its own rays, and a picture of those would mislead.
            rays: rays.filter(|_| self.shop.cluster.size() == 1),
            matrix: problem.matrix.clone(),
            solution,
            truth,
            distances,
            true_events,
            passes,
            grounded_events,
            sweep: None,
            resolution: None,
            errors: None,
        };
        Ok(Inverted { run, velocity, problem })
    }

    fn invert_once(&mut self, problem: &Problem, traced: Option<&rays::Traced>) -> Result<Outcome> {
        let mut solution = self.solve(problem)?;
        let mut grounded_events = Vec::new();
        if let Some(traced) = traced {
            let limits =
                constrain::Limits::new(problem, traced, self.settings.invert.bounds, false);
            let mut model = solution.model.clone();
            let held = limits.apply(&mut model);
            self.note_all(&held.notes());
            if model != solution.model {
                let mut predicted = vec![0.0; problem.times.times.len()];
                problem.matrix.a.product(1, &model, &mut predicted);
                predicted
                    .iter_mut()
                    .zip(&problem.times.times)
                    .for_each(|(change, time)| *change += time);
                held.refit_origins(problem, &mut model, &mut predicted);
                solution = self.amend(problem, &solution, model, predicted)?;
            }
            grounded_events = held.events;
        }
        let rays = traced.map(|traced| (traced.geometry.clone(), traced.rays.clone()));
        Ok(Outcome {
            problem: problem.clone(),
            solution,
            rays,
            passes: Vec::new(),
            grounded_events,
        })
    }

    fn solve(&mut self, problem: &Problem) -> Result<Stored<Solution>> {
        let store = self.shop.cluster.shared(self.shop.store);
        let (solution, seconds) =
            invert::run(&store, problem, &self.settings.invert, self.shop.progress)?;
        self.ledger.record(Stage::Invert, &solution);
        self.solve_seconds += seconds;
        Ok(solution)
    }

    /// Stores `solution` with the model that the driver made of it.
    fn amend(
        &mut self,
        problem: &Problem,
        solution: &Solution,
        model: Vec<f64>,
        predicted: Vec<f64>,
    ) -> Result<Stored<Solution>> {
        let inversion = invert::Inversion::restore(problem, &self.settings.invert, solution)?;
        // Passes end with a problem that starts at their model, in unknowns of their own.
        let unknowns = problem.start.as_deref().unwrap_or(&model);
        let penalty = inversion.objective(unknowns, &problem.observations.times);
        let amended = Solution { model, predicted, penalty, ..Solution::clone(solution) };
        let recipe = artifact::Recipe::new("amend", 1).input("content", Key::of_value(&amended));
        let stored =
            self.shop.cluster.shared(self.shop.store).get_or_build(&recipe, || Ok(amended))?;
        self.ledger.record(Stage::Invert, &stored);
        Ok(stored)
    }

    fn bare_problem(
        &mut self,
        observations: &Stored<Observations>,
        matrix: Stored<Matrix>,
    ) -> Result<Linear> {
        let times = Stored::by_content(Times { times: vec![0.0; matrix.info.rows] });
        self.ledger.record(Stage::MatrixBuild, &matrix);
        self.note_all(&matrix.info.notes);
        self.matrix = Some(matrix.clone());
        let problem = Problem {
            geometry: None,
            observations: self.screen(observations, None, &times)?,
            matrix,
            times,
            start: None,
            reference_slowness: Stored::by_content(Vec::new()),
            truth: None,
            seed: self.settings.seed,
        };
        Ok(Linear { problem, traced: None, true_events: None })
    }

    fn passes(&self) -> usize {
        self.settings.invert.passes.unwrap_or(1)
    }

    /// Keeps each note once, however many stages or passes repeat it.
    fn note_all(&mut self, notes: &[Note]) {
        for note in notes {
            if !self.notes.contains(note) {
                self.notes.push(note.clone());
            }
        }
    }
}
