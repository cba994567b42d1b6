//! How many fitted rays pass through the window, and whether they cross.
//!
//! Each sum over the rays in a cell is a product `Aᵀ y`, so no path is needed.

use artifact::{Geometry, Role};
use invert::Problem;
use model::{Earth, Point, distance};

use super::window::Window;

/// The least RMS angle, in degrees, by which crossing rays leave any one plane, or in 2-D any one line.
pub(super) const MIN_ANGLE: f64 = 6.0;
/// A path whose length is within this fraction of its chord's is taken as straight.
const STRAIGHT: f64 = 2e-3;
/// The least distance of a teleseism, in km.
const TELESEISMIC: f64 = 2500.0;

pub(super) struct CoveringRays<'a> {
    problem: &'a Problem,
    pub(super) geometry: &'a Geometry,
    /// The length of each row's path within the grid.
    paths: Vec<f64>,
    /// The length of the fitted rays in each slowness column.
    pub(super) length: Vec<f64>,
}

impl<'a> CoveringRays<'a> {
    pub(super) fn new(problem: &'a Problem, geometry: &'a Geometry) -> Self {
        let space = &problem.matrix.info.space;
        let mut ones = vec![0.0; space.columns()];
        ones[space.slowness_columns()].fill(1.0);
        let mut paths = vec![0.0; geometry.pairs.len()];
        of_rays(problem).product(1, &ones, &mut paths);
        let mut rays = Self { problem, geometry, paths, length: Vec::new() };
        rays.length = rays.sum(|_, _| 1.0);
        rays
    }

    /// Whether most rays come from far away, and have most of their path outside the grid.
    pub(super) fn are_teleseismic(&self) -> bool {
        let rows = 0..self.geometry.pairs.len();
        let is_far = |&row: &usize| {
            let [source, station] = self.geometry.ends(row);
            distance(source, station) > TELESEISMIC.max(2.0 * self.paths[row])
        };
        let parts = self.problem.partition();
        2 * parts.count(rows.clone().filter(is_far).count()) > parts.whole_length(rows.len())
    }

    /// The number of rays through the window about each cell. One through its middle counts as 1.
    pub(super) fn counts(&self, window: &Window) -> Vec<f64> {
        // A path is as many windows long as its chord, and a shorter one still counts in full.
        let windows = |ends| distance(chord(window, ends), [0.0; 3]).max(1.0);
        // On the globe a chord says nothing. Paths run across a map, and up through a volume.
        let across = if window.spanned[2] {
            window.widths[2]
        } else {
            (window.widths[0] * window.widths[1]).sqrt()
        };
        let of_ray = |path: f64, ends| match window.grid.earth() {
            Earth::Globe => 1.0 / across.min(path),
            _ => windows(ends) / path,
        };
        let mut counts = window.density(&self.sum(of_ray));
        counts.iter_mut().for_each(|density| *density *= window.volume());
        counts
    }

    /// Whether the rays about each cell run in all directions that the grid has.
    ///
    /// For straight rays, the least eigenvalue of the ray density tensor, the mean of `d dᵀ`, says so.
    /// Bent rays may cross though their chords are parallel, as on a refraction
    /// line, so for them the spread of directions within the cells counts too.
    pub(super) fn crossing(&self, window: &Window) -> Vec<bool> {
        if window.dimensions() < 2 {
            return vec![true; self.length.len()];
        }
        let least = MIN_ANGLE.to_radians().sin().powi(2);
        let total = window.density(&self.length);
        if window.grid.earth() == Earth::Globe {
            let spread = window.density(&self.times_spread(self.length.clone()));
            return (0..total.len()).map(|j| spread[j] > 4.0 * least * total[j]).collect();
        }
        let component = |[a, b]: [usize; 2]| {
            window.density(&self.sum(|_, ends| {
                let d = chord(window, ends);
                d[a] * d[b] / d.iter().map(|d| d * d).sum::<f64>().max(f64::MIN_POSITIVE)
            }))
        };
        let diagonal = [[0, 0], [1, 1], [2, 2]].map(component);
        let [xy, xz, yz] = [[0, 1], [0, 2], [1, 2]].map(component);
        let spread = window.density(&self.spread_of_bent());
        let crosses = |j: usize| {
            let floor = least * total[j];
            let [x, y, z] = [0, 1, 2].map(|i| match window.spanned[i] {
                true => diagonal[i][j] - floor,
                false => total[j],
            });
            // Sylvester's criterion for the tensor less `floor` times the identity.
            let (xy, xz, yz) = (xy[j], xz[j], yz[j]);
            let minor = x * y - xy * xy;
            let determinant = z * minor - x * yz * yz - y * xz * xz + 2.0 * xy * xz * yz;
            // In a narrow fan, the spread is about 4 sin² of the RMS angle.
            x > 0.0 && minor > 0.0 && determinant > 0.0 || spread[j] > 4.0 * floor
        };
        (0..total.len()).map(crosses).collect()
    }

    /// In each cell, the length of the fitted rays that are not straight, times its direction spread.
    fn spread_of_bent(&self) -> Vec<f64> {
        let is_bent = |path: f64, [from, to]: [Point; 2]| {
            f64::from((path - distance(from, to)).abs() > STRAIGHT * path)
        };
        self.times_spread(self.sum(is_bent))
    }

    fn times_spread(&self, mut lengths: Vec<f64>) -> Vec<f64> {
        let spreads = &self.problem.matrix.info.direction_spread;
        lengths.iter_mut().zip(spreads).for_each(|(length, &spread)| *length *= f64::from(spread));
        lengths
    }

    /// For each slowness column, the sum over the fitted rays of their length in it times a weight,
    /// which is given the length of the whole path and its ends.
    fn sum(&self, weight: impl Fn(f64, [Point; 2]) -> f64) -> Vec<f64> {
        let (space, roles) = (&self.problem.matrix.info.space, &self.problem.observations.roles);
        let of_row = |(row, &path): (usize, &f64)| match roles[row] {
            Role::Used if path > 0.0 => weight(path, self.geometry.ends(row)),
            _ => 0.0,
        };
        let weights: Vec<f64> = self.paths.iter().enumerate().map(of_row).collect();
        let mut sums = vec![0.0; space.columns()];
        of_rays(self.problem).adjoint(1, &weights, &mut sums);
        sums.truncate(space.slowness_columns().end);
        sums
    }
}

/// The matrix without the rows of differential times.
fn of_rays(problem: &Problem) -> &dyn solvers::RowMatrix {
    problem.matrix.a.differences().map_or(&*problem.matrix.a, |(rays, _)| rays)
}

/// The vector between a ray's ends in widths of the window, in which a flat survey is as deep as wide.
fn chord(window: &Window, [from, to]: [Point; 2]) -> Point {
    [0, 1, 2].map(|i| if window.spanned[i] { (to[i] - from[i]) / window.widths[i] } else { 0.0 })
}
