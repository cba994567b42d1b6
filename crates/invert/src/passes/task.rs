//! What an inversion is given, and what it asks of the stages that trace and measure rays.

use anyhow::Result;
use artifact::{Geometry, Matrix, Rays, Recipe, Store, Stored, SurveySizes, Times, Velocity};
use datasets::Data;
use model::{Progress, SurveyKind};

use crate::problem::Problem;
use crate::settings::Settings;

/// All that an inversion reads.
#[derive(Clone, Copy)]
pub struct InversionTask<'a> {
    /// The cache for results that have a value for each row.
    pub store: &'a Store,
    /// Where long work reports.
    pub progress: &'a dyn Progress,
    /// The `[invert]` section.
    pub settings: &'a Settings,
    /// The picks along the rays of the reference model.
    pub problem: &'a Problem,
    /// Those picks, and all other data.
    pub data: &'a Data,
    /// None for a bare matrix.
    pub survey: Option<TracedSurvey<'a>>,
}

/// The survey behind a matrix.
#[derive(Clone, Copy)]
pub struct TracedSurvey<'a> {
    /// Finds its rays in any model.
    pub tracer: &'a dyn Retracer,
    /// The ends of its rays.
    pub geometry: &'a Stored<Geometry>,
    /// The reference model.
    pub velocity: &'a Stored<Velocity>,
    /// The sizes from which the usual scales of a prior follow.
    pub sizes: SurveySizes,
    /// Its kind, if that is known.
    pub kind: Option<SurveyKind>,
    /// The scales of a Matérn prior that the user fixes.
    pub prior: prior::Settings,
}

/// Traces the rays of a survey, and measures them in the grid.
pub trait Retracer {
    /// The rays of the first pass, in the reference model.
    fn first_rays(&self) -> Result<Traced>;

    /// The rays of a later pass.
    fn retrace(&self, geometry: Stored<Geometry>, velocity: Stored<Velocity>) -> Result<Traced>;

    /// The derivatives of the rays' times by all unknowns that are free.
    fn jacobian(&self, rays: &Traced) -> Result<Stored<Matrix>>;

    /// Whether the rays follow the model. Teleseisms and surface waves keep those of the reference.
    fn bends(&self) -> bool;

    /// Whether the times are exact to rounding, as those in flat layers are.
    fn is_exact(&self) -> bool;

    /// Adds the settings on which the rays depend to a recipe.
    fn add_to(&self, recipe: Recipe) -> Recipe;
}

/// The rays of a survey in one velocity model.
#[derive(Clone)]
pub struct Traced {
    /// The pairs whose picks this rank holds.
    pub geometry: Stored<Geometry>,
    /// The model.
    pub velocity: Stored<Velocity>,
    /// The paths that this rank has traced.
    pub rays: Stored<Rays>,
    /// The time of each pair of `geometry`.
    pub times: Stored<Times>,
}

/// What the linear solves of an inversion have cost.
#[derive(Debug, Clone, Copy, Default)]
pub struct Effort {
    /// Whether any was not in the cache.
    pub is_built: bool,
    /// The time to find, store or read them.
    pub seconds: f64,
    /// The part of that which the solver took at each final λ.
    pub solve_seconds: f64,
    /// The bytes that the ranks exchanged meanwhile.
    pub exchanged_bytes: u64,
}
