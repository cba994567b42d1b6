//! The kind of a survey, which decides the words and the figures of its report.

use artifact::{Geometry, Measure};
use model::statistics::quantiles;
use model::{Axis, SurveyKind};
use plot::extent;

use crate::Run;

/// The kind that the experiment states, or else the one that the layout of the survey suggests.
pub(crate) fn kind_of_survey(run: &Run, geometry: &Geometry) -> SurveyKind {
    run.kind.unwrap_or_else(|| match run.observations.measure() {
        Measure::SurfaceWaves => SurveyKind::SurfaceWaves,
        measure if measure.is_relative() => SurveyKind::Teleseismic,
        _ if geometry.shots.contains(&false) => SurveyKind::Earthquakes,
        _ if is_along_the_ground(run, geometry) => SurveyKind::Refraction,
        _ => SurveyKind::Crosshole,
    })
}

/// What this kind of survey calls a source and a receiver.
pub(crate) fn source_and_receiver(kind: SurveyKind) -> [&'static str; 2] {
    match kind {
        SurveyKind::Earthquakes | SurveyKind::Teleseismic => ["event", "station"],
        SurveyKind::Refraction => ["shot", "geophone"],
        SurveyKind::SurfaceWaves => ["source", "station"],
        _ => ["source", "receiver"],
    }
}

fn is_along_the_ground(run: &Run, geometry: &Geometry) -> bool {
    let points = || geometry.events.iter().chain(&geometry.stations);
    let [x, y, z] = [0, 1, 2].map(|i| extent(points().map(|at| at[i])).unwrap_or_default());
    let ground =
        |at: &model::Point| run.surface.as_ref().map_or(z[0], |s| s.depth_at(at[0], at[1]));
    let burial = quantiles(points().map(|at| (at[2] - ground(at)).abs()), [0.9]);
    run.grid().is_some_and(|grid| grid.has(Axis::Z))
        && burial.is_some_and(|[burial]| burial < 0.02 * (x[1] - x[0]).hypot(y[1] - y[0]))
}
