//! The grid that is used where the experiment leaves axes open.

mod axis;
mod blocks;
mod globe;
mod nodes;

use artifact::{Geometry, Measure, Rays, Velocity};
use model::{Basis, Earth, Grid, InputError};

use crate::settings::GridSettings;

/// A grid that holds every ray, with the axes that `settings` give as they are.
///
/// Without `rays`, their depth is foreseen from the background, with room for them to bend deeper.
/// A grid in degrees needs the rays.
pub fn automatic_grid(
    measure: Measure,
    settings: &GridSettings,
    geometry: &Geometry,
    velocity: &Velocity,
    rays: Option<&Rays>,
) -> Result<Grid, InputError> {
    if let Some(grid) = settings.explicit()? {
        return Ok(grid);
    }
    if geometry.pairs.is_empty() {
        return Err(InputError::in_data("there are no rays to fit a grid to"));
    }
    match settings.earth() {
        Earth::Globe => globe::fit(measure, settings, geometry, rays),
        earth => {
            let fit = if settings.basis == Some(Basis::Nodes) { nodes::fit } else { blocks::fit };
            fit(settings.wishes()?, geometry, velocity, rays)?.on(earth)
        }
    }
}
