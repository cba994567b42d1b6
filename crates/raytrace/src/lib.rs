//! The stage that finds the path of each ray, and the time along it.
//!
//! It knows nothing of observed times or of the cells' unknowns. Whatever the method, a ray's time
//! is the integral of slowness along its stored path, so times and matrix always agree.

mod eikonal;
mod layered;
mod settings;
mod straight;
mod tracer;

use anyhow::Result;
use artifact::{Geometry, Rays, Recipe, Store, Stored, Times, Velocity};
use model::{Grid, InputError, Progress};
use rayon::prelude::*;

use eikonal::Eikonal;
use layered::Layered;
pub use settings::{Method, Settings};
use straight::Straight;
use tracer::Tracer;

const REVISION: u32 = 1;

/// The rays of all pairs. Eikonal rays stay within the box that holds `grid` and all their ends.
pub fn run(
    store: &Store,
    geometry: &Stored<Geometry>,
    velocity: &Stored<Velocity>,
    grid: Option<&Grid>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Stored<Rays>> {
    settings.validate()?;
    let method = settings.method_for(velocity);
    let (spacing, memory_limit) = (settings.spacing, store.memory_limit());
    let tracer: &dyn Tracer = match method {
        Method::Straight => &Straight,
        Method::Layered => &Layered { velocity },
        Method::Eikonal => &Eikonal { velocity, grid, spacing, memory_limit },
    };
    let recipe = Recipe::new("raytrace", REVISION)
        .setting("method", &method)
        .input("geometry", geometry.key);
    store.get_or_build(&tracer.recipe(recipe), || Ok(tracer.trace(geometry, progress)?))
}

/// The integral of slowness along each ray.
pub fn times(
    store: &Store,
    geometry: &Stored<Geometry>,
    rays: &Stored<Rays>,
    velocity: &Stored<Velocity>,
) -> Result<Stored<Times>> {
    let recipe = Recipe::new("times", REVISION)
        .input("geometry", geometry.key)
        .input("rays", rays.key)
        .input("velocity", velocity.key);
    store.get_or_build(&recipe, || {
        require_positive_velocity(geometry, velocity)?;
        let rows = geometry.pairs.par_iter().enumerate().with_min_len(64);
        let times = rows.map_init(Vec::new, |path, (row, pair)| {
            rays.path(geometry, row, path);
            velocity.of(pair.phase).time_along(path)
        });
        Ok(Times { times: times.collect() })
    })
}

/// Refuses a gradient that brings the velocity to zero before it reaches a source, a receiver or a node.
fn require_positive_velocity(geometry: &Geometry, velocity: &Velocity) -> Result<(), InputError> {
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
