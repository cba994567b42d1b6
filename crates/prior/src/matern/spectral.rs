//! The eigenfunctions of the Laplacian on a rectilinear grid, and the transform to and from them.

use std::collections::BTreeMap;

use dense::{Operand, multiply};
use model::{Axis, Earth, Grid, ModelSpace, Surface};
use rayon::prelude::*;

use super::axis::Modes;

/// Columns whose ground agrees to this fraction of the spacing there have the same modes.
const GROUND_STEPS: f64 = 4.0;

/// `Φ = Z (V_y ⊗ V_x)`, where `Z` holds the vertical modes of each column. Under topography those
/// begin at the ground, so that a smooth field follows it.
pub(super) struct Spectral {
    shape: [usize; 3],
    along_x: Modes,
    /// One list of modes, or on the globe one for each mode along x.
    along_y: Vec<Modes>,
    down: Vec<Modes>,
    /// The columns that have each of those.
    columns: Vec<Vec<usize>>,
    /// The place in `down` of the column with the most nodes, whose wavenumbers stand for all.
    finest: usize,
}

/// What is applied.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    /// `Φ`
    Synthesis,
    /// `Φᵀ`
    Adjoint,
    /// `Φ⁻¹`
    Analysis,
    /// `Φ` with each entry squared, which turns the variances of modes into those of cells.
    Squared,
}

impl Spectral {
    pub(super) fn new(grid: &Grid, space: &ModelSpace, surface: Option<&Surface>) -> Self {
        let shape @ [nx, ny, nz] = grid.shape();
        let [x, y, z] = [(Axis::X, nx, 1), (Axis::Y, ny, nx), (Axis::Z, nz, nx * ny)].map(
            |(axis, count, stride)| -> Vec<f64> {
                (0..count).map(|i| grid.centre(i * stride)[axis as usize]).collect()
            },
        );
        // A column is known by its first node that is no air, and by the ground below that.
        let kind = |column: usize| {
            let first = (0..nz).find(|k| !space.is_air(column + k * nx * ny)).unwrap_or(nz - 1);
            let (Some(surface), Some(next)) = (surface, z.get(first + 1)) else {
                return (first, 0);
            };
            let ground = surface.depth_at(x[column % nx], y[column / nx]);
            (first, (GROUND_STEPS * (ground - z[first]) / (next - z[first])).round() as u32)
        };
        let mut of_kind = BTreeMap::<_, Vec<usize>>::new();
        (0..nx * ny).for_each(|column| of_kind.entry(kind(column)).or_default().push(column));
        let (kinds, columns): (Vec<_>, Vec<_>) = of_kind.into_iter().unzip();
        let top = |&(first, steps): &(usize, u32)| {
            let step = z.get(first + 1).map_or(0.0, |next| next - z[first]);
            z[first] + step * f64::from(steps) / GROUND_STEPS
        };
        // All columns span one depth below their ground, so that a mode has one wavelength in all.
        let depth = z[nz - 1] - kinds.iter().map(top).fold(z[0], f64::max);
        let depth = depth.max(0.25 * (z[nz - 1] - z[0]));
        let modes = |kind: &(usize, u32)| Modes::within(&z, kind.0, [top(kind), top(kind) + depth]);
        let down: Vec<Modes> = kinds.par_iter().map(modes).collect();
        let finest = (0..down.len()).max_by_key(|&place| down[place].count).unwrap_or(0);
        let (along_x, along_y) = match grid.earth() {
            Earth::Globe => super::globe::modes(grid, [&x, &y]),
            _ => (Modes::new(&x), vec![Modes::new(&y)]),
        };
        Self { shape, along_x, along_y, down, columns, finest }
    }

    pub(super) fn modes(&self) -> [&Modes; 3] {
        [&self.along_x, &self.along_y[0], &self.down[self.finest]]
    }

    /// The modes along y that go with one along x.
    pub(super) fn along_y(&self, mode: usize) -> &Modes {
        self.along_y.get(mode).unwrap_or(&self.along_y[0])
    }

    /// Transforms a value for each mode or cell, with x fastest, in place.
    pub(super) fn apply(&self, direction: Direction, values: &mut [f64]) {
        let [nx, ny, nz] = self.shape;
        let mut work = vec![0.0; values.len()];
        let with = |modes: &Modes, apply: &mut dyn FnMut(Operand)| match direction {
            Direction::Synthesis => apply(Operand::of(&modes.vectors)),
            Direction::Adjoint => apply(Operand::of(&modes.vectors).transposed()),
            Direction::Analysis => apply(Operand::of(&modes.inverse)),
            Direction::Squared => apply(Operand::of(&modes.vectors.map(|v| v * v))),
        };
        let meridians = |values: &mut [f64], work: &mut [f64]| {
            let (from, to) = work[..2 * ny * nz].split_at_mut(ny * nz);
            for (i, modes) in self.along_y.iter().enumerate() {
                from.iter_mut()
                    .zip(values[i..].iter().step_by(nx))
                    .for_each(|(to, from)| *to = *from);
                with(modes, &mut |v| multiply(to, v, Operand::of_columns(from, ny)));
                values[i..].iter_mut().step_by(nx).zip(&*to).for_each(|(to, from)| *to = *from);
            }
        };
        let synthesises = matches!(direction, Direction::Synthesis | Direction::Squared);
        let across = |values: &mut [f64], work: &mut [f64]| {
            let is_globe = self.along_y.len() > 1;
            if is_globe && synthesises {
                meridians(values, work);
            }
            with(&self.along_x, &mut |v| multiply(work, v, Operand::of_columns(values, nx)));
            if is_globe || ny == 1 {
                values.copy_from_slice(work);
                return if is_globe && !synthesises {
                    meridians(values, work)
                };
            }
            with(&self.along_y[0], &mut |v| {
                for (out, layer) in values.chunks_mut(nx * ny).zip(work.chunks(nx * ny)) {
                    multiply(out, Operand::of_columns(layer, nx), v.transposed());
                }
            });
        };
        let down = |values: &mut [f64], work: &mut [f64]| {
            if let [modes] = &self.down[..] {
                with(modes, &mut |v| {
                    multiply(work, Operand::of_columns(values, nx * ny), v.transposed())
                });
                return values.copy_from_slice(work);
            }
            // Columns with the same modes are gathered, since one product is quicker than many small ones.
            let mut gathered = Vec::with_capacity(values.len());
            for (modes, columns) in self.down.iter().zip(&self.columns) {
                gathered.clear();
                values
                    .chunks(nx * ny)
                    .for_each(|layer| gathered.extend(columns.iter().map(|&i| layer[i])));
                with(modes, &mut |v| {
                    multiply(work, Operand::of_columns(&gathered, columns.len()), v.transposed())
                });
                for (layer, found) in values.chunks_mut(nx * ny).zip(work.chunks(columns.len())) {
                    columns.iter().zip(found).for_each(|(&i, &value)| layer[i] = value);
                }
            }
        };
        if synthesises {
            across(values, &mut work);
            down(values, &mut work);
        } else {
            down(values, &mut work);
            across(values, &mut work);
        }
    }
}
