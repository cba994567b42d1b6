//! The Earth on which a survey is inverted, and the settings that follow from the kind of its data.

use artifact::{Geometry, Measure, Note, Observations, Velocity};
use import::REGIONAL;
use matrix_build::Shape;
use model::radial::RadialModel;
use model::{Chart, Earth, InputError, Route, SurveyKind, Units};
use raytrace::{Method, Sphere};

use crate::settings::Settings;

/// What rays are traced in and for, beside their ends and the velocities.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct World {
    pub(super) measure: Measure,
    /// Whether any ray is of a later phase, or along an arc.
    has_routes: bool,
    pub(super) is_round: bool,
    pub(super) radial: Option<RadialModel>,
}

impl World {
    pub(super) fn sphere(&self) -> Option<Sphere<'_>> {
        self.is_round.then_some(Sphere { earth: self.radial.as_ref() })
    }

    /// Whether its rays are of a kind that cannot bend.
    pub(super) fn has_fixed_rays(&self) -> bool {
        self.is_round && (self.measure != Measure::Times || self.has_routes)
    }

    /// The world of settings that are [`placed`], with their way of tracing. `given` is the whole
    /// Earth, if the reference is one.
    pub(super) fn new(
        settings: &mut Settings,
        measure: Measure,
        geometry: &Geometry,
        velocity: &Velocity,
        given: Option<RadialModel>,
    ) -> Result<Self, InputError> {
        let is_round = settings.grid.earth() != Earth::Flat;
        let mut world =
            Self { measure, has_routes: !geometry.routes.is_empty(), is_round, radial: None };
        let parts = || velocity.models.iter().flat_map(|model| &model.perturbations);
        let on_map = parts().any(|part| part.grid.earth() != Earth::Globe);
        let has_ground = velocity.models[0].surface.is_some();
        let is_free = !world.has_fixed_rays();
        if is_free && (on_map || has_ground || settings.reference.is_fitted()) && is_round {
            let is_map = !settings.reference.is_fitted() && settings.grid.earth() == Earth::Curved;
            settings.grid = settings.grid.clone().on_map();
            if !is_map {
                settings.grid = settings.grid.clone().with_depth();
            }
        }
        let on_globe = settings.grid.earth() == Earth::Globe;
        if parts().any(|part| (part.grid.earth() == Earth::Globe) != on_globe)
            || (has_ground && on_globe)
            || (on_map && !is_free)
        {
            let cause = "stands on other axes than the grid: a 3-D model and topography need x and y, and a run on lon and lat needs those";
            return Err(InputError::setting("reference", cause));
        } else if !is_round {
            return Ok(world);
        }
        let is_radial = parts().next().is_none();
        world.radial = given.map_or_else(
            || is_radial.then(|| import::radial_model(velocity)).transpose(),
            |earth| Ok(Some(earth)),
        )?;
        let bends_anyway = is_free && settings.reference.is_fitted();
        let fitting = match measure {
            Measure::SurfaceWaves => Method::GreatCircle,
            _ if !is_free || is_radial && !has_ground && !bends_anyway => Method::Radial,
            _ => Method::Eikonal,
        };
        let method = *settings.raytrace.method.get_or_insert(fitting);
        if method == Method::Eikonal && is_free || method == fitting {
            return Ok(world);
        }
        let cause = match fitting {
            Method::GreatCircle => "must be \"great-circle\" for surface waves on a sphere",
            _ if !is_free => "must be \"radial\" for teleseisms and later phases",
            Method::Radial => "must be \"radial\" or \"eikonal\" on a sphere",
            _ => "must be \"eikonal\" on a sphere, in this model",
        };
        Err(InputError::setting("raytrace.method", cause))
    }
}

/// Whether the settings ask for a sphere before any pick is read.
pub(super) fn asks_for_sphere(given: &Settings) -> bool {
    given.grid.earth() != Earth::Flat || given.grid.earth.is_none() && given.reference.is_radial()
}

/// The settings with the Earth and the reference that these data need.
pub(super) fn placed(
    mut given: Settings,
    geometry: &Geometry,
    observations: &Observations,
    notes: &mut Vec<Note>,
) -> Result<Settings, InputError> {
    let (measure, frame) = (observations.measure(), geometry.frame);
    let needed = measure.survey_kind();
    if let Some(needed) = needed.filter(|&needed| given.survey.is_some_and(|kind| kind != needed)) {
        return Err(InputError::setting(
            "survey",
            format!("does not fit these picks, which need \"{}\"", needed.name()),
        ));
    } else if needed.is_some() && given.reference.is_fitted() {
        return Err(InputError::setting("reference.fit", "needs local or regional travel times"));
    } else if measure == Measure::SurfaceWaves && given.invert.hypocentres {
        return Err(InputError::setting(
            "invert.hypocentres",
            "moves local earthquakes, and these picks are of none",
        ));
    }
    let chart = Chart::of_map(frame).filter(|_| frame.units == Units::default());
    let is_regional =
        chart.is_some() && needed.is_none() && import::is_regional(geometry, observations);
    let bends = given.survey == Some(SurveyKind::Earthquakes) && !geometry.is_section();
    if given.grid.earth.is_none()
        && chart.is_some()
        && (needed.is_some() || asks_for_sphere(&given) || is_regional && bends)
    {
        given.grid.earth = Some(Shape::Sphere);
        notes.extend(is_regional.then(|| {
            Note::info(format!(
                "Some rays are longer than {REGIONAL} km, so the Earth is a sphere."
            ))
        }));
    }
    let is_round = given.grid.earth() != Earth::Flat;
    let is_direct = |route: &Route| [Route::FIRST, Route::MINOR_ARC].contains(route);
    if is_round && chart.is_none() {
        return Err(InputError::setting(
            "grid.earth",
            "\"sphere\" needs latitudes and longitudes or grid.origin, and data.units of km and s",
        ));
    } else if !is_round && (measure.is_relative() || !geometry.routes.iter().all(is_direct)) {
        return Err(InputError::setting(
            "grid.earth",
            "must be \"sphere\", with km and s, for teleseisms, later phases and major arcs",
        ));
    } else if is_regional && given.grid.earth.is_none() {
        notes.push(Note::warning(format!("Some rays are longer than {REGIONAL} km, where the Earth is not flat. Set grid.earth = \"sphere\".")));
    }
    if measure.is_relative() {
        given.reference = given.reference.or_standard();
        notes.push(Note::info("Times count only relative to the others of their event. So only lateral changes are found, and the mean of each depth stays that of the reference."));
    } else if measure == Measure::SurfaceWaves {
        let usual =
            import::median_surface_velocity(geometry, observations, chart.filter(|_| is_round));
        given.reference = given.reference.or_uniform(usual);
        if given.grid.has_depth() {
            return Err(InputError::setting(
                "grid.z",
                "has no use, for surface waves of one period give a map",
            ));
        }
    }
    Ok(given)
}

/// Refuses epochs without the prior that knows of them, and that prior's keys without epochs.
pub(super) fn check_epochs(settings: &Settings, geometry: &Geometry) -> Result<(), InputError> {
    match (&geometry.epochs, settings.prior.and_then(|prior| prior.key_of_change())) {
        (Some(_), _) if !settings.invert.is_matern() => Err(InputError::setting(
            "invert.prior",
            "must be \"matern\" for picks of several epochs; with data.epochs = false they are fitted as one survey",
        )),
        (None, Some(key)) => Err(InputError::setting(
            format!("prior.{key}"),
            "needs picks of several epochs: give them a column `epoch`, or list dates in data.epochs",
        )),
        _ => Ok(()),
    }
}
