//! True east and north at a point, which a rotated grid and the convergence of the meridians turn
//! away from x and y.

use model::{Frame, LatLon, Point};

/// The step, in degrees, over which directions and lengths are measured.
const STEP: f64 = 1e-4;

/// The direction of true north at one point of a survey.
#[derive(Debug, Clone, Copy)]
pub struct Compass {
    /// A unit vector on the axes.
    north: [f64; 2],
    /// The length of a degree of longitude and of latitude; 0 in a survey without degrees.
    pub degree: [f64; 2],
}

impl Compass {
    /// The compass at a point on the axes of a frame.
    pub fn at(frame: &Frame, point: Point) -> Self {
        let on_map @ [east, north] = frame.on_map(point);
        let offset = |to: [f64; 2]| [0, 1].map(|i| frame.on_axes(to)[i] - frame.on_axes(on_map)[i]);
        let Some(projection) = frame.projection() else {
            return Self { north: offset([east, north + 1.0]), degree: [0.0; 2] };
        };
        let LatLon { lat, lon } = projection.to_globe(on_map);
        // Towards the equator, so as not to step over a pole.
        let step = -STEP.copysign(lat);
        let steps = [LatLon { lat, lon: lon + step }, LatLon { lat: lat + step, lon }]
            .map(|place| offset(projection.to_map(place)).map(|length| length / step));
        let degree = steps.map(|[x, y]| x.hypot(y));
        Self { north: steps[1].map(|part| part / degree[1]), degree }
    }

    /// A vector on the axes as east, north and down.
    pub fn turn(&self, [x, y, z]: Point) -> Point {
        let [sin, cos] = self.north;
        [x * cos - y * sin, x * sin + y * cos, z]
    }

    /// Standard errors along x, y and z, taken as independent, as those along east, north and down.
    pub fn turn_errors(&self, [x, y, z]: Point) -> Point {
        let [sin, cos] = self.north;
        [(x * cos).hypot(y * sin), (x * sin).hypot(y * cos), z]
    }
}
