//! What rays on a sphere have in common, and the simplest of them: great circles.

use artifact::{Geometry, Paths, Rays};
use model::radial::RadialModel;
use model::sphere::RADIUS;
use model::{Chart, Earth, InputError, Perturbation, Progress, Track, VelocityModel};

use crate::tracer::Tracer;

/// The sphere in which rays are traced.
#[derive(Debug, Clone, Copy)]
pub struct Sphere<'a> {
    /// The model of radial rays.
    pub earth: Option<&'a RadialModel>,
}

pub(crate) struct GreatCircles;

impl Tracer for GreatCircles {
    fn trace(&self, geometry: &Geometry, _: &dyn Progress) -> Result<Rays, InputError> {
        chart_of(geometry)?;
        Ok(Rays { paths: Paths::GreatCircles, notes: Vec::new() })
    }
}

pub(crate) fn chart_of(geometry: &Geometry) -> Result<Chart, InputError> {
    let cause = "\"sphere\" needs latitudes and longitudes, or grid.origin";
    Chart::of_map(geometry.frame).ok_or_else(|| InputError::setting("grid.earth", cause))
}

/// The chart on whose axes a model's perturbations stand.
pub(crate) fn chart_for(model: &VelocityModel, geometry: &Geometry) -> Result<Chart, InputError> {
    let on_globe = model.perturbations.iter().rfind(|part| part.grid.earth() == Earth::Globe);
    let own = on_globe.and_then(|part| Chart::of_grid(geometry.frame, &part.grid));
    own.map_or_else(|| chart_of(geometry), Ok)
}

/// The time of a row's ray on a sphere; 0 if it has none.
pub(crate) fn time(
    rays: &Rays,
    geometry: &Geometry,
    row: usize,
    model: &VelocityModel,
    chart: &Chart,
    track: &mut Track,
) -> f64 {
    let mut time = match &rays.paths {
        Paths::Radial { rays, .. } => rays[row].map_or(0.0, |ray| ray.time),
        Paths::GreatCircles => {
            let arc = geometry.arc(chart, row);
            RADIUS * arc.angle * VelocityModel::from(model.background.clone()).slowness_at([0.0; 3])
        }
        _ => {
            rays.track(geometry, row, Some(chart), f64::INFINITY, track);
            return track
                .pieces()
                .map(|([a, b], stretch)| stretch * model.segment_time(a, b))
                .sum();
        }
    };
    for Perturbation { grid, slowness } in &model.perturbations {
        let chart = Chart::of_grid(geometry.frame, grid);
        rays.track(geometry, row, chart.as_ref(), f64::INFINITY, track);
        for ([a, b], stretch) in track.pieces() {
            grid.weights_within(a, b, |cell, part| time += stretch * part * slowness[cell]);
        }
    }
    time
}
