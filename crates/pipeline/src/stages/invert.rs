//! The stage invert, and the run that the results show of it.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use appraisal::AppraisalTask;
use artifact::{Geometry, Matrix, Recipe, Solution, Status, Stored};
use artifact::{SurveySizes, Velocity};
use invert::{InversionTask, Posterior, Problem, Retracer, Traced, TracedSurvey};
use raytrace::Method;
use report::Run;

use super::distribute::store_of_rows;
use super::prepare::{Linear, ShownPicks, SurveyInReference};
use super::session::Session;
use crate::log::Stage;
use crate::settings::Settings;

/// An inverted experiment.
pub(crate) struct Inverted {
    /// With every default chosen.
    pub(crate) settings: Settings,
    pub(crate) run: Run,
    /// The final velocities, which a later experiment can take as its reference.
    pub(crate) velocity: Option<Velocity>,
    /// The 1-D model from which the run's perturbations count, if one was fitted.
    pub(crate) profile: Option<start::Profile>,
    /// The problem, linearised about the final model.
    pub(super) problem: Problem,
    /// That problem with the full weights of differential times, for the events' relative places.
    pub(super) relocation: Option<Problem>,
    /// The final model, with the rows of the problem.
    pub(super) solution: Stored<Solution>,
    /// The settings under which that model solves it.
    pub(super) inversion: invert::Settings,
}

/// Runs invert, in as many passes as the experiment asks for.
pub(crate) fn invert(session: &Session, linear: &Linear) -> Result<Inverted> {
    let Linear { settings, problem: first, picks, share, survey, .. } = linear;
    let Posterior {
        solution,
        problem,
        settings: inversion,
        rays,
        passes,
        sigmas,
        differences,
        significance,
        ..
    } = posterior(session, linear)?;
    let (fit, relocation) = differences.unzip();
    let shown = share.whole_solution(&solution, false)?;
    let shown = Solution::of_first_rows(shown, picks.times.times.len());
    let mut run = Run {
        title: settings.title.clone(),
        credit: settings.credit.clone(),
        inputs: session.inputs.named(settings.files()),
        geometry: picks.geometry.clone(),
        reference_slowness: first.reference_slowness.to_vec(),
        truth: first.truth.as_deref().cloned(),
        distances: first.truth.as_ref().map(|truth| {
            let (slowness, observed) = (&first.reference_slowness, &picks.observations.times);
            invert::distances(truth, &solution.model, slowness, observed, &shown.predicted)
        }),
        passes: passes.history,
        grounded_events: passes.grounded_events,
        scales: passes.scales,
        significance,
        kind: settings.survey,
        differential: fit.map(Arc::new),
        ..Run::new(picks.observations.clone(), picks.times.clone(), problem.matrix.clone(), shown)
    };
    let (mut velocity, mut profile) = (None, None);
    if let Some(survey @ SurveyInReference { tracing, velocity: reference, catalogue, .. }) = survey
    {
        let rays =
            rays.map_or_else(|| StageRetracer { session, settings, survey }.first_rays(), Ok)?;
        if settings.has_passes() {
            tracing.note(session, &rays)?;
            session.note(&problem.matrix.info.notes);
        }
        // The report shows the rays' own rows, with all their entries.
        if run.differential.is_some() || settings.invert.holds_velocities() {
            run.matrix = tracing.idle_matrix(session, settings, &rays)?;
        }
        // A picture of one rank's rays alone would mislead.
        run.rays = tracing.all.is_whole().then_some((rays.geometry, rays.rays));
        run.surface = reference.models[0].surface.clone();
        run.true_events = survey.true_events.clone();
        catalogue.iter().for_each(|catalogue| catalogue.restate(&mut run));
        profile = catalogue.as_ref().and_then(|own| own.count_from_profile(&mut run, settings));
        velocity = Some(match settings.invert.holds_velocities() {
            true => Velocity::clone(reference),
            false => invert::perturbed(reference, problem.space(), &solution.model),
        });
    }
    session.note(&passes.notes);
    session.note(&solution.notes);
    if let Some(sigmas) = sigmas {
        let estimated = run.observations.with_known_sigmas(share.ranks.gather(sigmas)?);
        run.observations = Stored::in_memory(problem.observations.key, estimated);
    }
    let store = session.context.store;
    let task =
        AppraisalTask { store, problem: &problem, inversion: &inversion, solution: &solution };
    let resolution = settings.resolution.resolved(task);
    let errors = settings.errors.resolved(task, resolution.asks_for_exact());
    let settings = Settings { resolution, errors, ..settings.clone() };
    Ok(Inverted { settings, run, velocity, profile, problem, relocation, solution, inversion })
}

/// The model of an experiment, with the problem about it.
pub(super) fn posterior(session: &Session, linear: &Linear) -> Result<Posterior> {
    let Linear { settings, problem, data, share, survey, .. } = linear;
    let tracer = survey.as_ref().map(|survey| StageRetracer { session, settings, survey });
    let sizes = survey.as_ref().map(|survey| sizes(linear, survey)).transpose()?;
    let survey = tracer.as_ref().zip(sizes).map(|(tracer, sizes)| TracedSurvey {
        tracer,
        geometry: &tracer.survey.geometry,
        velocity: &tracer.survey.velocity,
        sizes,
        kind: settings.survey,
        prior: settings.prior.unwrap_or_default(),
    });
    let (store, progress) = (&store_of_rows(session.context, share), session.context.progress);
    let task = InversionTask { store, progress, settings: &settings.invert, problem, data, survey };
    let found = invert::invert(task)?;
    let (effort, mut log) = (found.effort, session.log());
    let status = if effort.is_built { Status::Built } else { Status::Cached };
    if let Some(path) = &found.solution.path {
        log.add(Stage::Invert, status, effort.seconds, path);
    }
    log.solve_seconds += effort.solve_seconds;
    log.exchanged_bytes += effort.exchanged_bytes;
    Ok(found)
}

/// The sizes of the whole survey, as the rank that has all its picks measures them.
fn sizes(linear: &Linear, survey: &SurveyInReference) -> Result<SurveySizes> {
    let Linear { problem, picks: ShownPicks { geometry, observations, times }, share, .. } = linear;
    let whole =
        geometry.as_ref().zip(problem.space().grid.as_ref()).filter(|_| share.ranks.leads());
    let sizes = whole.map(|(geometry, grid)| {
        let (surface, slowness) =
            (survey.velocity.models[0].surface.as_ref(), problem.reference_slowness[0]);
        datasets::survey_sizes(
            (geometry, observations, &times.times),
            (grid, &problem.matrix.info),
            surface,
            slowness,
        )
    });
    share.ranks.scatter(|_| sizes.context("the leader has no sizes"))
}

/// The stages raytrace and matrix-build, as the passes of one experiment call them.
struct StageRetracer<'a> {
    session: &'a Session<'a>,
    settings: &'a Settings,
    survey: &'a SurveyInReference,
}

impl Retracer for StageRetracer<'_> {
    fn first_rays(&self) -> Result<Traced> {
        let SurveyInReference { tracing, geometry, velocity, rays, .. } = self.survey;
        let trace = || tracing.trace(self.session, geometry, velocity, &self.settings.raytrace);
        rays.clone().map_or_else(trace, Ok)
    }

    fn retrace(&self, geometry: Stored<Geometry>, velocity: Stored<Velocity>) -> Result<Traced> {
        let settings = &self.settings.raytrace;
        let usual = geometry.epochs.is_some() || !self.settings.invert.finds_lateral_structure();
        let later =
            if settings.keep_method.unwrap_or(usual) { settings.clone() } else { settings.bent() };
        let velocity = match later.method == Some(Method::Layered)
            && !self.settings.invert.finds_lateral_structure()
        {
            true => Stored::by_content(start::folded(&velocity)?),
            false => velocity,
        };
        self.survey.tracing.trace(self.session, &geometry, &velocity, &later)
    }

    fn jacobian(&self, rays: &Traced) -> Result<Stored<Matrix>> {
        self.survey.tracing.matrix(self.session, self.settings, rays)
    }

    fn bends(&self) -> bool {
        !self.survey.tracing.world.has_fixed_rays()
    }

    fn is_exact(&self) -> bool {
        self.settings.raytrace.method != Some(Method::Eikonal)
    }

    fn add_to(&self, recipe: Recipe) -> Recipe {
        recipe.setting("raytrace", &self.settings.raytrace)
    }
}
