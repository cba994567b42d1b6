//! The stage that finds the path of each ray, and the time along it.
//!
//! It knows nothing of observed times or of the cells' unknowns. Whatever the method, a ray's time
//! is the integral of slowness along its stored path, so times and matrix always agree.

mod eikonal;
mod settings;

use anyhow::Result;
use artifact::{Geometry, Key, Note, Paths, Rays, Recipe, Store, Stored, Times, Velocity};
use model::{Axis, Background, Grid, InputError, LayeredRay, Layers, Progress, VelocityModel};
use rayon::prelude::*;

pub use settings::{Method, Settings};

const REVISION: u32 = 1;
/// The rays of one step of progress.
const CHUNK: usize = 4096;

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
    let recipe = Recipe::new("raytrace", REVISION)
        .setting("method", &method)
        .input("geometry", geometry.key);
    match method {
        Method::Straight => {
            store.get_or_build(&recipe, || Ok(Rays { paths: Paths::Straight, notes: Vec::new() }))
        }
        Method::Layered => store.get_or_build(&recipe.input("velocity", velocity.key), || {
            Ok(layered_rays(geometry, velocity, progress)?)
        }),
        Method::Eikonal => {
            let edges = grid.map(|grid| Axis::ALL.map(|axis| grid.edges(axis)));
            let recipe = recipe
                .setting("spacing", &settings.spacing)
                .input("velocity", velocity.key)
                .input("grid", Key::of_value(&edges));
            store.get_or_build(&recipe, || {
                require_positive_velocity(geometry, velocity)?;
                let (spacing, memory_limit) = (settings.spacing, store.memory_limit());
                Ok(eikonal::Job { geometry, velocity, grid, spacing, memory_limit }
                    .trace(progress)?)
            })
        }
    }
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

/// Refuses a gradient that brings the velocity to zero before it reaches a source or a receiver.
fn require_positive_velocity(geometry: &Geometry, velocity: &Velocity) -> Result<(), InputError> {
    for model in &velocity.models {
        for &end in geometry.events.iter().chain(&geometry.stations) {
            let slowness = model.slowness_at(end);
            if !(slowness.is_finite() && slowness > 0.0) {
                let (speed, depth) = (1.0 / slowness, end[2]);
                let cause = format!(
                    "gives the velocity {speed} at depth {depth}, where a ray ends; it must be above 0"
                );
                return Err(InputError::setting("reference", cause));
            }
        }
    }
    Ok(())
}

fn layered_rays(
    geometry: &Geometry,
    velocity: &Velocity,
    progress: &dyn Progress,
) -> Result<Rays, InputError> {
    let layers = velocity.models.iter().map(layers_of).collect::<Result<Vec<_>, _>>()?;
    let mut rays = vec![LayeredRay::Direct { tangent: 0.0 }; geometry.pairs.len()];
    progress.start("tracing rays in layers", rays.len() as u64);
    rays.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, rays)| {
        for (row, ray) in (chunk * CHUNK..).zip(rays.iter_mut()) {
            let [source, receiver] = geometry.ends(row);
            let layers = &layers[velocity.slot(geometry.pairs[row].phase)];
            *ray = layers.first_arrival(source, receiver).0;
        }
        progress.advance(rays.len() as u64);
    });
    let heads = rays.iter().filter(|ray| matches!(ray, LayeredRay::Head { .. })).count();
    let mut notes = Vec::new();
    if heads > 0 {
        notes.push(Note::info(format!("{heads} of {} first arrivals are head waves.", rays.len())));
    }
    if velocity.models.iter().any(|model| !model.perturbations.is_empty()) {
        notes.push(Note::warning(
            "The rays follow the layers alone, though the model also varies sideways. \
             With raytrace.method = \"eikonal\" they bend in all of it.",
        ));
    }
    Ok(Rays { paths: Paths::Layered { layers, rays }, notes })
}

fn layers_of(model: &VelocityModel) -> Result<Layers, InputError> {
    match model.background {
        Background::Layers(ref layers) => Ok(layers.clone()),
        Background::Gradient { velocity, gradient: 0.0 } => Layers::new(vec![0.0], vec![velocity]),
        Background::Gradient { .. } => Err(InputError::setting(
            "raytrace.method",
            "\"layered\" needs layers of constant velocity, but the reference has a gradient; \
             use \"eikonal\"",
        )),
    }
}
