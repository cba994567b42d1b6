//! Internal to lithoray: the stage that finds the path of each ray, and the time along it.
//!
//! It knows nothing of observed times or of the cells' unknowns. Whatever the method, a ray's time
//! is the integral of slowness along its stored path, so times and matrix always agree.

pub mod eikonal;
mod flattened;
mod layered;
mod radial;
mod round;
mod settings;
mod straight;
mod tracer;

use anyhow::Result;
use artifact::{Geometry, Rays, Recipe, Store, Stored, Times, Velocity};
use model::{Grid, InputError, Progress, Track};
use rayon::prelude::*;

use eikonal::Eikonal;
pub use eikonal::origins_of_fields;
use layered::Layered;
pub use round::Sphere;
pub use settings::{Method, Settings};
use straight::Straight;
use tracer::{Tracer, require_positive_velocity};

const REVISION: u32 = 1;

/// Some pairs of a survey. Their rays are those that they have in the whole.
#[derive(Clone, Copy)]
pub struct PairSubset<'a> {
    /// The ends of these pairs.
    pub geometry: &'a Stored<Geometry>,
    /// The sum of [`origins_of_fields`] over all parts; none for the whole.
    pub origins: Option<&'a [[f64; 2]]>,
}

impl<'a> PairSubset<'a> {
    /// All pairs of a survey.
    pub fn whole(geometry: &'a Stored<Geometry>) -> Self {
        Self { geometry, origins: None }
    }
}

/// The rays of some pairs, on a sphere if one is given. Eikonal rays stay within the box that holds
/// `grid` and all their ends.
pub fn run(
    sphere: Option<Sphere>,
    store: &Store,
    PairSubset { geometry, origins }: PairSubset,
    velocity: &Stored<Velocity>,
    grid: Option<&Grid>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Stored<Rays>> {
    settings.validate()?;
    let method = settings.method_for(velocity);
    let eikonal = Eikonal {
        origins,
        velocity,
        grid,
        spacing: settings.spacing,
        memory_limit: store.memory_limit(),
    };
    let refuse = |cause: &str| Err(InputError::setting("raytrace.method", cause).into());
    let tracer: &dyn Tracer = match (method, sphere) {
        (Method::Straight, None) => &Straight,
        (Method::Layered, None) => &Layered { velocity },
        (Method::Eikonal, None) => &eikonal,
        (Method::Eikonal, Some(_)) => &flattened::Flattened(eikonal),
        (Method::Radial, Some(Sphere { earth: Some(earth) })) => &radial::Radial { earth },
        (Method::GreatCircle, Some(_)) => &round::GreatCircles,
        (Method::Radial, Some(_)) => {
            return refuse("\"radial\" needs a reference that changes with depth alone");
        }
        (_, Some(_)) => return refuse("must be radial, eikonal or great-circle on a sphere"),
        (_, None) => return refuse("needs grid.earth = \"sphere\""),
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
        let chart =
            |model| rays.paths.are_round().then(|| round::chart_for(model, geometry)).transpose();
        let charts = velocity.models.iter().map(chart).collect::<Result<Vec<_>, _>>()?;
        let timers: Vec<_> = velocity.models.par_iter().map(|model| model.timer()).collect();
        let times = rows.map_init(Track::default, |track, (row, pair)| {
            let slot = velocity.slot(pair.phase);
            if let Some(chart) = &charts[slot] {
                return round::time(rays, geometry, row, &velocity.models[slot], chart, track);
            }
            rays.path(geometry, row, &mut track.path);
            timers[slot](&track.path)
        });
        Ok(Times { times: times.collect() })
    })
}
