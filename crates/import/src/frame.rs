//! Lays the survey on the map, and on its line if it has one.

use artifact::{Geometry, Note};
use formats::Anchor;
use model::sphere::wrapped;
use model::statistics::{interpolated::median, range};
use model::{LatLon, Point, Projection, Section};

use crate::survey::LocatedPicks;

/// A survey is a line if nothing lies farther from it than this fraction of its length.
pub(crate) const LINE_WIDTH: f64 = 0.02;
/// A line that turns from the x axis by an angle of less than this sine keeps the map's x.
const NEARLY_EAST: f64 = 0.05;

/// The middle of places on the globe. Medians keep a few far ones from pulling it away, and
/// longitudes count from one of the places, so that the antimeridian is no edge.
pub fn middle(places: &[Point]) -> LatLon {
    let anchor = places.first().map_or(0.0, |place| place[0]);
    let lon = wrapped(anchor + median(places.iter().map(|place| wrapped(place[0] - anchor))));
    let short = |degrees: f64| (degrees * 1e9).round() / 1e9;
    LatLon { lat: short(median(places.iter().map(|place| place[1]))), lon: short(lon) }
}

/// The middle of the stations that have rays, if the map's origin lies outside their network.
pub(crate) fn origin_among_stations(Geometry { frame, stations, .. }: &Geometry) -> Option<LatLon> {
    let projection = frame.projection()?;
    let on_map = || stations.iter().map(|&station| frame.on_map(station));
    let ranges = [0, 1].map(|axis| range(on_map().map(|place| place[axis])));
    // A network along a meridian or a parallel has no width of its own.
    let margin = 0.1 * ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    if ranges.iter().all(|[low, high]| low - margin <= 0.0 && high + margin >= 0.0) {
        return None;
    }
    let places = on_map().map(|place| projection.to_globe(place));
    let centre = middle(&Vec::from_iter(places.map(|place| [place.lon, place.lat, 0.0])));
    Some(centre).filter(|centre| frame.origin != Some(*centre))
}

impl LocatedPicks {
    /// Projects a geographic survey about `origin`, and counts from there the x and y of one whose
    /// file says where they lie.
    pub(crate) fn lay_on_map(&mut self, origin: LatLon) {
        if !self.geographic {
            return self.anchor.into_iter().for_each(|anchor| self.move_to_origin(anchor, origin));
        }
        let projection = Projection::new(origin, self.units.length);
        self.move_positions(|[lon, lat, depth]| {
            let [x, y] = projection.to_map(LatLon { lat, lon });
            [x, y, depth]
        });
        self.geographic = false;
    }

    /// Turns a file's own x and y to east and north, and counts them from `origin`.
    fn move_to_origin(&mut self, anchor: Anchor, origin: LatLon) {
        let (sin, cos) = anchor.rotation.to_radians().sin_cos();
        self.move_positions(|[x, y, z]| [x * cos - y * sin, x * sin + y * cos, z]);
        if anchor.origin != origin {
            let [from, to] =
                [anchor.origin, origin].map(|centre| Projection::new(centre, self.units.length));
            self.move_positions(|[x, y, z]| {
                let [x, y] = to.to_map(from.to_globe([x, y]));
                [x, y, z]
            });
        }
    }
}

/// Projects the surveys on their common line: if `wanted`, or, where that is open, if they are one.
pub(crate) fn lay_on_line(
    surveys: &mut [LocatedPicks],
    wanted: Option<bool>,
    notes: &mut Vec<Note>,
) -> Option<Section> {
    if wanted == Some(false) {
        return None;
    }
    let points = Vec::from_iter(surveys.iter().flat_map(LocatedPicks::positions).flatten());
    let first = *points.first()?;
    if points.iter().all(|point| point[1] == first[1]) {
        for survey in surveys {
            survey.move_positions(|[x, _, z]| [x, 0.0, z]);
        }
        return Some(Section { start: [0.0, first[1]], direction: [1.0, 0.0] });
    }
    let (centre, direction) = best_line(&points);
    let along = |point: &Point| {
        (point[0] - centre[0]) * direction[0] + (point[1] - centre[1]) * direction[1]
    };
    let across = |point: &Point| {
        ((point[1] - centre[1]) * direction[0] - (point[0] - centre[0]) * direction[1]).abs()
    };
    let [least, greatest] = range(points.iter().map(along));
    let widest = points.iter().map(across).fold(0.0, f64::max);
    let is_line = widest <= LINE_WIDTH * (greatest - least);
    if !is_line && wanted.is_none() {
        return None;
    }
    let end = [0, 1].map(|axis| centre[axis] + least * direction[axis]);
    let x_of_end = if direction[1].abs() < NEARLY_EAST { end[0] } else { 0.0 };
    let rms = (points.iter().map(|point| across(point).powi(2)).sum::<f64>() / points.len() as f64)
        .sqrt();
    let (unit, azimuth) =
        (surveys[0].units.length.symbol(), direction[0].atan2(direction[1]).to_degrees());
    let text = format!(
        "The survey was projected on a line of azimuth {azimuth:.1}°, with x = {x_of_end:.3} at ({:.3}, {:.3}) on the map. Its points are offset from that line by {rms:.3} {unit} RMS, and by {widest:.3} {unit} at most.",
        end[0], end[1]
    );
    notes.push(Note { warning: !is_line, text });
    for survey in surveys {
        survey.move_positions(|point| [along(&point) - least + x_of_end, 0.0, point[2]]);
    }
    Some(Section { start: [0, 1].map(|axis| end[axis] - x_of_end * direction[axis]), direction })
}

/// The centre of the points on the map and their principal direction, which points east or north.
fn best_line(points: &[Point]) -> ([f64; 2], [f64; 2]) {
    // Sums run from the first point, since map coordinates are large beside their differences.
    let mean = |axis: usize| {
        points[0][axis]
            + points.iter().map(|point| point[axis] - points[0][axis]).sum::<f64>()
                / points.len() as f64
    };
    let centre = [mean(0), mean(1)];
    let moment = |a: usize, b: usize| {
        points.iter().map(|point| (point[a] - centre[a]) * (point[b] - centre[b])).sum::<f64>()
    };
    if moment(0, 0) <= 1e-18 * moment(1, 1) {
        return (centre, [0.0, 1.0]);
    }
    let (sin, cos) = (0.5 * (2.0 * moment(0, 1)).atan2(moment(0, 0) - moment(1, 1))).sin_cos();
    (centre, [cos, sin])
}
