//! The modes of the Laplacian on a grid of longitude and latitude, which tend to spherical harmonics.
//!
//! Each zonal mode of order `m` has meridional modes of its own: the solutions of
//! `-(cos φ v′)′ + m² v / cos φ = μ R² cos φ v`.

use model::sphere::{RADIUS, geocentric};
use model::{Axis, Basis, Grid};
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::axis::Modes;

/// The mode that parts the two ends of a ring of nodes is this much stiffer than any other.
const SEAM: f64 = 1e3;

/// The zonal modes, and the meridional ones of each, whose values are the whole squared wavenumbers.
/// Lengths are true at the middle depth of the grid.
pub(super) fn modes(grid: &Grid, [lon, lat]: [&[f64]; 2]) -> (Modes, Vec<Modes>) {
    let mut zonal = zonal(grid, lon);
    let radius = RADIUS - grid.corners(0)[0][2].midpoint(grid.corners(grid.cells() - 1)[1][2]);
    let edges: Vec<f64> = grid.edges(Axis::Y).iter().map(|&edge| geocentric(edge)).collect();
    let mass: Vec<f64> =
        edges.windows(2).map(|ends| radius * radius * (ends[1].sin() - ends[0].sin())).collect();
    let link =
        |j: usize| (j - 1, j, edges[j].cos() / (geocentric(lat[j]) - geocentric(lat[j - 1])));
    let links: Vec<_> = (1..lat.len()).map(link).collect();
    let of_order = |order: &f64| {
        let springs = edges
            .windows(2)
            .map(|ends| order * (ends[1] - ends[0]) / ends[0].midpoint(ends[1]).cos());
        Modes::of_graph(&mass, &links, &Vec::from_iter(springs))
    };
    let meridional = zonal.values.par_iter().map(of_order).collect();
    zonal.values.fill(0.0);
    (zonal, meridional)
}

fn zonal(grid: &Grid, lon: &[f64]) -> Modes {
    let (size, edges) = (lon.len(), grid.edges(Axis::X));
    let mut mass: Vec<f64> =
        edges.windows(2).map(|ends| (ends[1] - ends[0]).to_radians()).collect();
    let mut links: Vec<_> =
        (1..size).map(|i| (i - 1, i, (lon[i] - lon[i - 1]).to_radians().recip())).collect();
    if !grid.is_periodic() || size < 3 {
        return Modes::of_graph(&mass, &links, &[]);
    } else if grid.basis() == Basis::Blocks {
        links.push((size - 1, 0, (lon[0] + 360.0 - lon[size - 1]).to_radians().recip()));
        return Modes::of_graph(&mass, &links, &[]);
    }
    // The last node repeats the first, and has a mode of its own so that the modes stay invertible.
    let last = size - 1;
    (mass[0], links[last - 1].1) = (mass[0] + mass[last], 0);
    let mut ring = Modes::of_graph(&mass[..last], &links, &[]);
    ring.values.push(SEAM * ring.values[last - 1]);
    Modes {
        vectors: DMatrix::from_fn(size, size, |i, k| {
            if k < last { ring.vectors[(i % last, k)] } else { f64::from(i == last) }
        }),
        inverse: DMatrix::from_fn(size, size, |k, i| match k < last {
            true if i < last => ring.inverse[(k, i)],
            true => 0.0,
            false => f64::from(i == last) - f64::from(i == 0),
        }),
        ..ring
    }
}
