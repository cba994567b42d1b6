//! How an audience expects its sections: their vertical axis, their shape and their unit of velocity.

use model::SurveyKind;
use model::{Axis, InputError, LengthUnit};
use plot::extent;

use super::atlas::Atlas;
use crate::Settings;

/// A refraction section is stretched until it is at most so many times as long as it is high.
const LONGEST: f64 = 5.5;
/// No elastic wave is as fast as this, in m/s.
const SLOWEST_RADAR: f64 = 1e7;

#[derive(Debug, Clone)]
pub(crate) struct Style {
    pub(crate) audience: SurveyKind,
    /// Whether the vertical axis reads upwards, as −z.
    pub(crate) elevation: bool,
    pub(crate) exaggeration: f64,
    /// The unit in which velocities are shown, and how many of it make one of the experiment's.
    pub(crate) velocity_unit: String,
    pub(crate) velocity_factor: f64,
    /// In that unit.
    pub(crate) refractor: Option<f64>,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            audience: SurveyKind::Earthquakes,
            elevation: false,
            exaggeration: 1.0,
            velocity_unit: String::new(),
            velocity_factor: 1.0,
            refractor: None,
        }
    }
}

impl Style {
    pub(super) fn of(atlas: &Atlas, settings: &Settings) -> Result<Self, InputError> {
        let (audience, units) = (
            crate::audience::kind_of_survey(atlas.run, atlas.geometry),
            atlas.geometry.frame.units,
        );
        let has_depth = atlas.grid.has(Axis::Z);
        let of_sections = [
            ("report.exaggeration", settings.exaggeration.is_some()),
            ("report.elevation", settings.elevation.is_some()),
        ];
        if let Some((key, _)) = of_sections.iter().find(|(_, given)| *given && !has_depth) {
            return Err(InputError::setting(*key, "needs a grid with z"));
        }
        let [top, bottom] =
            extent(atlas.geometry.stations.iter().map(|at| at[2])).unwrap_or_default();
        let elevation = match audience {
            SurveyKind::Refraction => top != 0.0 || bottom != 0.0,
            // Boreholes that lie above the datum were surveyed in elevations.
            SurveyKind::Crosshole => top + bottom < 0.0,
            _ => false,
        };
        let [x, y, z] = atlas.window.0.map(|[low, high]| high - low);
        let suffices =
            |factor: &f64| audience != SurveyKind::Refraction || x.max(y) <= LONGEST * factor * z;
        let exaggeration = [1.0, 2.0, 3.0, 4.0, 5.0].into_iter().find(suffices).unwrap_or(10.0);

        let per_second = units.time.per_second();
        let is_radar = atlas.run.reference_slowness.iter().any(|s| per_second / s > SLOWEST_RADAR);
        let is_shallow = atlas.run.kind.is_some() || audience != SurveyKind::Earthquakes;
        let (velocity_unit, velocity_factor) = match (is_shallow, units.length, is_radar) {
            (true, LengthUnit::Metre, true) => ("m/ns".into(), per_second / 1e9),
            (true, LengthUnit::Metre, false) => ("m/s".into(), per_second),
            _ => (units.velocity(), 1.0),
        };
        Ok(Self {
            audience,
            elevation: has_depth && settings.elevation.unwrap_or(elevation),
            exaggeration: settings.exaggeration.unwrap_or(if has_depth {
                exaggeration
            } else {
                1.0
            }),
            velocity_unit,
            velocity_factor,
            refractor: settings.refractor.map(|velocity| velocity * velocity_factor),
        })
    }
}
