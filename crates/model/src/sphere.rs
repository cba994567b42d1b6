//! The round Earth: directions from its centre, great circles, and the grids that lie on it.
//!
//! A survey's points stay on its map, whose projection holds the whole globe. A [`Chart`] takes them
//! to the axes of a grid. All lengths are in km.

use std::f64::consts::TAU;

use crate::{Axis, Earth, Frame, Grid, InputError, LatLon, Point, Projection};

/// The mean radius of the Earth.
pub const RADIUS: f64 = 6371.0;
/// The length of a degree of a great circle.
pub const DEGREE: f64 = RADIUS * TAU / 360.0;
/// The tangent of a geocentric latitude over that of the geographic one on WGS84: `(1 - f)²`.
const GEOCENTRIC: f64 = (1.0 - 1.0 / 298.257_223_563) * (1.0 - 1.0 / 298.257_223_563);

/// A unit vector from the centre of the Earth.
pub type Direction = [f64; 3];

/// The direction of a place, by its geocentric latitude.
pub fn direction(place: LatLon) -> Direction {
    let [(north, level), (sin, cos)] = [place.lat, place.lon].map(|a| a.to_radians().sin_cos());
    unit([level * cos, level * sin, GEOCENTRIC * north])
}

/// The place in a direction.
pub fn place([x, y, z]: Direction) -> LatLon {
    let level = GEOCENTRIC * (x * x + y * y).sqrt();
    LatLon { lat: z.atan2(level).to_degrees(), lon: y.atan2(x).to_degrees() }
}

/// The geocentric latitude, in radians, of a geographic one in degrees.
pub fn geocentric(lat: f64) -> f64 {
    let (sin, cos) = lat.to_radians().sin_cos();
    (GEOCENTRIC * sin).atan2(cos)
}

/// The angle between two directions, in radians.
pub fn angle(a: Direction, b: Direction) -> f64 {
    2.0 * crate::distance(a, b).atan2(crate::distance(a, b.map(|part| -part)))
}

/// Degrees, turned to lie between -180 and 180.
pub fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// The depth at which a flat Earth has the same rays, if velocities are divided by [`shrinkage`].
pub fn flattened(depth: f64) -> f64 {
    -RADIUS * (-depth / RADIUS).ln_1p()
}

/// The inverse of [`flattened`].
pub fn unflattened(depth: f64) -> f64 {
    -RADIUS * (-depth / RADIUS).exp_m1()
}

/// The radius at a depth over that at sea level.
pub fn shrinkage(depth: f64) -> f64 {
    1.0 - depth / RADIUS
}

pub(crate) fn unit(vector: Point) -> Direction {
    let length = crate::distance(vector, [0.0; 3]);
    vector.map(|part| part / length)
}

/// An arc of a great circle.
#[derive(Debug, Clone, Copy)]
pub struct GreatCircle {
    from: Direction,
    heading: Direction,
    /// Its length, in radians.
    pub angle: f64,
}

impl GreatCircle {
    /// The minor arc. Between ends that coincide or lie opposite, it is any.
    pub fn new(from: Direction, to: Direction) -> Self {
        let across = |to: Direction| {
            let along: f64 = (0..3).map(|i| from[i] * to[i]).sum();
            let rest = [0, 1, 2].map(|i| to[i] - along * from[i]);
            (crate::distance(rest, [0.0; 3]) > 1e-12).then(|| unit(rest))
        };
        let heading = across(to).or_else(|| across([0.0, 0.0, 1.0])).unwrap_or([1.0, 0.0, 0.0]);
        Self { from, heading, angle: angle(from, to) }
    }

    /// The other way round the Earth.
    pub fn major(self) -> Self {
        Self { heading: self.heading.map(|part| -part), angle: TAU - self.angle, ..self }
    }

    /// The direction at an angle from its start.
    pub fn at(&self, angle: f64) -> Direction {
        let (sin, cos) = angle.sin_cos();
        [0, 1, 2].map(|i| cos * self.from[i] + sin * self.heading[i])
    }
}

/// The way between a survey's map, the sphere, and the axes of a grid.
#[derive(Debug, Clone, Copy)]
pub struct Chart {
    frame: Frame,
    projection: Projection,
    /// The middle of the longitudes, if the axes are degrees.
    pub(crate) meridian: Option<f64>,
}

impl Chart {
    /// That of the survey's own map; none unless the frame is tied to the globe.
    pub fn of_map(frame: Frame) -> Option<Self> {
        Some(Self { frame, projection: frame.projection()?, meridian: None })
    }

    /// That of a grid; none on a flat Earth.
    pub fn of_grid(frame: Frame, grid: &Grid) -> Option<Self> {
        let meridian = match (grid.earth(), grid.edges(Axis::X)) {
            (Earth::Flat, _) => return None,
            (Earth::Globe, [west, .., east]) => Some(west.midpoint(*east)),
            _ => None,
        };
        Some(Self { meridian, ..Self::of_map(frame)? })
    }

    /// This chart with longitudes about `meridian`, and latitudes, as its axes.
    pub fn in_degrees(self, meridian: f64) -> Self {
        Self { meridian: Some(meridian), ..self }
    }

    /// The direction of a point of the survey.
    pub fn direction(&self, point: Point) -> Direction {
        direction(self.projection.to_globe(self.frame.on_map(point)))
    }

    /// The minor arc between two points of the survey.
    pub fn arc(&self, [from, to]: [Point; 2]) -> GreatCircle {
        GreatCircle::new(self.direction(from), self.direction(to))
    }

    /// The point on the axes at a depth in a direction.
    pub fn under(&self, direction: Direction, depth: f64) -> Point {
        let place = place(direction);
        let [x, y] = match self.meridian {
            Some(meridian) => [meridian + wrapped(place.lon - meridian), place.lat],
            None => self.frame.on_axes(self.projection.to_map(place)),
        };
        [x, y, depth]
    }

    /// A point of the survey, on the axes.
    pub fn on_axes(&self, point: Point) -> Point {
        self.meridian.map_or(point, |_| self.under(self.direction(point), point[2]))
    }

    /// A point on the axes, in the survey.
    pub fn in_survey(&self, point @ [lon, lat, depth]: Point) -> Point {
        self.meridian.map_or(point, |_| {
            let [x, y] = self.frame.on_axes(self.projection.to_map(LatLon { lat, lon }));
            [x, y, depth]
        })
    }
}

impl Grid {
    /// This grid on another Earth, if its axes fit there.
    pub fn on(mut self, earth: Earth) -> Result<Self, InputError> {
        let refuse =
            |key: &str, cause: &str| Err(InputError::setting(format!("grid.{key}"), cause));
        let [x, y, z] = Axis::ALL.map(|axis| self.edges(axis));
        if earth == Earth::Globe {
            match (x, y) {
                ([west, .., east], _) if east - west > 360.0 + 1e-9 || west.abs() > 360.0 => {
                    return refuse("lon", "must begin within ±360 degrees, and span at most 360");
                }
                (_, [south, .., north]) if *south < -90.0 || *north > 90.0 => {
                    return refuse("lat", "must lie within ±90 degrees");
                }
                ([], _) | (_, []) => return refuse("earth", "needs both lon and lat"),
                _ => {}
            }
        }
        if earth != Earth::Flat && z.last().is_some_and(|&bottom| bottom >= RADIUS) {
            return refuse("z", "reaches the centre of the Earth; depths are in km");
        }
        self.earth = earth;
        Ok(self)
    }

    /// The Earth under it.
    #[inline]
    pub fn earth(&self) -> Earth {
        self.earth
    }

    /// Whether it goes round the Earth. Its first and last nodes of longitude are then one.
    pub fn is_periodic(&self) -> bool {
        let closes = matches!(self.edges(Axis::X), [west, .., east] if east - west > 360.0 - 1e-9);
        self.earth == Earth::Globe && closes
    }

    /// A point whose longitude is turned to the range of this grid, if that is one in degrees.
    #[inline]
    pub(crate) fn turned_to_grid(&self, point @ [lon, lat, z]: Point) -> Point {
        match (self.earth, self.edges(Axis::X)) {
            (Earth::Globe, &[west, .., east]) if lon < west || lon > east => {
                [west.midpoint(east) + wrapped(lon - west.midpoint(east)), lat, z]
            }
            _ => point,
        }
    }

    /// The true length of a unit of each axis, at a point.
    #[inline]
    pub fn metric(&self, [_, y, z]: Point) -> Point {
        match self.earth {
            Earth::Flat => [1.0; 3],
            Earth::Curved => [shrinkage(z), shrinkage(z), 1.0],
            Earth::Globe => {
                let degree = DEGREE * shrinkage(z);
                [degree * y.to_radians().cos().max(0.0), degree, 1.0]
            }
        }
    }

    /// The true lengths of a cell's sides.
    pub fn sides(&self, cell: usize) -> Point {
        let [low, high] = self.corners(cell);
        let metric = self.metric(crate::between(low, high, 0.5));
        [0, 1, 2].map(|i| metric[i] * (high[i] - low[i]))
    }

    /// A point on the axes, in a space where straight distances are true.
    pub fn embedded(&self, point @ [x, y, z]: Point) -> Point {
        let up = match self.earth {
            Earth::Flat => return point,
            Earth::Globe => direction(LatLon { lat: y, lon: x }),
            Earth::Curved => {
                let (away, azimuth) = (x.hypot(y) / RADIUS, y.atan2(x));
                [away.sin() * azimuth.cos(), away.sin() * azimuth.sin(), away.cos()]
            }
        };
        up.map(|part| part * (RADIUS - z))
    }

    /// The volume of a cell of the globe, or its area at sea level.
    pub(crate) fn volume_on_globe(&self, cell: usize) -> f64 {
        let [low, high] = self.corners(cell);
        let band = geocentric(high[1]).sin() - geocentric(low[1]).sin();
        let [outer, inner] = [low[2], high[2]].map(|depth| RADIUS - depth);
        let radial =
            if outer > inner { (outer.powi(3) - inner.powi(3)) / 3.0 } else { outer * outer };
        (high[0] - low[0]).to_radians() * band * radial
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn globe(z: Vec<f64>) -> Grid {
        let even = |from: i32, to: i32| (from..=to).step_by(30).map(f64::from).collect();
        Grid::new([even(0, 360), even(-90, 90), z]).unwrap().on(Earth::Globe).unwrap()
    }

    #[test]
    fn cells_fill_the_sphere() {
        let sum = |grid: Grid| (0..grid.cells()).map(|cell| grid.volume(cell)).sum::<f64>();
        assert!((sum(globe(vec![])) / (2.0 * TAU * RADIUS * RADIUS) - 1.0).abs() < 1e-12);
        let shell = 2.0 * TAU / 3.0 * (RADIUS.powi(3) - (RADIUS - 700.0).powi(3));
        assert!((sum(globe(vec![0.0, 100.0, 700.0])) / shell - 1.0).abs() < 1e-12);
    }

    #[test]
    fn latitudes_are_geocentric() {
        let [equator, middle] = [0.0, 45.0].map(|lat| direction(LatLon { lat, lon: 20.0 }));
        // The two latitudes differ most here, by 11′ 32.7″.
        assert!((45.0 - angle(equator, middle).to_degrees() - 692.7 / 3600.0).abs() < 2e-5);
        assert!((place(middle).lat - 45.0).abs() < 1e-12);
    }
}
