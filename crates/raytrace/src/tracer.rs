//! What every way of finding rays has in common.

use artifact::{Geometry, Rays, Recipe, Velocity};
use model::{InputError, Progress};

/// A way to find rays. Each holds the inputs that it reads beside the geometry.
pub(crate) trait Tracer {
    /// Adds those inputs to the recipe, so that rays outlive a change of anything else.
    fn recipe(&self, recipe: Recipe) -> Recipe {
        recipe
    }

    /// The ray of each pair.
    fn trace(&self, geometry: &Geometry, progress: &dyn Progress) -> Result<Rays, InputError>;
}

/// Refuses a gradient that brings the velocity to zero before it reaches a source, a receiver or a node.
pub(crate) fn require_positive_velocity(
    geometry: &Geometry,
    velocity: &Velocity,
) -> Result<(), InputError> {
    for model in &velocity.models {
        let grid = model.parts().0.map(|nodes| nodes.grid());
        let nodes = grid.iter().flat_map(|grid| (0..grid.cells()).map(|node| grid.centre(node)));
        let ends = geometry.events.iter().chain(&geometry.stations);
        let ends = ends.map(|&end| (end, "a ray ends"));
        for (point, what) in nodes.map(|node| (node, "a node lies")).chain(ends) {
            let slowness = model.slowness_at(point);
            if !(slowness.is_finite() && slowness > 0.0) {
                let (speed, depth) = (1.0 / slowness, point[2]);
                let cause = format!(
                    "gives the velocity {speed} at depth {depth}, where {what}; it must be above 0"
                );
                return Err(InputError::setting("reference", cause));
            }
        }
    }
    Ok(())
}
