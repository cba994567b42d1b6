//! How a kind of survey has its sections: their vertical axis, their shape and their unit of velocity.

use artifact::Geometry;
use model::{Axis, Grid, InputError, LengthUnit, SurveyKind};
use plot::extent;

use super::window::Window;
use crate::physical::SLOWEST_RADAR;
use crate::{Run, Settings};

/// A refraction section is stretched until it is at most so many times as long as it is high.
const MAX_ASPECT: f64 = 5.5;

/// The axes and the unit of velocity in which a survey is drawn.
#[derive(Debug, Clone)]
pub(crate) struct Style {
    pub(crate) kind: SurveyKind,
    /// Whether the vertical axis reads upwards, as −z.
    pub(crate) elevation: bool,
    pub(crate) exaggeration: f64,
    /// The unit in which velocities are shown, and how many of it make one of the experiment's.
    pub(crate) velocity_unit: String,
    pub(crate) velocity_factor: f64,
    /// The refractor's velocity, in `velocity_unit`.
    pub(crate) refractor: Option<f64>,
}

impl Style {
    pub(super) fn of(
        run: &Run,
        geometry: &Geometry,
        grid: &Grid,
        window: Window,
        settings: &Settings,
    ) -> Result<Self, InputError> {
        let (kind, units) = (crate::kind::kind_of_survey(run, geometry), geometry.frame.units);
        let has_depth = grid.has(Axis::Z);
        let of_sections = [
            ("report.exaggeration", settings.exaggeration.is_some()),
            ("report.elevation", settings.elevation.is_some()),
        ];
        if let Some((key, _)) = of_sections.iter().find(|(_, given)| *given && !has_depth) {
            return Err(InputError::setting(*key, "needs a grid with z"));
        }
        let [top, bottom] = extent(geometry.stations.iter().map(|at| at[2])).unwrap_or_default();
        let elevation = match kind {
            SurveyKind::Refraction => top != 0.0 || bottom != 0.0,
            // Boreholes that lie above the datum were surveyed in elevations.
            SurveyKind::Crosshole => top + bottom < 0.0,
            _ => false,
        };
        let [x, y, z] = window.0.map(|[low, high]| high - low);
        let suffices = |factor: &f64| {
            !has_depth || kind != SurveyKind::Refraction || x.max(y) <= MAX_ASPECT * factor * z
        };
        let exaggeration = [1.0, 2.0, 3.0, 4.0, 5.0].into_iter().find(suffices).unwrap_or(10.0);

        let per_second = units.time.per_second();
        let is_radar = run.reference_slowness.iter().any(|s| per_second / s > SLOWEST_RADAR);
        let is_shallow = run.kind.is_some() || kind != SurveyKind::Earthquakes;
        let (velocity_unit, velocity_factor) = match (is_shallow, units.length, is_radar) {
            (true, LengthUnit::Metre, true) => ("m/ns".into(), per_second / 1e9),
            (true, LengthUnit::Metre, false) => ("m/s".into(), per_second),
            _ => (units.velocity(), 1.0),
        };
        Ok(Self {
            kind,
            elevation: has_depth && settings.elevation.unwrap_or(elevation),
            exaggeration: settings.exaggeration.unwrap_or(exaggeration),
            velocity_unit,
            velocity_factor,
            refractor: settings.refractor.map(|velocity| velocity * velocity_factor),
        })
    }
}
