//! The stages that run many inversions on one matrix: sweep, resolution and errors.

use anyhow::Result;
use artifact::{Artifact, Errors, Key, Note, Recipe, Solution, Stored, Sweep};
use invert::{Lambda, Problem};
use model::statistics::quantile;
use nonlinear::Tangent;

use super::forward::transform;
use super::ranks::Jobs;
use super::{Driver, Inverted, Linear, redundancy};
use crate::Stage;
use crate::settings::Settings;
use crate::summary::{Hex, Keys};

impl Driver<'_> {
    /// Sweeps the first pass or, under a Matérn prior, the last, for the prior comes from the passes.
    pub(crate) fn sweep(&self, linear: &Linear) -> Result<Stored<Sweep>> {
        let Linear { settings, .. } = linear;
        let last = settings
            .invert
            .is_matern()
            .then(|| self.invert(&linear.at_unit_lambda()))
            .transpose()?;
        let (problem, inversion) = match &last {
            Some(last) => (&last.problem, &last.inversion),
            None => (&linear.problem, &settings.invert),
        };
        let (Jobs { store, problem: shared }, progress) =
            (self.for_jobs(problem, false)?, self.context.progress);
        let sweep = invert::sweep(&store, &shared, inversion, &settings.sweep, progress)?;
        self.record(Stage::Sweep, &sweep, &sweep.notes);
        let Some(last) = &last else {
            let text =
                "The sweep is that of the first pass, along the rays of the reference model.";
            self.note(Vec::from_iter(settings.has_passes().then(|| Note::info(text))).as_slice());
            return Ok(sweep);
        };
        self.note(&[Note::info("The sweep is along the rays of the model with λ = 1.")]);
        let reference = &linear.problem.reference_slowness;
        let tangent =
            Tangent::new(transform(&settings.invert), reference, &last.run.solution.model)
                .with_changes(problem.matrix.info.layout.space().changes().start);
        let models = sweep.models.iter().map(|unknowns| tangent.model(unknowns)).collect();
        Ok(Stored::in_memory(sweep.key, Sweep { models, ..Sweep::clone(&sweep) }))
    }

    pub(crate) fn resolution(&self, inverted: &mut Inverted) -> Result<()> {
        let Inverted { settings: Settings { resolution, .. }, inversion, .. } = &*inverted;
        if resolution.is_enabled() {
            let (Jobs { store, problem }, solution) = self.for_resolution(inverted)?;
            let progress = self.context.progress;
            let found =
                resolution::run(&store, &problem, inversion, &solution, resolution, progress)?;
            self.record(Stage::Resolution, &found, &found.notes);
            inverted.run.resolution = Some(found);
        }
        Ok(())
    }

    pub(crate) fn errors(&self, inverted: &mut Inverted) -> Result<()> {
        let Inverted { settings: Settings { errors, .. }, inversion, .. } = &*inverted;
        if errors.is_enabled() {
            let (Jobs { store, problem }, solution) = self.for_errors(inverted)?;
            let found =
                errors::run(&store, &problem, inversion, &solution, errors, self.context.progress)?;
            self.record(Stage::Errors, &found, &found.notes);
            inverted.run.errors = Some(found);
        }
        Ok(())
    }

    fn for_resolution(&self, inverted: &Inverted) -> Result<(Jobs, Stored<Solution>)> {
        self.for_appraisal(inverted, inverted.settings.resolution.needs_all_rows())
    }

    fn for_errors(&self, inverted: &Inverted) -> Result<(Jobs, Stored<Solution>)> {
        let Inverted { settings, problem, inversion, solution, .. } = inverted;
        let store = self.context.store;
        self.for_appraisal(
            inverted,
            settings.errors.needs_all_rows(problem, inversion, solution, store),
        )
    }

    /// Adds each result that a folder has `shown` and this job has not made, if the cache holds it
    /// for the present settings and inputs.
    pub(crate) fn keep(&self, linear: &Linear, inverted: &mut Inverted, shown: Keys) -> Result<()> {
        let Inverted { settings, inversion: invert, solution, .. } = &*inverted;
        let (Settings { resolution, errors, sweep, .. }, mut run) =
            (settings, inverted.run.clone());
        let same_model = shown.solution == Some(Hex(solution.key));
        let of_model = |key: Option<Hex>, wanted: bool| key.filter(|_| same_model && wanted);
        if let Some(key) =
            of_model(shown.resolution, resolution.is_enabled() && run.resolution.is_none())
        {
            let (Jobs { store, problem }, solution) = self.for_resolution(inverted)?;
            let recipe = resolution::recipe(&store, &problem, invert, &solution, resolution);
            run.resolution = self.reuse(Stage::Resolution, key, &recipe)?;
            self.note(run.resolution.as_ref().map_or(&[], |kept| &kept.notes));
        }
        if let Some(key) = of_model(shown.errors, errors.is_enabled() && run.errors.is_none()) {
            let (Jobs { store, problem }, solution) = self.for_errors(inverted)?;
            let recipe = errors::recipe(&store, &problem, invert, &solution, errors);
            run.errors = self.reuse(Stage::Errors, key, &recipe)?;
            self.note(run.errors.as_ref().map_or(&[], |kept| &kept.notes));
        }
        if let Some(key) =
            shown.sweep.filter(|_| shown.sweep_basis == Some(Hex(linear.sweep_basis())))
        {
            let last =
                invert.is_matern().then(|| self.invert(&linear.at_unit_lambda())).transpose()?;
            let (problem, invert) = last
                .as_ref()
                .map_or((&linear.problem, invert), |last| (&last.problem, &last.inversion));
            let recipe = invert::sweep_recipe(problem, invert, sweep)?;
            run.sweep = self.reuse(Stage::Sweep, key, &recipe)?;
        }
        inverted.run = run;
        Ok(())
    }

    /// Adds the events' relative errors, if there are differential times and errors.
    pub(crate) fn relative_errors(&self, inverted: &mut Inverted) -> Result<()> {
        let Inverted { settings, inversion, run, problem, relative, solution, .. } = inverted;
        if settings.invert.holds_velocities() && run.errors.is_some() {
            self.note(&[Note::info(
                "The velocities are held, so the events' errors leave out what is wrong with them.",
            )]);
        }
        let (Some(fit), Some(relative), Some(geometry), Some(absolute)) =
            (&run.differential, relative, &run.geometry, &mut run.errors)
        else {
            return Ok(());
        };
        let (Jobs { store, problem }, progress) =
            (self.for_jobs(problem, true)?, self.context.progress);
        let errors = errors::relative(
            &store,
            [&problem, relative],
            inversion,
            solution,
            &settings.errors,
            progress,
        )?;
        let (of_rays, factors) = redundancy::widening(fit, geometry);
        let events = errors.iter().zip(&problem.matrix.info.layout.free_events);
        run.relative_errors =
            events.map(|(own, &event)| own.map(|error| error * factors[event as usize])).collect();
        // What that adds to a relative variance it adds to the absolute one too.
        let mut widened = Errors::clone(absolute);
        let shifts = problem.matrix.info.layout.space().shifts_mut(&mut widened.std_error);
        for ((event, whole), own) in shifts.zip(&errors).filter(|(_, own)| own[0].is_finite()) {
            let more = (factors[event as usize].powi(2) - 1.0).max(0.0).sqrt();
            whole.iter_mut().zip(own).for_each(|(whole, own)| *whole = whole.hypot(more * own));
        }
        *absolute = Stored::in_memory(absolute.key, widened);
        if of_rays > 0.05 {
            let (percent, factor) = (100.0 * of_rays, quantile(factors, 0.5).unwrap_or(0.0));
            self.note(&[Note::info(format!("{percent:.0} % of the variance of the cross-correlation times is common to all pairs of a ray. The relative errors allow for that, by a median factor of {factor:.1}."))]);
        }
        Ok(())
    }

    /// `settings`, with the methods and the counts that suit this inversion.
    pub(super) fn with_methods(
        &self,
        settings: &Settings,
        invert: &invert::Settings,
        problem: &Problem,
        solution: &Solution,
    ) -> Settings {
        let (Settings { resolution, errors, .. }, store) = (settings, self.context.store);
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
        let stored = self.context.shared_store().get(recipe.key())?;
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
}

impl Linear {
    fn at_unit_lambda(&self) -> Self {
        let invert = self.settings.invert.with_lambda(Lambda::Fixed(1.0));
        Self { settings: Settings { invert, ..self.settings.clone() }, ..self.clone() }
    }

    /// Names the problem and the `[invert]`, λ aside, that a sweep belongs to.
    pub(crate) fn sweep_basis(&self) -> Key {
        let mut invert = self.settings.invert.clone();
        invert.lambda = None;
        let recipe = self.problem.add_to(Recipe::new("sweep", 1).setting("invert", &invert));
        self.data_space
            .iter()
            .fold(recipe, |recipe, space| recipe.input("data", space.observations.key))
            .key()
    }
}
