//! Where and when a run leaves its events.

use artifact::Geometry;
use jiff::Timestamp;
use model::{Chart, Point, sphere};

use crate::Run;

/// Where the run leaves each event.
pub(crate) fn final_events(run: &Run, geometry: &Geometry) -> Vec<Point> {
    run.space().relocated(&geometry.events, &run.solution.model)
}

/// The new origin time of each free event, unless the old one is unknown.
pub(crate) fn origin_times(run: &Run) -> Vec<Option<Timestamp>> {
    let second = run.units().map_or(1.0, |units| units.time.per_second());
    let date = |(event, shift): (u32, [f64; 4])| {
        let old = run.observations.origin_times.get(event as usize).copied().flatten()?;
        let new = old.checked_add((1e6 * shift[3] / second).round() as i64)?;
        Timestamp::from_microsecond(new).ok()
    };
    run.space().shifts(&run.solution.model).map(date).collect()
}

/// The back azimuth and the distance of each event from the centre of the map, in degrees.
pub(crate) fn bearings(geometry: &Geometry) -> Vec<[f64; 2]> {
    let Some(chart) = Chart::of_map(geometry.frame) else { return Vec::new() };
    let bearing = |&event: &Point| {
        let [east, north] = geometry.frame.on_map(event);
        let away = sphere::angle(chart.direction([0.0; 3]), chart.direction(event));
        [east.atan2(north).to_degrees().rem_euclid(360.0), away.to_degrees()]
    };
    geometry.events.iter().map(bearing).collect()
}
