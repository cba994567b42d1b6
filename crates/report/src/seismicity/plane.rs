//! The plane that fits points best, by their principal axes.

use model::Point;
use nalgebra::Matrix3;

/// Points are planar if their spread across their plane is below this fraction of the lesser one in it.
const MAX_FLATNESS: f64 = 0.4;
const MAX_ITERATIONS: usize = 100;

/// The plane of least squares through points that are given as east, north and down.
#[derive(Debug, Clone, Copy)]
pub struct BestPlane {
    /// The mean of the points.
    pub centroid: Point,
    /// The strike in degrees, clockwise from north. The plane dips to the right of its strike.
    pub strike: f64,
    /// The dip in degrees.
    pub dip: f64,
    /// The standard deviations along the principal axes, least first. That is the RMS distance from
    /// the plane.
    pub spreads: [f64; 3],
}

impl BestPlane {
    /// The plane of one point or more.
    pub fn of(points: &[Point]) -> Self {
        let mean =
            |of: &dyn Fn(&Point) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
        let centroid = [0, 1, 2].map(|i| mean(&|at| at[i]));
        let covariance =
            Matrix3::from_fn(|i, j| mean(&|at| (at[i] - centroid[i]) * (at[j] - centroid[j])));
        // Without a limit, points that are not finite would keep it iterating.
        let axes = covariance.try_symmetric_eigen(f64::EPSILON, MAX_ITERATIONS);
        let (mut spreads, normal): (Point, Point) =
            axes.map_or(([0.0; 3], [f64::NAN; 3]), |axes| {
                let spreads = axes.eigenvalues.map(|variance| variance.max(0.0).sqrt());
                (spreads.into(), axes.eigenvectors.column(axes.eigenvalues.imin()).into())
            });
        spreads.sort_by(f64::total_cmp);
        // The normal that points up leans in the direction of the dip.
        let [east, north, up] = normal.map(|part| part * -normal[2].signum());
        Self {
            centroid,
            strike: (east.atan2(north).to_degrees() - 90.0).rem_euclid(360.0),
            dip: east.hypot(north).atan2(up.abs()).to_degrees(),
            spreads,
        }
    }

    /// Whether its strike and dip mean something: they do not for a ball, or for a line.
    pub fn is_planar(&self) -> bool {
        self.spreads[0] < MAX_FLATNESS * self.spreads[1]
    }

    /// An offset as along strike, down dip, and towards the hanging wall.
    pub fn resolve(&self, [east, north, down]: Point) -> Point {
        let [(sin, cos), (steep, level)] =
            [self.strike, self.dip].map(|angle| angle.to_radians().sin_cos());
        let dipward = east * cos - north * sin;
        [east * sin + north * cos, dipward * level + down * steep, dipward * steep - down * level]
    }
}
