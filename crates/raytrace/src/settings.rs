//! The `[raytrace]` section of an experiment.

use artifact::Velocity;
use model::{Background, InputError, VelocityModel};
use serde::{Deserialize, Serialize};

/// How rays are found.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The method; by default the simplest that is exact for the model.
    pub method: Option<Method>,
    /// Whether the passes after the first keep that method. Otherwise their rays are eikonal ones.
    pub keep_method: Option<bool>,
    /// The distance between the nodes of the eikonal solver; by default fitted to the grid.
    pub spacing: Option<f64>,
    /// False keeps no matrix: each product walks the rays anew.
    pub store_matrix: Option<bool>,
}

/// A way to find rays.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// From end to end, whatever the velocity.
    Straight,
    /// Exact first arrivals in flat layers.
    Layered,
    /// First arrivals in any model.
    Eikonal,
    /// Body waves in a sphere whose velocities change with radius alone.
    Radial,
    /// Surface waves on a sphere.
    GreatCircle,
}

impl Settings {
    /// Refuses values that no model could honour.
    pub fn validate(&self) -> Result<(), InputError> {
        self.spacing.map_or(Ok(()), |h| InputError::require_positive("raytrace.spacing", h))
    }

    /// These settings with the method that traces in `velocity`.
    pub fn resolved(&self, velocity: &Velocity) -> Self {
        Self { method: Some(self.method_for(velocity)), ..self.clone() }
    }

    /// These settings with the eikonal method, which the passes after the first need.
    pub fn bent(&self) -> Self {
        Self { method: Some(Method::Eikonal), ..self.clone() }
    }

    pub(crate) fn method_for(&self, velocity: &Velocity) -> Method {
        let models = || velocity.models.iter();
        match self.method {
            Some(method) => method,
            None if models().any(varies_sideways) => Method::Eikonal,
            None if models().all(|model| model.background.is_uniform()) => Method::Straight,
            None if models().all(is_layered) => Method::Layered,
            None => Method::Eikonal,
        }
    }
}

fn varies_sideways(model: &VelocityModel) -> bool {
    let mut depths = model.surface.iter().flat_map(|surface| surface.nodes()[2].windows(2));
    !model.perturbations.is_empty() || depths.any(|pair| pair[0] != pair[1])
}

fn is_layered(model: &VelocityModel) -> bool {
    matches!(model.background, Background::Layers(_)) || model.background.is_uniform()
}
