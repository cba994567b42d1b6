//! The stages that run many inversions on one matrix: sweep, resolution and errors.

use anyhow::Result;
use artifact::{Artifact, Key, Note, Recipe, Solution, Store, Stored, Sweep};
use invert::Problem;

use super::{Driver, Inverted, Linear};
use crate::Stage;
use crate::settings::Settings;
use crate::summary::{Hex, Keys};

impl Driver<'_> {
    pub(crate) fn sweep(&self, Linear { settings, problem, .. }: &Linear) -> Result<Stored<Sweep>> {
        let ((store, problem), progress) = (self.for_jobs(problem), self.context.progress);
        let sweep = invert::sweep(&store, &problem, &settings.invert, &settings.sweep, progress)?;
        self.record(Stage::Sweep, &sweep, &sweep.notes);
        if settings.passes() > 1 {
            self.note(&[Note::info(
                "The sweep is that of the first pass, along the rays of the reference model.",
            )]);
        }
        Ok(sweep)
    }

    pub(crate) fn resolution(&self, inverted: &mut Inverted) -> Result<()> {
        let Inverted { settings: Settings { invert, resolution, .. }, run, problem, .. } = inverted;
        if resolution.is_enabled() {
            let ((store, problem), progress) = (self.for_jobs(problem), self.context.progress);
            let found =
                resolution::run(&store, &problem, invert, &run.solution, resolution, progress)?;
            self.record(Stage::Resolution, &found, &found.notes);
            run.resolution = Some(found);
        }
        Ok(())
    }

    pub(crate) fn errors(&self, inverted: &mut Inverted) -> Result<()> {
        let Inverted { settings: Settings { invert, errors, .. }, run, problem, .. } = inverted;
        if errors.is_enabled() {
            let ((store, problem), progress) = (self.for_jobs(problem), self.context.progress);
            let found = errors::run(&store, &problem, invert, &run.solution, errors, progress)?;
            self.record(Stage::Errors, &found, &found.notes);
            run.errors = Some(found);
        }
        Ok(())
    }

    /// Adds each result that a folder has `shown` and this job has not made, if the cache holds it
    /// for the present settings and inputs.
    pub(crate) fn keep(&self, linear: &Linear, inverted: &mut Inverted, shown: Keys) -> Result<()> {
        let Inverted { settings, run, problem, .. } = inverted;
        let Settings { invert, resolution, errors, sweep, .. } = &*settings;
        let same_model = shown.solution == Some(Hex(run.solution.key));
        let of_model = |key: Option<Hex>, wanted: bool| key.filter(|_| same_model && wanted);
        if let Some(key) =
            of_model(shown.resolution, resolution.is_enabled() && run.resolution.is_none())
        {
            let (store, problem) = self.for_jobs(problem);
            let recipe = resolution::recipe(&store, &problem, invert, &run.solution, resolution);
            run.resolution = self.reuse(Stage::Resolution, key, &recipe)?;
            self.note(run.resolution.as_ref().map_or(&[], |kept| &kept.notes));
        }
        if let Some(key) = of_model(shown.errors, errors.is_enabled() && run.errors.is_none()) {
            let (store, problem) = self.for_jobs(problem);
            let recipe = errors::recipe(&store, &problem, invert, &run.solution, errors);
            run.errors = self.reuse(Stage::Errors, key, &recipe)?;
            self.note(run.errors.as_ref().map_or(&[], |kept| &kept.notes));
        }
        if let Some(key) =
            shown.sweep.filter(|_| shown.sweep_basis == Some(Hex(linear.sweep_basis())))
        {
            let recipe = invert::sweep_recipe(&linear.problem, invert, sweep)?;
            run.sweep = self.reuse(Stage::Sweep, key, &recipe)?;
        }
        Ok(())
    }

    /// `settings`, with the methods and the counts that suit this inversion.
    pub(super) fn with_methods(
        &self,
        settings: &Settings,
        problem: &Problem,
        solution: &Solution,
    ) -> Settings {
        let (Settings { invert, resolution, errors, .. }, store) = (settings, self.context.store);
        let resolution = resolution.resolved(problem, invert, solution, store);
        let errors = errors.resolved(problem, invert, solution, store, resolution.asks_for_exact());
        Settings { resolution, errors, ..settings.clone() }
    }

    fn reuse<T: Artifact>(
        &self,
        stage: Stage,
        Hex(shown): Hex,
        recipe: &Recipe,
    ) -> Result<Option<Stored<T>>> {
        let stored = self.context.store.get(recipe.key())?;
        let cause = match recipe.key() == shown {
            true => "has left the cache",
            false => "was made with other settings or inputs",
        };
        match &stored {
            Some(stored) => self.record(stage, stored, &[]),
            None => self.note(&[Note::warning(format!(
                "The earlier result of `lithoray {}` {cause}, so it is not shown. Run that command again.",
                stage.name()
            ))]),
        }
        Ok(stored)
    }

    fn for_jobs(&self, problem: &Problem) -> (Store, Problem) {
        let (store, matrix) = self.context.cluster.for_jobs(self.context.store, &problem.matrix);
        (store, Problem { matrix, ..problem.clone() })
    }
}

impl Linear {
    /// Names the problem and the `[invert]`, λ aside, that a sweep belongs to.
    pub(crate) fn sweep_basis(&self) -> Key {
        let mut invert = self.settings.invert.clone();
        invert.lambda = None;
        self.problem.add_to(Recipe::new("sweep", 1).section("invert", &invert)).key()
    }
}
