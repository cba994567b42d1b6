//! The reference model of a survey, and the defaults that follow from it.

use anyhow::Result;
use artifact::{Geometry, Measure, Note, Observations, Stored, Velocity};
use model::{InputError, SurveyKind};
use raytrace::Method;

use super::earth::World;
use super::session::Session;
use crate::log::Stage;
use crate::settings::Settings;

/// The reference model, and the settings that follow from it.
pub(super) fn reference(
    session: &Session,
    mut given: Settings,
    geometry: &Stored<Geometry>,
    observations: Option<&Observations>,
) -> Result<(Settings, Stored<Velocity>, World)> {
    let speeds = observations.map(|picks| import::ApparentSpeeds::of(geometry, picks));
    session.note(&given.settle_velocities(geometry.frame.units, speeds)?);
    let measure = observations.map_or(Measure::Times, Observations::measure);
    let may_bend = given.raytrace.method.is_none_or(|method| method == Method::Eikonal)
        && measure == Measure::Times;
    let (asked, may_dive) = match given.survey {
        Some(SurveyKind::Refraction) => (given.reference.with_ground(), may_bend),
        kind => (given.reference.clone(), may_bend && kind.is_none()),
    };
    // Rays that may bend take a 3-D model to the map, unless the grid is given in degrees.
    let grid =
        if measure == Measure::Times { given.grid.clone().on_map() } else { given.grid.clone() };
    let mut found = import::reference(&asked, geometry, observations, may_dive, grid.earth())?;
    if found.counts_from_origin && given.grid.origin != geometry.frame.origin {
        let cause = "is missing: give the place from which the x and y of reference.file count, \
                         as { lat = .., lon = .. }, and grid.rotation if its y is not north";
        return Err(InputError::setting("grid.origin", cause).into());
    }
    given.grid.origin = geometry.frame.origin;
    let mut invert = given.invert.clone();
    if given.reference.is_fitted() {
        // The start fits a model of its own, so one that was fitted here is only a placeholder.
        found.notes.retain(|note| note.warning && !found.lacks_depth || asked.gives_model());
        found.settings = asked;
    } else if found.is_refraction {
        // Such a line is far from linear: rays must follow the model, and slowness varies tenfold.
        invert.passes.get_or_insert(20);
        invert.prior.get_or_insert(invert::PriorKind::Relative);
        invert.tolerance.get_or_insert(1e-4);
        found.notes.push(Note::info(
            "Sources and receivers lie along the ground, so this is taken as a refraction line.",
        ));
    }
    session.record(Stage::Import, geometry, &found.notes);
    let world = World::new(&mut given, measure, geometry, &found.velocity, found.radial)?;
    let is_flat = world.sphere().is_none() && found.velocity.models[0].surface.is_none();
    if given.reference.is_fitted()
        && !invert.finds_lateral_structure()
        && !found.settings.gives_model()
    {
        // The model that the start will fit takes the placeholder's place.
        given.raytrace.method.get_or_insert(if is_flat {
            Method::Layered
        } else {
            Method::Eikonal
        });
    }
    let raytrace = given.raytrace.resolved(&found.velocity);
    let settings = Settings { reference: found.settings, raytrace, invert, ..given };
    let bends = settings.raytrace.method == Some(Method::Eikonal) || settings.has_passes();
    if settings.raytrace.spacing.is_some() && !bends {
        let cause =
            "belongs to eikonal rays: set raytrace.method = \"eikonal\", or invert.passes above 1";
        return Err(InputError::setting("raytrace.spacing", cause).into());
    }
    Ok((settings, found.velocity, world))
}
