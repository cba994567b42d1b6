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
mod ranks;
mod rays;
mod redundancy;
mod sizes;
mod start;
mod survey;
mod trace;

use std::cell::{Cell, RefCell, RefMut};

use ::invert::Problem;
use anyhow::Result;
use artifact::{Differences, Geometry, Matrix, Note, Observations, Stored, Times};
use model::{Grid, Point};

use crate::cluster::Part;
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
    /// This rank's rows, once it holds those alone.
    part: RefCell<Option<Part>>,
}

/// A whole survey that is ready to be traced.
struct Laid {
    survey: Survey,
    grid: Grid,
    catalogue: Option<Catalogue>,
    differences: Option<Stored<Differences>>,
}

/// All picks with their times in the reference, as the results show them. A rank that does not lead has its own.
#[derive(Clone)]
pub(crate) struct Picks {
    /// None for a bare matrix.
    pub(crate) geometry: Option<Stored<Geometry>>,
    pub(crate) observations: Stored<Observations>,
    pub(crate) times: Stored<Times>,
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
    pub(crate) picks: Picks,
    /// None for a bare matrix.
    traced: Option<Traced>,
    true_events: Option<Vec<Point>>,
    /// What the user gave, where a preset starts from elsewhere.
    catalogue: Option<Catalogue>,
    /// The rows that differential times add to the problem.
    data_space: Option<DataSpace>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(context: Context<'a>, inputs: &'a Inputs) -> Self {
        let (log, is_admitted, part) = Default::default();
        Self { context, inputs, log, is_admitted, part }
    }

    pub(crate) fn log(&self) -> RefMut<'_, Log> {
        self.log.borrow_mut()
    }

    /// Runs the stages before invert, as far as `last`.
    pub(crate) fn prepare(&self, given: &Settings, last: Stage) -> Result<Prepared> {
        // Without a preset, rays alone take no memory for the cells.
        self.is_admitted.set(last == Stage::Raytrace && given.preset.is_none());
        let (divides, leads) = (self.divides(given), self.context.cluster.leads());
        // All ranks trace the truth of a synthetic survey.
        let source = (leads || !divides || given.synthetic.is_some()).then(|| self.import(given));
        let read = match source.transpose()? {
            Some(Source::Bare { observations, matrix }) => {
                return self.bare_problem(given, &observations, matrix).map(Prepared::from);
            }
            Some(Source::Survey(survey)) if leads || !divides => {
                earth::check_epochs(&survey.settings, &survey.geometry)?;
                Some(self.with_differences(survey)?)
            }
            _ => None,
        };
        let geometry = read.as_ref().map(|(survey, _)| survey.geometry.clone());
        if last == Stage::Import {
            let (settings, observations) = match read {
                Some((survey, _)) => (survey.settings, survey.observations),
                None => (given.clone(), Stored::by_content(Observations::default())),
            };
            return Ok(Prepared { settings, geometry, observations, linear: None });
        }
        let laid =
            read.map(|(survey, differences)| self.lay_out(survey, differences)).transpose()?;
        let (own, Laid { survey, grid, catalogue, differences }) = match laid {
            Some(laid) if !divides => (laid.survey.geometry.clone(), laid),
            laid => {
                let whole = laid.as_ref().map(|laid| (&laid.survey, &laid.grid));
                let (survey, grid) = self.deal(given, whole)?;
                let (catalogue, differences) = (None, None);
                (
                    survey.geometry.clone(),
                    laid.unwrap_or(Laid { survey, grid, catalogue, differences }),
                )
            }
        };
        let traced =
            self.trace(&survey.world, &own, &survey.velocity, &grid, &survey.settings.raytrace)?;
        let settings = Settings { grid: survey.settings.grid.with_grid(&grid), ..survey.settings };
        if !settings.has_passes() {
            self.note_rays(&traced)?;
        }
        let (times, counted_from) =
            (self.collected_times(&traced.times)?, self.counted_from(&settings, &traced)?);
        let mut observations = survey.observations;
        if catalogue.is_none() && (leads || !divides) {
            let times = [&times, counted_from.as_ref().unwrap_or(&times)];
            observations = self.screen_survey(
                &settings,
                &survey.world,
                &survey.geometry,
                observations,
                times,
            )?;
        }
        if last == Stage::Raytrace {
            return Ok(Prepared { settings, geometry, observations, linear: None });
        }
        let own = self.part().map_or(Ok(observations.clone()), |part| part.deal(&observations))?;
        let problem = self.first_problem(&settings, &traced, own.clone(), survey.truth)?;
        let observations = if leads { observations } else { own };
        let picks = Picks { geometry: Some(survey.geometry), observations, times };
        let origin = |event: u32| {
            catalogue.as_ref().map_or(0.0, |given| given.start.shifts[event as usize][3])
        };
        let data_space = differences
            .map(|read| self.data_space(settings.data.of_differences(), read, &problem, origin));
        let traced = Some(traced.lightened(&settings));
        let linear = Linear { data_space, picks, ..Linear::new(settings, problem) };
        Ok(Linear { traced, true_events: survey.true_events, catalogue, ..linear }.into())
    }

    /// Finds the start of a preset, and the grid.
    fn lay_out(&self, survey: Survey, differences: Option<Stored<Differences>>) -> Result<Laid> {
        let (survey, catalogue) = match survey.settings.preset.filter(|preset| preset.is_local()) {
            Some(preset) => self.start(survey, preset)?,
            None => (survey, None),
        };
        let grid = self.choose_grid(&survey)?;
        self.admit(&survey.geometry, &grid)?;
        Ok(Laid { survey, grid, catalogue, differences })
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
        let settings = Settings { invert, ..settings };
        let Problem { geometry, observations, times, .. } = problem.clone();
        Self {
            settings,
            problem,
            picks: Picks { geometry, observations, times },
            traced: None,
            true_events: None,
            catalogue: None,
            data_space: None,
        }
    }
}

impl From<Linear> for Prepared {
    fn from(linear: Linear) -> Self {
        let Picks { geometry, observations, .. } = linear.picks.clone();
        Self { settings: linear.settings.clone(), geometry, observations, linear: Some(linear) }
    }
}
