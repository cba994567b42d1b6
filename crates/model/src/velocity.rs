//! Velocity as a function of position.

use serde::{Deserialize, Serialize};

use crate::{Basis, Grid, InputError, Layers, Surface};

/// The kind of wave that was picked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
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
///
/// On nodes it is added to the model beneath at each node, and the logarithm of those sums is
/// interpolated. So the nodes replace all that is beneath them, outside their grid too.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Perturbation {
    /// The cells.
    pub grid: Grid,
    /// One value for each.
    pub slowness: Vec<f64>,
}

/// The velocity of one phase: a background, plus perturbations inside their grids.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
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

    /// The model with this slowness at each node of `grid`.
    pub fn of_nodes(
        grid: Grid,
        slowness: &[f64],
        surface: Option<Surface>,
    ) -> Result<Self, InputError> {
        if grid.basis() != Basis::Nodes || slowness.len() != grid.cells() {
            return Err(InputError::in_data("a smooth model needs one slowness for each node"));
        }
        if let Some(node) = slowness.iter().position(|s| !(s.is_normal() && *s > 0.0)) {
            let (speed, at) = (1.0 / slowness[node], grid.centre(node));
            let cause = format!("the node at {at:?} has the velocity {speed}; it must be above 0");
            return Err(InputError::in_data(cause));
        }
        // With the least slowness as the background, no sum cancels.
        let velocity = 1.0 / slowness.iter().copied().fold(f64::INFINITY, f64::min);
        let slowness = slowness.iter().map(|s| s - 1.0 / velocity).collect();
        let perturbations = vec![Perturbation { grid, slowness }];
        Ok(Self { surface, perturbations, ..Self::uniform(velocity) })
    }
}
