//! Velocity as a function of position.

use crate::{Grid, Layers, Point, Surface, between, distance, offset};

/// The kind of wave that was picked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Phase {
    /// Compressional.
    P,
    /// Shear.
    S,
}

impl Phase {
    /// `P` or `S`.
    pub fn name(self) -> &'static str {
        match self {
            Self::P => "P",
            Self::S => "S",
        }
    }
}

/// The part of a model that varies with depth alone.
#[derive(Debug, Clone, PartialEq)]
pub enum Background {
    /// Flat layers.
    Layers(Layers),
    /// `velocity + gradient · depth`, uniform where the gradient is 0. Depth counts from the
    /// ground in a model with a surface, and from z = 0 in one without.
    Gradient {
        /// The velocity at depth 0.
        velocity: f64,
        /// Its rise for each unit of depth.
        gradient: f64,
    },
}

/// Slowness added to the cells of a grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Perturbation {
    /// The cells.
    pub grid: Grid,
    /// One value for each.
    pub slowness: Vec<f64>,
}

/// The velocity of one phase: a background, plus perturbations inside their grids.
#[derive(Debug, Clone, PartialEq)]
pub struct VelocityModel {
    /// What holds everywhere.
    pub background: Background,
    /// The ground, where topography counts.
    pub surface: Option<Surface>,
    /// What earlier inversions added.
    pub perturbations: Vec<Perturbation>,
}

impl Background {
    /// Whether it has one velocity at all depths.
    pub fn is_uniform(&self) -> bool {
        match self {
            Self::Layers(layers) => layers.velocities().windows(2).all(|pair| pair[0] == pair[1]),
            Self::Gradient { gradient, .. } => *gradient == 0.0,
        }
    }
}

impl From<Background> for VelocityModel {
    fn from(background: Background) -> Self {
        Self { background, surface: None, perturbations: Vec::new() }
    }
}

impl VelocityModel {
    /// One velocity everywhere.
    pub fn uniform(velocity: f64) -> Self {
        Background::Gradient { velocity, gradient: 0.0 }.into()
    }

    /// The slowness at a point.
    pub fn slowness_at(&self, point: Point) -> f64 {
        self.background_slowness(point, point) + self.perturbation_at(point)
    }

    /// The slowness that stands for a cell: the mean over the layers that it holds, or else that
    /// at its centre. A grid without a z axis takes its values at `level`.
    pub fn cell_slowness(&self, grid: &Grid, cell: usize, level: f64) -> f64 {
        let [mut low, mut high] = grid.corners(cell);
        if !grid.has(crate::Axis::Z) {
            (low[2], high[2]) = (level, level);
        }
        let centre = between(low, high, 0.5);
        match &self.background {
            Background::Layers(layers) => {
                layers.mean_slowness(low[2], high[2]) + self.perturbation_at(centre)
            }
            Background::Gradient { .. } => self.slowness_at(centre),
        }
    }

    /// The integral of slowness along a polyline.
    pub fn time_along(&self, path: &[Point]) -> f64 {
        path.windows(2).map(|ends| self.segment_time(ends[0], ends[1])).sum()
    }

    /// The integral of slowness from `a` straight to `b`.
    pub fn segment_time(&self, a: Point, b: Point) -> f64 {
        let mut time = distance(a, b) * self.background_slowness(a, b);
        for Perturbation { grid, slowness } in &self.perturbations {
            grid.weights_along(a, b, |cell, length| time += length * slowness[cell]);
        }
        time
    }

    fn perturbation_at(&self, point: Point) -> f64 {
        let mut added = 0.0;
        for Perturbation { grid, slowness } in &self.perturbations {
            grid.weights_at(point, |cell, weight| added += weight * slowness[cell]);
        }
        added
    }

    /// The greatest depth of the first arrival between two points in the background alone.
    /// Sloping ground counts as level at the lower end.
    pub fn turning_depth(&self, a: Point, b: Point) -> f64 {
        let deeper_end = a[2].max(b[2]);
        match self.background {
            Background::Layers(ref layers) => {
                let mut path = Vec::new();
                layers.path(a, b, layers.first_arrival(a, b).0, &mut path);
                path.iter().map(|vertex| vertex[2]).fold(deeper_end, f64::max)
            }
            Background::Gradient { velocity, gradient } if gradient > 0.0 => {
                // The ray is an arc whose centre lies at the level where the velocity would be 0.
                let [za, zb] = [a, b].map(|end| velocity / gradient + self.cover(end));
                let reach = offset(a, b);
                let centre = (reach * reach + zb * zb - za * za) / (2.0 * reach);
                let turns = 0.0 < centre && centre < reach;
                deeper_end + if turns { centre.hypot(za) - za.max(zb) } else { 0.0 }
            }
            Background::Gradient { .. } => deeper_end,
        }
    }

    /// The mean slowness of the background from `a` straight to `b`.
    fn background_slowness(&self, a: Point, b: Point) -> f64 {
        match self.background {
            Background::Layers(ref layers) => layers.mean_slowness(a[2], b[2]),
            Background::Gradient { velocity, gradient: 0.0 } => 1.0 / velocity,
            Background::Gradient { velocity, gradient } => {
                let at = |point| velocity + gradient * self.cover(point);
                // The velocity is linear from one crease of the ground to the next.
                let (mut mean, mut done, mut last) = (0.0, 0.0, at(a));
                if let Some(surface) = &self.surface {
                    surface.creases(a, b, |share| {
                        let next = at(between(a, b, share));
                        mean += (share - done) * mean_reciprocal(last, next);
                        (done, last) = (share, next);
                    });
                }
                mean + (1.0 - done) * mean_reciprocal(last, at(b))
            }
        }
    }

    /// The depth from which a gradient counts.
    fn cover(&self, point: Point) -> f64 {
        self.surface.as_ref().map_or(point[2], |surface| surface.cover(point).max(0.0))
    }
}

/// The mean of `1/v` where `v` runs linearly from `a` to `b`: `ln(b/a) / (b - a)`.
fn mean_reciprocal(a: f64, b: f64) -> f64 {
    let rise = (b - a) / a;
    if rise == 0.0 { 1.0 / a } else { rise.ln_1p() / (rise * a) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_is_integrated_exactly_under_a_hill() {
        let hill = Surface::new(vec![0.0, 1.0, 2.0], vec![0.0], vec![0.0, -1.0, 0.0]).unwrap();
        let mut model = VelocityModel::from(Background::Gradient { velocity: 1.0, gradient: 1.0 });
        model.surface = Some(hill);
        assert!((model.segment_time([0.0; 3], [2.0, 0.0, 0.0]) - 2.0 * 2.0_f64.ln()).abs() < 1e-14);
    }

    #[test]
    fn a_diving_ray_turns_at_the_foot_of_its_arc() {
        let model = VelocityModel::from(Background::Gradient { velocity: 4.0, gradient: 0.1 });
        assert!((model.turning_depth([0.0; 3], [60.0, 0.0, 0.0]) - 10.0).abs() < 1e-12);
        assert_eq!(model.turning_depth([0.0; 3], [1.0, 0.0, 9.0]), 9.0);
    }
}
