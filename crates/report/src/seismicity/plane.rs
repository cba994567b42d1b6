//! The plane that fits points best, by their principal axes.

use model::Point;

/// Points are planar if their spread across their plane is below this fraction of the lesser one in it.
const FLAT: f64 = 0.4;

/// Of points given as east, north and down.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BestPlane {
    pub(crate) centroid: Point,
    /// In degrees. The plane dips to the right of its strike.
    pub(crate) strike: f64,
    pub(crate) dip: f64,
    /// The standard deviations along the principal axes, least first. That is the RMS distance from
    /// the plane.
    pub(crate) spreads: [f64; 3],
}

impl BestPlane {
    pub(crate) fn of(points: &[Point]) -> Self {
        let mean =
            |of: &dyn Fn(&Point) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
        let centroid = [0, 1, 2].map(|i| mean(&|at| at[i]));
        let covariance = [0, 1, 2]
            .map(|i| [0, 1, 2].map(|j| mean(&|at| (at[i] - centroid[i]) * (at[j] - centroid[j]))));
        let axes = eigenpairs(covariance);
        // The normal that points up leans in the direction of the dip.
        let (_, normal) = axes[0];
        let [east, north, up] = normal.map(|part| part * -normal[2].signum());
        Self {
            centroid,
            strike: (east.atan2(north).to_degrees() - 90.0).rem_euclid(360.0),
            dip: east.hypot(north).atan2(up.abs()).to_degrees(),
            spreads: axes.map(|(variance, _)| variance.max(0.0).sqrt()),
        }
    }

    /// Whether its strike and dip mean something: they do not for a ball, or for a line.
    pub(crate) fn is_planar(&self) -> bool {
        self.spreads[0] < FLAT * self.spreads[1]
    }

    /// An offset as along strike, down dip, and towards the hanging wall.
    pub(crate) fn resolve(&self, [east, north, down]: Point) -> Point {
        let [(sin, cos), (steep, level)] =
            [self.strike, self.dip].map(|angle| angle.to_radians().sin_cos());
        let dipward = east * cos - north * sin;
        [east * sin + north * cos, dipward * level + down * steep, dipward * steep - down * level]
    }
}

/// Of a symmetric matrix, by Jacobi's rotations; the least eigenvalue first.
fn eigenpairs(mut a: [Point; 3]) -> [(f64, Point); 3] {
    // The rotations converge quadratically, so these sweeps reach rounding.
    const SWEEPS: usize = 8;
    let mut vectors = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for [p, q] in [[0, 1], [0, 2], [1, 2]].repeat(SWEEPS) {
        let (sin, cos) = (0.5 * (2.0 * a[p][q]).atan2(a[p][p] - a[q][q])).sin_cos();
        let turned = |u: f64, v: f64| (cos * u + sin * v, cos * v - sin * u);
        for k in 0..3 {
            (a[p][k], a[q][k]) = turned(a[p][k], a[q][k]);
            (vectors[p][k], vectors[q][k]) = turned(vectors[p][k], vectors[q][k]);
        }
        a.iter_mut().for_each(|row| (row[p], row[q]) = turned(row[p], row[q]));
    }
    let mut pairs = [0, 1, 2].map(|i| (a[i][i], vectors[i]));
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}
