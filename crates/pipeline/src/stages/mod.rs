//! Runs the stages of one experiment in order, each from the cache where it can.
//!
//! No stage changes settings. Each product carries its own, with the defaults that were chosen so far.

mod appraise;
mod capacity;
mod capped;
mod differential;
mod earth;
mod forward;
mod hierarchical;
mod invert;
mod limits;
mod passes;
mod rays;
mod redundancy;
mod sizes;
mod start;
mod survey;
mod trace;

use std::cell::{Cell, RefCell, RefMut};

use ::invert::Problem;
use anyhow::Result;
use artifact::{Geometry, Matrix, Note, Observations, Origins, Stored, Times};
use model::Point;

use crate::inputs::Inputs;
use crate::log::Log;
use crate::settings::Settings;
use crate::{Context, Stage};
use differential::DataSpace;
use rays::Traced;
use start::Catalogue;
use survey::{Source, Survey};

pub(crate) use invert::Inverted;
pub use trace::{Arrivals, Ends, trace};

/// One experiment under way.
pub(crate) struct Driver<'a> {
    context: Context<'a>,
    inputs: &'a Inputs,
    log: RefCell<Log>,
    /// Whether the size of the problem has been judged.
    is_admitted: Cell<bool>,
}

/// What the stages before invert have made.
pub(crate) struct Prepared {
    pub(crate) settings: Settings,
    pub(crate) geometry: Option<Stored<Geometry>>,
    pub(crate) observations: Stored<Observations>,
    /// None before matrix-build.
    pub(crate) linear: Option<Linear>,
}

/// The problem in the reference model.
#[derive(Clone)]
pub(crate) struct Linear {
    pub(crate) settings: Settings,
    pub(crate) problem: Problem,
    /// None for a bare matrix.
    traced: Option<Traced>,
    true_events: Option<Vec<Point>>,
    origins: Origins,
    /// What the user gave, where a preset starts from elsewhere.
    catalogue: Option<Catalogue>,
    /// The rows that differential times add to the problem.
    data_space: Option<DataSpace>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(context: Context<'a>, inputs: &'a Inputs) -> Self {
        Self { context, inputs, log: RefCell::default(), is_admitted: Cell::default() }
    }

    pub(crate) fn log(&self) -> RefMut<'_, Log> {
        self.log.borrow_mut()
    }

    /// Runs the stages before invert, as far as `last`.
    pub(crate) fn prepare(&self, given: &Settings, last: Stage) -> Result<Prepared> {
        // Without a preset, rays alone take no memory for the cells.
        self.is_admitted.set(last == Stage::Raytrace && given.preset.is_none());
        let survey = match self.import(given)? {
            Source::Survey(survey) => survey,
            Source::Bare { observations, matrix } => {
                return self.bare_problem(given, &observations, matrix).map(Prepared::from);
            }
        };
        earth::check_epochs(&survey.settings, &survey.world.labels)?;
        let (survey, differences) = self.with_differences(survey)?;
        let geometry = Some(survey.geometry.clone());
        if last == Stage::Import {
            let (settings, observations) = (survey.settings, survey.observations);
            return Ok(Prepared { settings, geometry, observations, linear: None });
        }
        let (survey, catalogue) = match survey.settings.preset.filter(|preset| preset.is_local()) {
            Some(preset) => self.start(survey, preset)?,
            None => (survey, None),
        };
        let traced = self.trace_reference(&survey)?;
        let grid = survey.settings.grid.with_grid(&traced.grid);
        let settings = Settings { grid, ..survey.settings };
        let observations = match catalogue {
            Some(_) => survey.observations,
            None => self.screen_survey(&settings, survey.observations, &traced)?,
        };
        if last == Stage::Raytrace {
            return Ok(Prepared { settings, geometry, observations, linear: None });
        }
        let problem = self.first_problem(&settings, &traced, observations, survey.truth)?;
        let origin = |event: u32| {
            catalogue.as_ref().map_or(0.0, |given| given.start.shifts[event as usize][3])
        };
        let data_space =
            differences.map(|read| self.data_space(&settings.data, read, &problem, origin));
        let traced = Some(traced.lightened(&settings));
        let linear = Linear { data_space, ..Linear::new(settings, problem) };
        let Survey { true_events, origins, .. } = survey;
        Ok(Linear { traced, true_events, origins, catalogue, ..linear }.into())
    }

    /// Runs all stages before invert.
    pub(crate) fn linear(&self, given: &Settings) -> Result<Linear> {
        Ok(self.prepare(given, Stage::MatrixBuild)?.linear.expect("matrix-build gives a problem"))
    }

    fn bare_problem(
        &self,
        given: &Settings,
        observations: &Stored<Observations>,
        matrix: Stored<Matrix>,
    ) -> Result<Linear> {
        let times = Stored::by_content(Times { times: vec![0.0; matrix.info.rows] });
        self.record(Stage::MatrixBuild, &matrix, &matrix.info.notes);
        let problem = Problem {
            geometry: None,
            observations: self.screen(given, observations, None, &times)?,
            matrix,
            times,
            start: None,
            reference_slowness: Stored::by_content(Vec::new()),
            truth: None,
            seed: given.seed,
        };
        Ok(Linear::new(given.clone(), problem))
    }

    fn record<T>(&self, stage: Stage, stored: &Stored<T>, notes: &[Note]) {
        self.log().record(stage, stored);
        self.note(notes);
    }

    fn note(&self, notes: &[Note]) {
        self.log().note(notes);
    }
}

impl Linear {
    fn new(settings: Settings, problem: Problem) -> Self {
        let invert = settings.invert.resolved(&problem.matrix.info.layout);
        let (settings, origins) = (Settings { invert, ..settings }, Origins::default());
        Self {
            settings,
            problem,
            traced: None,
            true_events: None,
            origins,
            catalogue: None,
            data_space: None,
        }
    }
}

impl From<Linear> for Prepared {
    fn from(linear: Linear) -> Self {
        let Problem { geometry, observations, .. } = linear.problem.clone();
        Self { settings: linear.settings.clone(), geometry, observations, linear: Some(linear) }
    }
}
