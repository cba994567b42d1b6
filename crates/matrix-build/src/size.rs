//! The size of a matrix before it is built.

use artifact::Geometry;
use model::{Axis, Basis, Grid, InputError};

/// A grid of nodes in 3-D with only its corners on the map, which hold a model that changes with
/// depth alone. Any other grid stays as it is.
pub fn corners_of_map(grid: Grid) -> Result<Grid, InputError> {
    if grid.basis() != Basis::Nodes || grid.dimensions() < 3 || grid.epochs().is_some() {
        return Ok(grid);
    }
    let ends =
        |axis| grid.nodes(axis).iter().step_by(grid.nodes(axis).len() - 1).copied().collect();
    Grid::of_nodes([ends(Axis::X), ends(Axis::Y), grid.nodes(Axis::Z).into()])
}

/// About the entries of the matrix: a ray enters a cell at each plane that it crosses.
pub fn expected_entries(geometry: &Geometry, grid: &Grid) -> f64 {
    const SAMPLE: usize = 1000;
    let chart = model::Chart::of_grid(geometry.frame, grid);
    let crossed = |row: usize| {
        let ends = geometry.ends(row).map(|end| chart.map_or(end, |chart| chart.on_axes(end)));
        let planes = Axis::ALL.map(|axis| {
            let before = |end: model::Point| {
                grid.edges(axis).partition_point(|&edge| edge < end[axis as usize])
            };
            before(ends[0]).abs_diff(before(ends[1]))
        });
        1.0 + planes.iter().sum::<usize>() as f64
    };
    let stride = geometry.pairs.len().div_ceil(SAMPLE).max(1);
    let per_plane = if grid.basis() == Basis::Nodes { 1 << (grid.dimensions() - 1) } else { 1 };
    (0..geometry.pairs.len()).step_by(stride).map(crossed).sum::<f64>()
        * (stride * per_plane) as f64
}
