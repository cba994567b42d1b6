//! Exact direct and head waves in flat layers.

use artifact::{Geometry, Note, Paths, Rays, Recipe, Stored, Velocity};
use model::{Background, InputError, LayeredRay, Layers, Progress, VelocityModel};
use rayon::prelude::*;

use crate::tracer::Tracer;

/// One step of progress has this many rays times layers squared, which is what they cost.
const STEP_COST: usize = 1 << 20;

pub(crate) struct Layered<'a> {
    pub(crate) velocity: &'a Stored<Velocity>,
}

impl Tracer for Layered<'_> {
    fn recipe(&self, recipe: Recipe) -> Recipe {
        recipe.input("velocity", self.velocity.key)
    }

    fn trace(&self, geometry: &Geometry, progress: &dyn Progress) -> Result<Rays, InputError> {
        let velocity: &Velocity = self.velocity;
        let layers = velocity.models.iter().map(layers_of).collect::<Result<Vec<_>, _>>()?;
        let mut rays = vec![LayeredRay::Direct { tangent: 0.0 }; geometry.pairs.len()];
        progress.start("tracing rays in layers", rays.len() as u64);
        let count = layers.iter().map(|layers| layers.tops().len()).max().unwrap_or(1);
        let size = (STEP_COST / count.pow(2)).clamp(1, 4096);
        rays.par_chunks_mut(size).enumerate().for_each(|(chunk, rays)| {
            for (row, ray) in (chunk * size..).zip(rays.iter_mut()) {
                let [source, receiver] = geometry.ends(row);
                let layers = &layers[velocity.slot(geometry.pairs[row].phase)];
                *ray = layers.first_arrival(source, receiver).0;
            }
            progress.advance(rays.len() as u64);
        });
        let heads = rays.iter().filter(|ray| matches!(ray, LayeredRay::Head { .. })).count();
        let mut notes = Vec::new();
        if heads > 0 {
            notes.push(Note::info(format!(
                "{heads} of {} first arrivals are head waves.",
                rays.len()
            )));
        }
        if velocity.has_perturbations() {
            notes.push(Note::warning(
                "The rays follow the layers alone, though the model also varies sideways. \
                 With raytrace.method = \"eikonal\" they bend in all of it.",
            ));
        }
        Ok(Rays { paths: Paths::Layered { layers, rays }, notes })
    }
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
