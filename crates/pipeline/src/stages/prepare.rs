//! The stages before invert: from files or a phantom to the linear problem in the reference model.

use anyhow::Result;
use artifact::{Differences, Geometry, Matrix, Note, Observations, Ranks, RowShare};
use artifact::{Stored, Times, Velocity};
use datasets::{Data, SurveyLayout};
use invert::{Problem, Traced};
use model::{Grid, Point, SurveyKind};

use super::capacity::admit;
use super::session::Session;
use super::start::{Catalogue, start};
use super::survey::{ImportedData, Survey, read_files};
use super::synthesise::synthesise;
use super::tracing::Tracing;
use super::{differences, distribute, earth, grid, screen};
use crate::log::Stage;
use crate::settings::Settings;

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
    /// With the picks that this rank holds.
    pub(crate) problem: Problem,
    pub(crate) picks: ShownPicks,
    /// The picks of `problem`, and all other data.
    pub(super) data: Data,
    /// Those picks among all.
    pub(super) share: RowShare,
    /// None for a bare matrix.
    pub(super) survey: Option<SurveyInReference>,
}

/// All picks with their times in the reference, as the results show them. A rank that does not lead has its own.
#[derive(Clone)]
pub(crate) struct ShownPicks {
    /// None for a bare matrix.
    pub(crate) geometry: Option<Stored<Geometry>>,
    pub(crate) observations: Stored<Observations>,
    pub(crate) times: Stored<Times>,
}

/// The survey behind a linear problem.
#[derive(Clone)]
pub(super) struct SurveyInReference {
    pub(super) tracing: Tracing,
    pub(super) geometry: Stored<Geometry>,
    pub(super) velocity: Stored<Velocity>,
    /// None if they serve only the first of several passes, and are left in the cache until then.
    pub(super) rays: Option<Traced>,
    pub(super) true_events: Option<Vec<Point>>,
    /// What the user gave, where the inversion starts from elsewhere.
    pub(super) catalogue: Option<Catalogue>,
}

/// A whole survey that is ready to be traced.
struct LaidOut {
    survey: Survey,
    grid: Grid,
    catalogue: Option<Catalogue>,
    differences: Option<Stored<Differences>>,
}

/// Runs all stages before invert.
pub(crate) fn linear(session: &Session, given: &Settings) -> Result<Linear> {
    Ok(prepare(session, given, Stage::MatrixBuild)?.linear.expect("matrix-build gives a problem"))
}

/// Runs the stages before invert, as far as `last`.
pub(crate) fn prepare(session: &Session, given: &Settings, last: Stage) -> Result<Prepared> {
    let holders = distribute::holders(session.context, given);
    // Rays alone take no memory for the cells.
    let is_judged = last != Stage::Raytrace || given.reference.is_fitted();
    // All ranks trace the truth of a synthetic survey.
    let source = match &given.synthetic {
        Some(synthetic) => {
            Some(ImportedData::Survey(synthesise(session, given, synthetic, is_judged)?))
        }
        None => holders.leads().then(|| read_files(session, given)).transpose()?,
    };
    let read = match source {
        Some(ImportedData::Bare { observations, matrix }) => {
            return bare_problem(session, given, &observations, matrix).map(Prepared::from);
        }
        Some(ImportedData::Survey(survey)) if holders.leads() => {
            earth::check_epochs(&survey.settings, &survey.geometry)?;
            Some(differences::read(session, survey)?)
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
    let whole = read.map(|read| lay_out(session, read, is_judged)).transpose()?;
    let laid_out = whole.as_ref().map(|whole| (&whole.survey, &whole.grid));
    let (own, tracing) = distribute::scatter(session.context, &holders, given, laid_out)?;
    let traced = tracing.trace(session, &own.geometry, &own.velocity, &own.settings.raytrace)?;
    if !own.settings.has_passes() {
        tracing.note(session, &traced)?;
    }
    let picks = screened_picks(session, (&tracing, &traced), &own, whole.as_ref())?;
    if last == Stage::Raytrace {
        let (settings, observations) = (own.settings, picks.observations);
        return Ok(Prepared { settings, geometry, observations, linear: None });
    }
    first_problem(session, (tracing, traced), own, whole, picks).map(Prepared::from)
}

/// Fits the start if the settings ask for one, and chooses the grid.
fn lay_out(
    session: &Session,
    (survey, differences): (Survey, Option<Stored<Differences>>),
    is_judged: bool,
) -> Result<LaidOut> {
    let Survey { settings, geometry, .. } = &survey;
    // A synthetic survey has been judged before its truth was traced.
    if let Some(grid) =
        settings.grid.explicit()?.filter(|_| is_judged && settings.synthetic.is_none())
    {
        admit(session, settings, geometry, &grid)?;
    }
    let (survey, catalogue) =
        if settings.reference.is_fitted() { start(session, survey)? } else { (survey, None) };
    let grid = grid::choose(session, &survey, is_judged)?;
    Ok(LaidOut { survey, grid, catalogue, differences })
}

/// The picks of the `whole` survey with their final roles, in the rank that has it.
fn screened_picks(
    session: &Session,
    (tracing, traced): (&Tracing, &Traced),
    own: &Survey,
    whole: Option<&LaidOut>,
) -> Result<ShownPicks> {
    let times = tracing.picks.all_times(&traced.times, false)?;
    let at_sea_level = screen::times_to_sea_level(session, &own.settings, tracing, traced)?;
    let survey = whole.map_or(own, |whole| &whole.survey);
    let observations = match whole {
        // The start has screened those of a catalogue.
        Some(LaidOut { catalogue: None, .. }) => {
            screen::survey(session, survey, [&times, at_sea_level.as_ref().unwrap_or(&times)])?
        }
        _ => survey.observations.clone(),
    };
    Ok(ShownPicks { geometry: Some(survey.geometry.clone()), observations, times })
}

/// Builds the matrix of the reference's rays, and gives each rank the picks of its rows.
fn first_problem(
    session: &Session,
    (mut tracing, traced): (Tracing, Traced),
    Survey { settings, geometry, velocity, truth, .. }: Survey,
    whole: Option<LaidOut>,
    mut picks: ShownPicks,
) -> Result<Linear> {
    let observations = tracing.picks.scatter(&picks.observations)?;
    if settings.invert.finds_defects() {
        let layout = SurveyLayout {
            geometry: picks.geometry.as_ref().unwrap_or(&geometry),
            observations: &picks.observations,
            reference: &picks.times.times,
            grid: &tracing.grid,
            kind: settings.survey,
            has_differences: settings.data.has_differences(),
            is_lateral: settings.invert.finds_lateral_structure(),
            has_station_terms: settings.invert.station_terms,
        };
        tracing.defects = tracing.picks.ranks.scatter(|_| Ok(datasets::defect_blocks(layout)))?;
    }
    // The first pass under a Matérn prior loads the rays and their matrix for itself.
    let is_idle = settings.invert.is_matern() && !tracing.world.has_fixed_rays();
    let matrix = match is_idle {
        true => tracing.idle_matrix(session, &settings, &traced)?,
        false => tracing.matrix(session, &settings, &traced)?,
    };
    if !settings.has_passes() {
        session.note(&matrix.info.notes);
    }
    let space = &matrix.info.space;
    if settings.invert.hypocentres
        && space.free_events().is_empty()
        && settings.survey != Some(SurveyKind::Earthquakes)
    {
        let text = "invert.hypocentres moves nothing, since every source is a shot.";
        session.note(&[Note::warning(text)]);
    }
    let slowness =
        space.grid.as_ref().map(|grid| velocity.cell_slowness(grid, geometry.mean_depth()));
    let problem = Problem {
        geometry: Some(geometry.clone()),
        reference_slowness: Stored::by_content(slowness.unwrap_or_default()),
        truth,
        ..Problem::new(observations.clone(), matrix, traced.times.clone(), settings.seed)
    };
    let (true_events, catalogue, differences) = match whole {
        Some(whole) => (whole.survey.true_events, whole.catalogue, whole.differences),
        None => {
            picks.observations = observations.clone();
            Default::default()
        }
    };
    let mut data = Data::of_picks(Some(geometry.clone()), observations);
    if let Some(read) = differences {
        data = differences::add(session, &settings, data, (&geometry, catalogue.as_ref()), read);
    }
    let (share, rays) = (tracing.picks.clone(), (!is_idle).then_some(traced));
    let survey = SurveyInReference { tracing, geometry, velocity, rays, true_events, catalogue };
    Ok(Linear {
        settings: resolved(settings, &problem),
        problem,
        picks,
        data,
        share,
        survey: Some(survey),
    })
}

fn bare_problem(
    session: &Session,
    given: &Settings,
    observations: &Stored<Observations>,
    matrix: Stored<Matrix>,
) -> Result<Linear> {
    let (rows, times) = (matrix.info.rows, vec![0.0; matrix.info.rows]);
    let times = Stored::by_content(Times { times });
    session.record(Stage::MatrixBuild, &matrix, &matrix.info.notes);
    let observations = screen::picks(session, given, observations, None, (&times, true))?;
    let problem = Problem::new(observations.clone(), matrix, times.clone(), given.seed);
    Ok(Linear {
        settings: resolved(given.clone(), &problem),
        problem,
        data: Data::of_picks(None, observations.clone()),
        picks: ShownPicks { geometry: None, observations, times },
        share: RowShare::new(&Ranks::default(), rows)?,
        survey: None,
    })
}

/// The settings with the defaults of `[invert]` that suit a problem.
fn resolved(settings: Settings, problem: &Problem) -> Settings {
    Settings { invert: settings.invert.resolved(problem.space()), ..settings }
}

impl From<Linear> for Prepared {
    fn from(linear: Linear) -> Self {
        let ShownPicks { geometry, observations, .. } = linear.picks.clone();
        Self { settings: linear.settings.clone(), geometry, observations, linear: Some(linear) }
    }
}
