//! A heading for a run that its user has not named.

use std::path::Path;

use artifact::is_from_memory;
use import::Suggestion;
use model::sphere::wrapped;
use model::{Frame, Point, statistics};

use crate::Preset;

/// Names of files and folders that say nothing of a survey.
const COMMON: [&str; 9] =
    ["picks", "data", "times", "traveltimes", "residuals", "paths", "input", "inputs", "survey"];
/// Points that lie farther from their middle, in m, have no one place.
const WIDEST_REGION: f64 = 3e6;

/// The kind of survey with its place or its name; without a preset, the name of the first file.
pub(super) fn of(Suggestion { data, survey, .. }: &Suggestion, preset: Option<Preset>) -> String {
    let file = data.files().first().copied().unwrap_or(Path::new(""));
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let Some((preset, (geometry, _))) = preset.zip(survey.as_ref()) else { return stem.into() };
    let kind = match preset {
        Preset::Earthquakes => "Local earthquake",
        Preset::Refraction => "Refraction",
        Preset::Crosshole => "Crosshole",
        Preset::Teleseismic => "Teleseismic",
        Preset::SurfaceWaves => "Surface-wave",
        _ => "Travel-time",
    };
    let folder = file.parent().and_then(Path::file_name).map(|name| name.to_string_lossy());
    let mut names = [stem].into_iter().chain(folder).filter(|_| !is_from_memory(file));
    let name = names.find(|name| !COMMON.contains(&&*name.to_lowercase()));
    let points = if preset == Preset::Earthquakes { &geometry.events } else { &geometry.stations };
    match (place(geometry.frame, points), name) {
        (Some(place), _) => format!("{kind} tomography near {place}"),
        (None, Some(name)) => format!("{kind} tomography: {name}"),
        (None, None) => format!("{kind} tomography"),
    }
}

/// The middle of some points, to a tenth of a degree.
fn place(frame: Frame, points: &[Point]) -> Option<String> {
    let median = |of: &dyn Fn([f64; 2]) -> f64| {
        statistics::median(points.iter().map(|&at| of(frame.on_map(at)))).unwrap_or(0.0)
    };
    let middle = [0, 1].map(|i| median(&|at| at[i]));
    let spread = median(&|[east, north]| (east - middle[0]).hypot(north - middle[1]));
    let place = frame.projection()?.to_globe(middle);
    let degrees = |value: f64, [positive, negative]: [char; 2]| {
        format!("{:.1}°{}", value.abs(), if value < 0.0 { negative } else { positive })
    };
    (spread * frame.units.length.metres() < WIDEST_REGION).then(|| {
        format!("{}, {}", degrees(place.lat, ['N', 'S']), degrees(wrapped(place.lon), ['E', 'W']))
    })
}
