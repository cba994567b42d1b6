//! The true model: the bodies, sampled on the inversion's grid or on a finer one.

use anyhow::Result;
use artifact::{Key, Recipe, Stored, Velocity};
use model::{Axis, Grid, InputError, Perturbation, Phase, VelocityModel};
use rayon::prelude::*;

use crate::Settings;
use crate::shape::{Body, Strength};
use crate::space::Space;

/// The model in which the data are timed.
pub struct Truth {
    /// The reference model with the phantom added.
    pub velocity: Stored<Velocity>,
    /// The phantom's mean slowness in each cell of the inversion's grid, phase after phase.
    pub perturbation: Vec<f64>,
}

/// Adds the phantom to the reference model. The bodies' percentages add where they overlap.
pub fn truth(settings: &Settings, grid: &Grid, reference: &Stored<Velocity>) -> Result<Truth> {
    if reference.models.iter().any(|model| model.surface.is_some()) {
        let cause = "a synthetic survey stands on the flat top of the grid, so has no topography";
        return Err(InputError::setting("reference", cause).into());
    }
    let fine = refined(grid, settings.refine)?;
    let shapes = place(&settings.bodies, &fine)?;

    let mut velocity = Velocity::clone(reference);
    let mut perturbation = Vec::new();
    for (model, &phase) in velocity.models.iter_mut().zip(&reference.phases) {
        let percent = |body: &Body| match phase {
            Phase::P => body.dv_percent,
            Phase::S => body.dvs_percent.unwrap_or(body.dv_percent),
        };
        let bodies: Vec<_> = shapes.iter().zip(settings.bodies.iter().map(percent)).collect();
        let slowness = sample(&bodies, &fine, model)?;
        perturbation.extend(cell_means(&slowness, &fine, grid, settings.refine));
        model.perturbations.push(Perturbation { grid: fine.clone(), slowness });
    }
    let recipe = Recipe::new("phantom", 1)
        .setting("bodies", &settings.bodies)
        .input("grid", Key::of_value(&Axis::ALL.map(|axis| fine.edges(axis))))
        .input("reference", reference.key);
    Ok(Truth { velocity: Stored::in_memory(recipe.key(), velocity), perturbation })
}

/// The grid with each cell cut into `parts` along each axis.
fn refined(grid: &Grid, parts: usize) -> Result<Grid, InputError> {
    let cells = grid.cells() as f64 * (parts as f64).powi(grid.dimensions() as i32);
    if cells > Grid::MAX_CELLS as f64 {
        let cause = format!("makes {cells} cells, and the limit is {}", Grid::MAX_CELLS);
        return Err(InputError::setting("synthetic.refine", cause));
    }
    Grid::new(Axis::ALL.map(|axis| {
        let edges = grid.edges(axis);
        let cuts = edges.windows(2).flat_map(|ends| {
            (0..parts).map(|part| ends[0] + (ends[1] - ends[0]) * part as f64 / parts as f64)
        });
        cuts.chain(edges.last().copied()).collect()
    }))
}

/// The shape of each body. One that changes no cell is a mistake, most often of units or axes.
fn place(bodies: &[Body], grid: &Grid) -> Result<Vec<Strength>, InputError> {
    let space = Space::of(grid);
    let placed = |body: &Body| {
        let shape = body.shape.placed(&space)?;
        if (0..grid.cells()).all(|cell| shape(grid.centre(cell)).abs() < 1e-9) {
            return Err("it holds the centre of no cell: move it into the grid, enlarge it, or \
                        raise `synthetic.refine`"
                .to_string());
        }
        Ok(shape)
    };
    let numbered = bodies.iter().enumerate();
    numbered.map(|(index, body)| placed(body).map_err(|cause| Body::fault(index, &cause))).collect()
}

/// The slowness that the bodies add at the centre of each cell.
fn sample(
    bodies: &[(&Strength, f64)],
    grid: &Grid,
    reference: &VelocityModel,
) -> Result<Vec<f64>, InputError> {
    let change = |cell| {
        let centre = grid.centre(cell);
        bodies.iter().map(|(shape, percent)| 0.01 * percent * shape(centre)).sum::<f64>()
    };
    let mut values: Vec<f64> = (0..grid.cells()).into_par_iter().map(change).collect();
    if let Some(cell) = values.iter().position(|&change| change <= -1.0) {
        let (percent, centre) = (100.0 * values[cell], grid.centre(cell));
        let cause = format!("add up to {percent:.0} % at {centre:?}, which leaves no velocity");
        return Err(InputError::setting("synthetic.bodies", cause));
    }
    values.par_iter_mut().enumerate().for_each(|(cell, value)| {
        *value = reference.cell_slowness(grid, cell, 0.0) * (1.0 / (1.0 + *value) - 1.0);
    });
    Ok(values)
}

fn cell_means(values: &[f64], fine: &Grid, coarse: &Grid, parts: usize) -> Vec<f64> {
    let fraction = coarse.cells() as f64 / fine.cells() as f64;
    let mut means = vec![0.0; coarse.cells()];
    for (cell, value) in values.iter().enumerate() {
        means[coarse.cell(fine.indices(cell).map(|index| index / parts))] += fraction * value;
    }
    means
}
