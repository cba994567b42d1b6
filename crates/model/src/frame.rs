//! How the local axes relate to the map and to the globe.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use serde::{Deserialize, Serialize};

use crate::{LengthUnit, Point, Units};

/// A place on the WGS84 ellipsoid, in degrees north and east.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LatLon {
    /// Degrees north.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
}

/// The line on the map along which the x axis runs, in a 2-D section or a rotated grid.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Section {
    /// The map position of x = 0.
    pub start: [f64; 2],
    /// The unit vector of rising x.
    pub direction: [f64; 2],
}

/// The units and the placing of an experiment's axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The units of all its numbers.
    pub units: Units,
    /// The centre of the projection, where the data are geographic.
    pub origin: Option<LatLon>,
    /// The line on which the survey was projected, or to which its x axis was rotated.
    pub section: Option<Section>,
}

impl Frame {
    /// The projection between map and globe, where one is known.
    pub fn projection(&self) -> Option<Projection> {
        self.origin.map(|origin| Projection::new(origin, self.units.length))
    }

    /// The map position (east, north) of a point.
    pub fn on_map(&self, point: Point) -> [f64; 2] {
        match self.section {
            Some(Section { start, direction: [cos, sin] }) => [
                start[0] + point[0] * cos - point[1] * sin,
                start[1] + point[0] * sin + point[1] * cos,
            ],
            None => [point[0], point[1]],
        }
    }

    /// The x and y of a map position.
    pub fn on_axes(&self, place: [f64; 2]) -> [f64; 2] {
        let Some(Section { start, direction: [cos, sin] }) = self.section else { return place };
        let [east, north] = [place[0] - start[0], place[1] - start[1]];
        [east * cos + north * sin, north * cos - east * sin]
    }
}

/// The azimuthal equidistant projection on WGS84.
#[derive(Debug, Clone, Copy)]
pub struct Projection {
    ellipsoid: Geodesic,
    origin: LatLon,
    metres: f64,
}

impl Projection {
    /// A projection centred on `origin`, whose map is in `unit`.
    pub fn new(origin: LatLon, unit: LengthUnit) -> Self {
        Self { ellipsoid: Geodesic::wgs84(), origin, metres: unit.metres() }
    }

    /// East and north of the origin.
    pub fn to_map(&self, place: LatLon) -> [f64; 2] {
        let (metres, azimuth, _, _): (f64, f64, f64, f64) =
            self.ellipsoid.inverse(self.origin.lat, self.origin.lon, place.lat, place.lon);
        let (sin, cos) = azimuth.to_radians().sin_cos();
        [metres * sin / self.metres, metres * cos / self.metres]
    }

    /// The place at a map position. Its longitude lies within 180° of the origin's, so that it
    /// runs on without a jump across the antimeridian.
    pub fn to_globe(&self, [east, north]: [f64; 2]) -> LatLon {
        let azimuth = east.atan2(north).to_degrees();
        let metres = east.hypot(north) * self.metres;
        let (lat, turn): (f64, f64) = self.ellipsoid.direct(self.origin.lat, 0.0, azimuth, metres);
        LatLon { lat, lon: self.origin.lon + turn }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_on_the_equator_has_its_known_length() {
        let projection = Projection::new(LatLon { lat: 0.0, lon: 179.5 }, LengthUnit::Kilometre);
        let [east, north] = projection.to_map(LatLon { lat: 0.0, lon: -179.5 });
        assert!((east - 6378.137_f64.to_radians()).abs() < 1e-9 && north.abs() < 1e-9);
        assert!((projection.to_globe([east, north]).lon - 180.5).abs() < 1e-12);
    }

    #[test]
    fn the_globe_and_the_map_are_inverses() {
        let projection = Projection::new(LatLon { lat: 64.0, lon: -21.0 }, LengthUnit::Metre);
        let back = projection.to_map(projection.to_globe([-31_000.0, 12_500.0]));
        assert!((back[0] + 31_000.0).abs() < 1e-6 && (back[1] - 12_500.0).abs() < 1e-6);
    }
}
