//! The model of an earlier run, as the reference of another.

use std::path::Path;

use artifact::Geometry;
use model::{Axis, Basis, Frame, Grid, InputError, Phase, Surface, VelocityModel};

use crate::frame::LINE_WIDTH;
use crate::topography::extent;

/// A model for each phase of `geometry`.
pub(crate) fn models(path: &Path, geometry: &Geometry) -> Result<Vec<VelocityModel>, InputError> {
    let refuse = |cause: String| InputError::in_file(path, cause);
    let earlier = artifact::read_model(path).map_err(|error| refuse(error.to_string()))?;
    let shift = shift(earlier.frame, geometry).map_err(refuse)?;
    let model = |phase: Phase| {
        let slot = earlier.phases.iter().position(|&held| held == phase);
        let model = slot.and_then(|slot| earlier.models.get(slot)).cloned();
        let model = model.ok_or_else(|| refuse(format!("holds no {} velocities", phase.name())))?;
        if shift == 0.0 { Ok(model) } else { shifted(model, shift) }
    };
    geometry.phases().into_iter().map(model).collect()
}

/// What is added to an x of the `earlier` frame to give that of the survey. Other picks of one line
/// give a slightly different best line, with another x = 0.
fn shift(earlier: Frame, geometry: &Geometry) -> Result<f64, String> {
    let frame = geometry.frame;
    if earlier == frame {
        return Ok(0.0);
    } else if earlier.units != frame.units {
        let (length, time) = (earlier.units.length.symbol(), earlier.units.time.symbol());
        return Err(format!("is in other units than this survey: {length} and {time}"));
    } else if let Some(origin) = earlier.origin.filter(|&origin| frame.origin != Some(origin)) {
        let (lat, lon) = (origin.lat, origin.lon);
        return Err(format!(
            "stands on other axes: set grid.origin = {{ lat = {lat}, lon = {lon} }}"
        ));
    }
    let [first, last] = extent(geometry, 0);
    let [a, b] = [first, last].map(|x| earlier.on_axes(frame.on_map([x, 0.0, 0.0])));
    let is_same_line = earlier.section.is_some()
        && earlier.origin == frame.origin
        && geometry.is_section()
        && a[0] < b[0]
        && a[1].abs().max(b[1].abs()) <= LINE_WIDTH * (last - first);
    is_same_line.then_some(0.5 * (first - a[0] + last - b[0])).ok_or(
        "stands on other axes than this survey: both must lie along one line, or have the same grid.origin and grid.rotation".into(),
    )
}

fn shifted(mut model: VelocityModel, shift: f64) -> Result<VelocityModel, InputError> {
    let moved = |x: &[f64]| x.iter().map(|x| x + shift).collect::<Vec<_>>();
    if let Some(surface) = &mut model.surface {
        let [x, y, depths] = surface.nodes();
        *surface = Surface::new(moved(x), y.to_vec(), depths.to_vec())?;
    }
    for part in &mut model.perturbations {
        let (grid, has_nodes) = (&part.grid, part.grid.basis() == Basis::Nodes);
        let [x, y, z] =
            Axis::ALL.map(|axis| if has_nodes { grid.nodes(axis) } else { grid.edges(axis) });
        let axes = [moved(x), y.to_vec(), z.to_vec()];
        part.grid = if has_nodes { Grid::of_nodes(axes) } else { Grid::new(axes) }?;
    }
    Ok(model)
}
