//! The kind of a survey, which decides the words and the figures of its report.

use artifact::{Geometry, Measure};
use model::Axis;
use model::statistics::quantiles;
use plot::extent;

use crate::Run;

/// Who reads the report.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Audience {
    /// Local earthquakes under a network.
    #[default]
    Earthquakes,
    /// Shots and geophones along the ground.
    Refraction,
    /// Known sources and receivers anywhere else, as in boreholes.
    Crosshole,
    /// Distant earthquakes under an array.
    Teleseismic,
    /// Paths along the surface of the Earth.
    SurfaceWaves,
}

impl Audience {
    /// That of the preset, or else the one that the survey suggests.
    pub(crate) fn of(run: &Run, geometry: &Geometry) -> Self {
        run.kind.unwrap_or_else(|| match run.observations.measure() {
            Measure::SurfaceWaves => Self::SurfaceWaves,
            measure if measure.is_relative() => Self::Teleseismic,
            _ if geometry.shots.contains(&false) => Self::Earthquakes,
            _ if is_along_the_ground(run, geometry) => Self::Refraction,
            _ => Self::Crosshole,
        })
    }

    /// Its words for a source and for a receiver.
    pub(crate) fn words(self) -> [&'static str; 2] {
        match self {
            Self::Earthquakes | Self::Teleseismic => ["event", "station"],
            Self::Refraction => ["shot", "geophone"],
            Self::Crosshole => ["source", "receiver"],
            Self::SurfaceWaves => ["source", "station"],
        }
    }

    /// Teleseisms lie far off, and the sources of surface waves are stations or cover the map.
    pub(crate) fn has_sources_to_show(self) -> bool {
        !matches!(self, Self::Teleseismic | Self::SurfaceWaves)
    }
}

fn is_along_the_ground(run: &Run, geometry: &Geometry) -> bool {
    let points = || geometry.events.iter().chain(&geometry.stations);
    let [x, y, z] = [0, 1, 2].map(|i| extent(points().map(|at| at[i])).unwrap_or_default());
    let ground =
        |at: &model::Point| run.surface.as_ref().map_or(z[0], |s| s.depth_at(at[0], at[1]));
    let burial = quantiles(points().map(|at| (at[2] - ground(at)).abs()), [0.9]);
    run.layout().grid.as_ref().is_some_and(|grid| grid.has(Axis::Z))
        && burial.is_some_and(|[burial]| burial < 0.02 * (x[1] - x[0]).hypot(y[1] - y[0]))
}
