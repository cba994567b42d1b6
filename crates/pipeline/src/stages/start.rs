//! The start that `reference.fit` asks for: a 1-D model on the grid, and the events located in it.
//!
//! The passes then see a survey whose events lie there, and whose times count from their new origins.
//! [`Catalogue`] turns their result back into changes of what the user gave.

use anyhow::Result;
use artifact::{Geometry, Observations, Recipe, Solution, Start, Stored, Times};
use model::{Grid, SurveyKind};
use raytrace::Method;
use start::Profile;

use super::capacity::admit;
use super::session::Session;
use super::survey::Survey;
use super::{grid, screen};
use crate::log::Stage;
use crate::settings::Settings;

const REVISION: u32 = 2;

/// The survey as the user gave it, and how the start differs from it.
#[derive(Clone)]
pub(super) struct Catalogue {
    pub(super) start: Stored<Start>,
    geometry: Stored<Geometry>,
    /// With their final roles.
    observations: Stored<Observations>,
    /// Whether the start's profile is the reference. If not, the start has only located the events.
    is_reference: bool,
}

/// The survey from which the passes start, with its grid given. If it has a catalogue, its picks are screened.
pub(super) fn start(session: &Session, survey: Survey) -> Result<(Survey, Option<Catalogue>)> {
    let survey = with_ground(survey);
    let Survey { settings, geometry, observations, velocity, .. } = &survey;
    let is_held = !settings.invert.finds_lateral_structure() && settings.reference.gives_model();
    // A 3-D model, as of an earlier run, is a better start than any in 1-D.
    let keeps_model = is_held || velocity.has_perturbations();
    let kind = settings.survey.unwrap_or(SurveyKind::Earthquakes);
    let relocates =
        || settings.invert.hypocentres && start::has_placeholder_depths(geometry, observations);
    let is_fitted = observations.has_picks() && (!keeps_model || relocates());
    let catalogue = is_fitted.then(|| fit(session, &survey, kind, !keeps_model)).transpose()?;
    let mut survey = match &catalogue {
        Some(catalogue) => relocated(survey, catalogue),
        None => survey,
    };
    let Some(Catalogue { start, .. }) = catalogue.as_ref().filter(|own| own.is_reference) else {
        if !is_held {
            let grid = admitted_grid(session, &survey, None)?;
            survey = on_grid(survey, &grid, None)?;
        }
        return Ok((survey, catalogue));
    };
    if kind == SurveyKind::Refraction {
        let usual = || start::bounds_of_ground(start, survey.geometry.frame.units);
        survey.settings.invert.bounds.get_or_insert_with(usual);
    }
    let grid = admitted_grid(session, &survey, Some(start))?;
    let Settings { invert, raytrace, .. } = &survey.settings;
    if !invert.finds_lateral_structure() && raytrace.method == Some(Method::Layered) {
        survey.velocity =
            Stored::by_content(start::in_layers(start, &survey.velocity, &survey.geometry.events)?);
        survey.settings.grid = survey.settings.grid.with_grid(&grid);
    } else {
        survey = on_grid(survey, &grid, Some(start))?;
    }
    Ok((survey, catalogue))
}

/// The survey with its ground: the surface of its model, or else that over the stations of earthquakes.
fn with_ground(survey: Survey) -> Survey {
    let Survey { settings, geometry, observations, velocity, .. } = &survey;
    let ground = velocity.models[0].surface.clone().or_else(|| {
        let is_network = settings.survey == Some(SurveyKind::Earthquakes);
        is_network.then(|| start::ground(geometry, observations)).flatten()
    });
    Survey {
        geometry: Stored::by_content(Geometry { ground, ..Geometry::clone(geometry) }),
        ..survey
    }
}

/// The survey with its events where the start has found them, and its picks screened.
fn relocated(
    survey: Survey,
    Catalogue { start, geometry, observations, .. }: &Catalogue,
) -> Survey {
    let (mut moved, delayed) = start::relocated(start, geometry, observations);
    // Differential times use rays that have no usable pick.
    if !survey.settings.data.has_differences() {
        start::draw_in_strays(&mut moved, &delayed);
    }
    Survey {
        geometry: Stored::by_content(moved),
        observations: Stored::by_content(delayed),
        ..survey
    }
}

/// Fits the start. Picks are held out before that, and their residuals are judged only afterwards.
fn fit(
    session: &Session,
    survey: &Survey,
    kind: SurveyKind,
    is_reference: bool,
) -> Result<Catalogue> {
    let Survey { settings, geometry, velocity, world, .. } = survey;
    let (mut before, mut after) = (settings.clone(), settings.clone());
    before.data.iter_mut().for_each(|set| (set.max_residual, set.sigma_share) = (None, None));
    after.data.iter_mut().for_each(|set| set.hold_out = 0.0);
    let (is_given, relocate) = (settings.reference.gives_model(), settings.invert.hypocentres);
    // Straight rays show a wrong unit of a given model, unless all rays dive.
    let is_judged = is_given && kind != SurveyKind::Refraction;
    let straight = Stored::by_content(start::straight_times(geometry, velocity));
    let observations = screen::picks(
        session,
        &before,
        &survey.observations,
        Some(geometry),
        (&straight, is_judged),
    )?;
    let (vp_vs, is_round) = (settings.reference.vp_vs().filter(|_| !is_given), world.is_round);
    let recipe = Recipe::new("start", REVISION)
        .setting("task", &(kind, is_given, relocate, vp_vs, is_round))
        .input("geometry", geometry.key)
        .input("observations", observations.key)
        .input("velocity", velocity.key);
    let start = session.context.store.get_or_build(&recipe, || {
        let task = start::Task {
            geometry,
            observations: &observations,
            given: is_given.then_some(velocity),
            surface: velocity.models[0].surface.as_ref(),
            relocate,
            kind,
        };
        Ok(start::adapted(start::run(&task, session.context.progress)?, vp_vs, is_round))
    })?;
    session.log().charge(Stage::Import, &start);
    session.note(&start.notes);
    let observations = import::set_aside(&observations, geometry, &start.rejected)?;
    let times = Stored::by_content(Times { times: start.catalogue_times.clone() });
    let observations =
        screen::picks(session, &after, &observations, Some(geometry), (&times, true))?;
    Ok(Catalogue { start, geometry: geometry.clone(), observations, is_reference })
}

/// The grid for the rays of a start. One that the settings give has been judged already.
fn admitted_grid(session: &Session, survey: &Survey, start: Option<&Start>) -> Result<Grid> {
    if let Some(grid) = survey.settings.grid.explicit()? {
        return Ok(grid);
    }
    let Survey { settings, geometry, observations, .. } = survey;
    let rows = match settings.data.has_differences() {
        true => Vec::from_iter(0..geometry.pairs.len()),
        false => Vec::from_iter(observations.usable_rows()),
    };
    let (usable, arcs) = start.map(|start| start::arcs(start, geometry, &rows)).unzip();
    let grid = grid::fitted(survey, usable.as_ref().unwrap_or(geometry), arcs.as_ref())?;
    admit(session, settings, geometry, &grid)?;
    Ok(grid)
}

/// The survey with its reference on `grid`: the profile of the start, or else the model that it has.
fn on_grid(survey: Survey, grid: &Grid, start: Option<&Start>) -> Result<Survey> {
    let Survey { settings, geometry, velocity, truth, .. } = &survey;
    let mut truth = truth.as_deref().cloned();
    let place = (grid, geometry.mean_depth());
    let velocity =
        start::on_grid(start, velocity, place, settings.invert.bounds, truth.as_deref_mut())?;
    Ok(Survey {
        settings: Settings { grid: settings.grid.with_grid(grid), ..settings.clone() },
        velocity: Stored::by_content(velocity),
        truth: truth.map(Stored::by_content),
        ..survey
    })
}

impl Catalogue {
    /// The 1-D model of a run, unless it has kept a given model. Under a preset that is the 1-D part of
    /// the final model, which then becomes the run's reference.
    pub(super) fn count_from_profile(
        &self,
        run: &mut report::Run,
        settings: &Settings,
    ) -> Option<Profile> {
        let info = &run.matrix.info;
        let (grid, ds) =
            (info.space.grid.as_ref()?, &run.solution.model[info.space.slowness_columns()]);
        let is_inverted =
            ds.iter().zip(&run.reference_slowness).any(|(ds, s)| ds.abs() > 1e-12 * s);
        if !(self.is_reference
            && is_inverted
            && settings.survey.is_some()
            && settings.invert.is_matern())
        {
            return self.is_reference.then(|| Profile::of_start(&self.start));
        }
        let slowness = Vec::from_iter(ds.iter().zip(&run.reference_slowness).map(|(ds, s)| s + ds));
        let (place, surface) = ((grid, self.geometry.mean_depth()), run.surface.as_ref());
        let (profile, reference) =
            Profile::of_model(&self.start, place, surface, [&slowness, &info.ray_length]);
        let mut solution = Solution::clone(&run.solution);
        for ds in [&mut solution.model].into_iter().chain(&mut run.truth) {
            let references = run.reference_slowness.iter().zip(&reference);
            ds.iter_mut().zip(references).for_each(|(ds, (old, new))| *ds += old - new);
        }
        (run.solution, run.reference_slowness) =
            (Stored::in_memory(run.solution.key, solution), reference);
        Some(profile)
    }

    /// Turns a run of the started survey into one of the catalogue's.
    pub(super) fn restate(&self, run: &mut report::Run) {
        // The catalogue's hypocentres have seen the held-out picks, so the start's are those before.
        let (mut solution, mut before) =
            (Solution::clone(&run.solution), Times::clone(&run.reference_times));
        let times = [&mut solution.predicted[..], &mut before.times];
        start::count_from_catalogue(
            &self.start,
            &self.geometry,
            (&run.matrix.info.space, &mut solution.model),
            times,
        );
        run.solution = Stored::in_memory(run.solution.key, solution);
        run.geometry = Some(self.geometry.clone());
        run.observations = self.observations.clone();
        run.reference_times = Stored::by_content(before);
    }
}
