//! What a survey needs of a round Earth: whether its rays feel it, and a reference on it.

use std::path::Path;

use artifact::{Geometry, Observations, Velocity};
use model::radial::{Bottom, RadialModel, TOP};
use model::sphere::RADIUS;
use model::statistics::{median, quantile, rounded};
use model::{Background, Chart, InputError, Phase, offset};

/// From this offset in km on, a flat Earth delays Pn by more than it can be picked.
pub const REGIONAL: f64 = 250.0;
/// A gradient holds down to this depth.
const DEEPEST_GRADIENT: f64 = 1000.0;

/// Whether more than one ray in a hundred is longer than [`REGIONAL`].
pub fn is_regional(geometry: &Geometry, observations: &Observations) -> bool {
    let offsets =
        observations.typical_rows().map(|row| geometry.ends(row)).map(|[a, b]| offset(a, b));
    quantile(offsets, 0.99).is_some_and(|longest| longest > REGIONAL)
}

/// The median velocity of surface waves, to four digits: along arcs if there is a `sphere`.
pub fn median_surface_velocity(
    geometry: &Geometry,
    observations: &Observations,
    sphere: Option<Chart>,
) -> f64 {
    let speed = |row: usize| {
        let [from, to] = geometry.ends(row);
        let arc = sphere.map(|chart| geometry.arc(&chart, row));
        arc.map_or(offset(from, to), |arc| RADIUS * arc.angle) / observations.times[row]
    };
    median(observations.usable_rows().map(speed)).map_or(0.0, |usual| rounded(usual, 4))
}

/// Refuses the model of a file that is not the Earth's. TauP takes its last depth for the radius.
pub(crate) fn require_size_of_earth(model: &RadialModel, file: &Path) -> Result<(), InputError> {
    let last = model.levels().last().map_or(0.0, |level| level[0]);
    let core = model.depths_of(Bottom::CoreBoundary);
    if last > 0.997 * RADIUS || core.is_some_and(|[depth, _]| (depth - 2890.0).abs() < 30.0) {
        return Ok(());
    }
    let cause = format!(
        "ends at a depth of {last} km, which TauP takes for the radius of the planet, and lithoray's \
         sphere has {RADIUS} km. If it is the top of the Earth, add a last line at that depth; for a \
         local survey on any planet, set grid.earth = \"flat\""
    );
    Err(InputError::in_file(file, cause))
}

/// The sphere that has the velocities of a flat model at each depth.
pub fn radial_model(velocity: &Velocity) -> Result<RadialModel, InputError> {
    let mut depths = vec![TOP, DEEPEST_GRADIENT];
    for model in &velocity.models {
        match &model.background {
            Background::Layers(layers) => depths.extend(layers.tops()),
            Background::Gradient { .. } => depths.push(0.0),
        }
    }
    depths.retain(|depth| (TOP..RADIUS).contains(depth));
    depths.sort_by(f64::total_cmp);
    depths.dedup();
    let level = |depth: f64, within: f64| {
        let [vp, vs] = [Phase::P, Phase::S].map(|phase| match velocity.of(phase).background {
            Background::Layers(ref layers) => layers.velocities()[layers.layer_at(within)],
            Background::Gradient { velocity, gradient } => velocity + gradient * depth.max(0.0),
        });
        [depth, vp, vs]
    };
    let levels =
        depths.windows(2).flat_map(|ends| [level(ends[0], ends[0]), level(ends[1], ends[0])]);
    let last = depths[depths.len() - 1];
    RadialModel::new(levels.chain([level(last, last)]).collect())
        .map_err(|fault| InputError::setting("reference", fault.cause))
}
