//! The stages that run many inversions on one matrix: sweep, resolution and errors.

use anyhow::Result;
use artifact::{Artifact, Key, Store, Stored, Sweep};
use invert::Problem;

use super::{Driver, Inverted, Linear, Stage};
use crate::experiment::Experiment;

/// What earlier commands left in a run's folder, which a later one keeps while it still holds.
#[derive(Debug, Clone, Default)]
pub(crate) struct Earlier {
    /// The key of the solution that `resolution` and `errors` appraise.
    pub(crate) solution: Option<Key>,
    pub(crate) resolution: Option<Key>,
    pub(crate) errors: Option<Key>,
    /// The key of the sweep, and that of all it depends on but its own settings.
    pub(crate) sweep: Option<[Key; 2]>,
}

impl Driver<'_> {
    pub(crate) fn sweep(&mut self, linear: &Linear) -> Result<Stored<Sweep>> {
        let (store, problem) = self.for_jobs(&linear.problem);
        self.settings.invert = self.settings.invert.resolved(&problem.matrix.info.layout);
        let Experiment { invert, sweep, .. } = &self.settings;
        let sweep = invert::sweep(&store, &problem, invert, sweep, self.shop.progress)?;
        self.ledger.record(Stage::Sweep, &sweep);
        self.note_all(&sweep.notes);
        if self.passes() > 1 {
            self.note_all(&[artifact::Note::info(
                "The sweep is that of the first pass, along the rays of the reference model.",
            )]);
        }
        Ok(sweep)
    }

    /// Names the problem and the settings, λ aside, that a sweep belongs to.
    pub(crate) fn sweep_basis(&self, linear: &Linear) -> Key {
        let mut invert = self.settings.invert.resolved(&linear.problem.matrix.info.layout);
        invert.lambda = None;
        linear.problem.add_to(artifact::Recipe::new("sweep", 1).setting("invert", &invert)).key()
    }

    pub(crate) fn resolution(&mut self, inverted: &mut Inverted) -> Result<()> {
        if !self.settings.resolution.is_enabled() {
            return Ok(());
        }
        self.choose_methods(inverted);
        let (store, problem) = self.for_jobs(&inverted.problem);
        let Experiment { invert, resolution: settings, .. } = &self.settings;
        let (solution, progress) = (&inverted.run.solution, self.shop.progress);
        let resolution = resolution::run(&store, &problem, invert, solution, settings, progress)?;
        self.ledger.record(Stage::Resolution, &resolution);
        self.note_all(&resolution.notes);
        inverted.run.resolution = Some(resolution);
        Ok(())
    }

    pub(crate) fn errors(&mut self, inverted: &mut Inverted) -> Result<()> {
        if !self.settings.errors.is_enabled() {
            return Ok(());
        }
        self.choose_methods(inverted);
        let (store, problem) = self.for_jobs(&inverted.problem);
        let Experiment { invert, errors: settings, .. } = &self.settings;
        let (solution, progress) = (&inverted.run.solution, self.shop.progress);
        let errors = errors::run(&store, &problem, invert, solution, settings, progress)?;
        self.ledger.record(Stage::Errors, &errors);
        self.note_all(&errors.notes);
        inverted.run.errors = Some(errors);
        Ok(())
    }

    /// Adds the earlier results that this command has not made anew, if they still hold.
    pub(crate) fn keep(
        &mut self,
        inverted: &mut Inverted,
        earlier: &Earlier,
        sweep_basis: Key,
    ) -> Result<()> {
        self.choose_methods(inverted);
        let run = &mut inverted.run;
        let same_model = earlier.solution == Some(run.solution.key);
        if run.resolution.is_none() && self.settings.resolution.is_enabled() {
            run.resolution =
                self.reuse(Stage::Resolution, earlier.resolution.filter(|_| same_model))?;
            self.note_all(run.resolution.as_ref().map_or(&[], |kept| &kept.notes));
        }
        if run.errors.is_none() && self.settings.errors.is_enabled() {
            run.errors = self.reuse(Stage::Errors, earlier.errors.filter(|_| same_model))?;
            self.note_all(run.errors.as_ref().map_or(&[], |kept| &kept.notes));
        }
        let sweep = earlier.sweep.filter(|[_, basis]| *basis == sweep_basis);
        run.sweep = self.reuse(Stage::Sweep, sweep.map(|[key, _]| key))?;
        Ok(())
    }

    /// Fills in the methods and the counts that suit this inversion.
    fn choose_methods(&mut self, inverted: &Inverted) {
        let (problem, solution, store) =
            (&inverted.problem, &inverted.run.solution, self.shop.store);
        let Experiment { invert, resolution, errors, .. } = &mut self.settings;
        *resolution = resolution.resolved(problem, invert, solution, store);
        *errors = errors.resolved(problem, invert, solution, store, resolution.asks_for_exact());
    }

    fn reuse<T: Artifact>(&mut self, stage: Stage, key: Option<Key>) -> Result<Option<Stored<T>>> {
        let Some(key) = key else { return Ok(None) };
        let stored = self.shop.store.get(key)?;
        match &stored {
            Some(stored) => self.ledger.record(stage, stored),
            None => self.note_all(&[artifact::Note::warning(format!(
                "The earlier result of `lithoray {}` has left the cache, so it is not shown. Run that command again.",
                stage.name()
            ))]),
        }
        Ok(stored)
    }

    fn for_jobs(&self, problem: &Problem) -> (Store, Problem) {
        let (store, matrix) = self.shop.cluster.for_jobs(self.shop.store, &problem.matrix);
        (store, Problem { matrix, ..problem.clone() })
    }
}
