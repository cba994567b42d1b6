//! Bent rays on a sphere, by the Earth-flattening transformation (Müller 1971).
//!
//! Rays are traced in a flat model on the survey's map, and then timed in the true one. By Fermat's
//! principle, what the map distorts enters their times in the second order only.

use artifact::{Geometry, Paths, Rays, Recipe, Stored, Velocity};
use model::sphere::{RADIUS, flattened, shrinkage, unflattened};
use model::{
    Axis, Background, Basis, Chart, Earth, Grid, InputError, Layers, Perturbation, Point, Progress,
    VelocityModel,
};

use crate::eikonal::Eikonal;
use crate::round::chart_of;
use crate::tracer::Tracer;

/// A flattened layer has a gradient, and so is cut into layers of this thickness.
const THICKEST: f64 = 10.0;
/// Flattening has no end towards the centre.
const DEEPEST: f64 = 1000.0;

pub(crate) struct Flattened<'a>(pub(crate) Eikonal<'a>);

impl Tracer for Flattened<'_> {
    fn recipe(&self, recipe: Recipe) -> Recipe {
        self.0.recipe(recipe).setting("earth", &self.0.grid.map(|grid| grid.earth() as u8))
    }

    fn trace(&self, geometry: &Geometry, progress: &dyn Progress) -> Result<Rays, InputError> {
        chart_of(geometry)?;
        let mut flat = geometry.clone();
        flat.events.iter_mut().chain(&mut flat.stations).for_each(|end| end[2] = flattened(end[2]));
        let grid = self.0.grid.map(|grid| flat_grid(grid, geometry)).transpose()?;
        let bottom = self
            .0
            .grid
            .and_then(|grid| grid.edges(Axis::Z).last())
            .map_or(0.0, |&z| z.min(DEEPEST));
        let models = self.0.velocity.models.iter().map(|model| flat_model(model, geometry, bottom));
        let models = models.collect::<Result<_, _>>()?;
        let velocity =
            Velocity { models, frame: geometry.frame, phases: self.0.velocity.phases.clone() };
        let velocity = &Stored::in_memory(self.0.velocity.key, velocity);
        let Rays { paths, notes } =
            Eikonal { velocity, grid: grid.as_ref(), ..self.0 }.trace(&flat, progress)?;
        let Paths::Bent { starts, mut vertices } = paths else {
            unreachable!("eikonal rays are bent")
        };
        vertices.iter_mut().for_each(|vertex| vertex[2] = unflattened(vertex[2]));
        Ok(Rays { paths: Paths::Curved { starts, vertices }, notes })
    }
}

/// The grid on the flattened map. One in degrees gives its lines where they cross its middle.
fn flat_grid(grid: &Grid, geometry: &Geometry) -> Result<Grid, InputError> {
    let has_nodes = grid.basis() == Basis::Nodes;
    let mut axes =
        Axis::ALL.map(|axis| if has_nodes { grid.nodes(axis) } else { grid.edges(axis) }.to_vec());
    axes[2].iter_mut().for_each(|depth| *depth = flattened(*depth));
    let too_wide = |_| {
        let cause = "is too wide, or too near a pole, for rays to bend in it: give x and y in place of lon and lat";
        InputError::setting("grid.lon", cause)
    };
    if let Some(chart) =
        Chart::of_grid(geometry.frame, grid).filter(|_| grid.earth() == Earth::Globe)
    {
        let middle = model::between(grid.corners(0)[0], grid.corners(grid.cells() - 1)[1], 0.5);
        for (i, axis) in axes[..2].iter_mut().enumerate() {
            for at in axis {
                *at = chart
                    .in_survey(std::array::from_fn(|k| if k == i { *at } else { middle[k] }))[i];
            }
        }
    }
    if has_nodes { Grid::of_nodes(axes) } else { Grid::new(axes) }.map_err(too_wide)
}

fn flat_model(
    model: &VelocityModel,
    geometry: &Geometry,
    bottom: f64,
) -> Result<VelocityModel, InputError> {
    // The slowness of a part of the model at the centre of each flat cell.
    let sampled = |grid: &Grid, slowness: &mut dyn FnMut(Point) -> f64| {
        let (flat, chart) = (flat_grid(grid, geometry)?, Chart::of_grid(geometry.frame, grid));
        let of_cell = |cell: usize| {
            let [x, y, z] = flat.centre(cell);
            let point = [x, y, unflattened(z)];
            shrinkage(point[2]) * slowness(chart.map_or(point, |chart| chart.on_axes(point)))
        };
        let slowness = (0..flat.cells()).map(of_cell).collect();
        Ok::<_, InputError>(Perturbation { grid: flat, slowness })
    };
    let (nodes, blocks) = model.parts();
    let mut flat = match nodes {
        Some(mut nodes) => {
            let Perturbation { grid, slowness } =
                sampled(nodes.grid(), &mut |at| nodes.slowness_at(at))?;
            VelocityModel::of_nodes(grid, &slowness, None)?
        }
        None => flat_background(&model.background, bottom)?.into(),
    };
    for Perturbation { grid, slowness } in blocks {
        flat.perturbations
            .push(sampled(grid, &mut |at| grid.locate(at).map_or(0.0, |cell| slowness[cell]))?);
    }
    Ok(VelocityModel { surface: model.surface.clone(), ..flat })
}

fn flat_background(background: &Background, bottom: f64) -> Result<Background, InputError> {
    let layers = match *background {
        Background::Layers(ref layers) => layers,
        Background::Gradient { velocity, gradient } => {
            return Ok(Background::Gradient { velocity, gradient: gradient + velocity / RADIUS });
        }
    };
    let (mut tops, mut velocities) = (Vec::new(), Vec::new());
    for (index, (&top, velocity)) in layers.tops().iter().zip(layers.velocities()).enumerate() {
        let base = layers.tops().get(index + 1).map_or(bottom, |next| next.min(bottom)).max(top);
        let parts = ((base - top) / THICKEST).ceil().max(1.0);
        for part in (0..parts as u32).map(f64::from).filter(|_| index == 0 || top < bottom) {
            let depth = |part: f64| top + (base - top) * part / parts;
            tops.push(flattened(depth(part)));
            velocities.push(velocity / shrinkage(depth(part + 0.5)));
        }
    }
    Layers::new(tops, velocities).map(Background::Layers)
}
