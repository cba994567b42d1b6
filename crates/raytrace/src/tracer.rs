//! What every way of finding rays has in common.

use artifact::{Geometry, Rays, Recipe};
use model::{InputError, Progress};

/// A way to find rays. Each holds the inputs that it reads beside the geometry.
pub(crate) trait Tracer {
    /// Adds those inputs to the recipe, so that rays outlive a change of anything else.
    fn recipe(&self, recipe: Recipe) -> Recipe;

    /// The ray of each pair.
    fn trace(&self, geometry: &Geometry, progress: &dyn Progress) -> Result<Rays, InputError>;
}
