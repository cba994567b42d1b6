//! Velocity as a function of position.

use crate::{Grid, Layers, Point, Surface, between, distance};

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
            grid.walk(a, b, |cell, length| time += length * slowness[cell]);
        }
        time
    }

    fn perturbation_at(&self, point: Point) -> f64 {
        let added = |part: &Perturbation| part.grid.locate(point).map(|cell| part.slowness[cell]);
        self.perturbations.iter().filter_map(added).sum()
    }

    /// The mean slowness of the background from `a` straight to `b`.
    fn background_slowness(&self, a: Point, b: Point) -> f64 {
        match self.background {
            Background::Layers(ref layers) => layers.mean_slowness(a[2], b[2]),
            Background::Gradient { velocity, gradient } => {
                let [va, vb] = [a, b].map(|point| velocity + gradient * self.cover(point));
                // The mean of 1/v over a linear v is ln(vb/va) / (vb - va).
                let rise = (vb - va) / va;
                if rise == 0.0 { 1.0 / va } else { rise.ln_1p() / (rise * va) }
            }
        }
    }

    /// The depth from which a gradient counts.
    fn cover(&self, [x, y, z]: Point) -> f64 {
        self.surface.as_ref().map_or(z, |surface| (z - surface.depth_at(x, y)).max(0.0))
    }
}
