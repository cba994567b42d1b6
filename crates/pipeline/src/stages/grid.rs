//! Chooses the grid of a survey.

use anyhow::Result;
use artifact::{Geometry, Rays};
use model::{Earth, Grid, InputError};
use raytrace::{Method, PairSubset};

use super::capacity::admit;
use super::session::Session;
use super::survey::Survey;
use crate::context::Context;
use crate::log::Stage;
use crate::settings::Settings;

/// The grid that the settings give, or else one that fits the rays in the reference.
pub(super) fn choose(session: &Session, survey: &Survey, is_judged: bool) -> Result<Grid> {
    let Survey { settings, geometry, velocity, world, .. } = survey;
    if let Some(grid) = settings.grid.explicit()? {
        return Ok(grid);
    }
    // Eikonal rays need the grid first. The others tell it how deep to go.
    let mut tracing = settings.raytrace.clone();
    if tracing.method == Some(Method::Eikonal)
        && settings.grid.earth() == Earth::Globe
        && world.radial.is_some()
    {
        tracing.method = Some(Method::Radial);
    }
    let (Context { store, progress, .. }, whole) = (session.context, PairSubset::whole(geometry));
    let trace = || raytrace::run(world.sphere(), store, whole, velocity, None, &tracing, progress);
    let rays = (tracing.method != Some(Method::Eikonal)).then(trace).transpose()?;
    rays.iter().for_each(|rays| session.log().record(Stage::Raytrace, rays));
    let grid = fitted(survey, geometry, rays.as_deref())?;
    if is_judged {
        admit(session, settings, geometry, &grid)?;
    }
    Ok(grid)
}

/// The grid that fits a survey and these rays. It has only its corners on the map if it has nothing
/// to hold but layers.
pub(super) fn fitted(
    survey: &Survey,
    geometry: &Geometry,
    rays: Option<&Rays>,
) -> Result<Grid, InputError> {
    let Survey { settings, velocity, world, .. } = survey;
    let Settings { invert, raytrace, grid: given, .. } = settings;
    let grid = matrix_build::automatic_grid(world.measure, given, geometry, velocity, rays)?;
    let is_layered = matches!(raytrace.method, Some(Method::Layered | Method::Straight))
        && !velocity.has_perturbations();
    match !invert.finds_lateral_structure() && is_layered && given.leaves_map_open() {
        true => matrix_build::corners_of_map(grid),
        false => Ok(grid),
    }
}
