//! Rays and cells along Morton's curve, so that a pass over the matrix finds in the processor's
//! cache what the rays before have used.

use artifact::Geometry;
use model::{Axis, Grid, ModelSpace, Point};
use rayon::prelude::*;
use solvers::Permutation;

/// The bits of a cell's index that count. Six such indices, a phase and a row fill a `u128`.
const BITS: u32 = 15;

/// The rows by phase, and then along the curve through the six indices of both ends.
pub(crate) fn row_order(geometry: &Geometry, grid: &Grid) -> Vec<u32> {
    let curve = Curve::new(grid, 6);
    let chart = model::Chart::of_grid(geometry.frame, grid);
    let on_axes = |point: Point| chart.map_or(point, |chart| chart.on_axes(point));
    let keys = |points: &[Point]| -> Vec<u128> {
        points
            .par_iter()
            .with_min_len(1024)
            .map(|&point| curve.key(nearest_cell(grid, on_axes(point))))
            .collect()
    };
    let (events, stations) = (keys(&geometry.events), keys(&geometry.stations));
    sorted(geometry.pairs.len(), |row| {
        let pair = geometry.pairs[row];
        let ends = stations[pair.station as usize] << 3 | events[pair.event as usize];
        (pair.phase as u128) << (6 * BITS) | ends
    })
}

/// The cells of each phase along the curve, and then the other unknowns as they are.
pub(crate) fn column_order(space: &ModelSpace) -> Permutation {
    let Some(grid) = &space.grid else { return Permutation::identity(space.columns()) };
    let curve = Curve::new(grid, 3);
    let cells = sorted(space.cells, |cell| curve.key(grid.indices(cell)));
    let firsts = space.slowness_columns().step_by(space.cells);
    let slowness = firsts.flat_map(|first| cells.iter().map(move |cell| first as u32 + cell));
    let others = space.slowness_columns().end as u32..space.columns() as u32;
    Permutation::new(slowness.chain(others).collect()).expect("each column is taken once")
}

/// The numbers `0..count` by their keys, which must leave the top 32 bits free. Ties keep their order.
fn sorted(count: usize, key: impl Fn(usize) -> u128 + Sync) -> Vec<u32> {
    let numbers = (0..count).into_par_iter().with_min_len(4096);
    let mut keyed: Vec<u128> = numbers.map(|number| key(number) << 32 | number as u128).collect();
    keyed.par_sort_unstable();
    keyed.iter().map(|&keyed| keyed as u32).collect()
}

fn nearest_cell(grid: &Grid, point: Point) -> [usize; 3] {
    Axis::ALL.map(|axis| match grid.edges(axis) {
        [_, inner @ .., _] => inner.partition_point(|&edge| edge <= point[axis as usize]),
        _ => 0,
    })
}

/// For each index along an axis, its bits set `stride` apart.
struct Curve(Vec<u128>);

impl Curve {
    fn new(grid: &Grid, stride: u32) -> Self {
        let longest = grid.shape().into_iter().fold(1, usize::max);
        let dropped = (longest.ilog2() + 1).saturating_sub(BITS);
        let spread = |index: usize| {
            (0..BITS).map(|bit| ((index >> dropped >> bit & 1) as u128) << (stride * bit)).sum()
        };
        Self((0..longest).map(spread).collect())
    }

    fn key(&self, [i, j, k]: [usize; 3]) -> u128 {
        self.0[i] | self.0[j] << 1 | self.0[k] << 2
    }
}
