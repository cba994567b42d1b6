//! Tikhonov regularisation: a diagonal `P`, damping and a Laplacian.

use model::{Earth, Grid, ModelSpace};
use solvers::{Penalty, Roughness};

use crate::operator::Prior;

/// With scales from coverage, every cell counts as having this fraction of the mean ray length more.
const COVERAGE_FLOOR: f64 = 0.1;

/// Damping and smoothing of the cells, which λ multiplies, and a fixed damping of the other unknowns.
pub struct Tikhonov {
    scales: Vec<f64>,
    penalty: Penalty,
}

impl Tikhonov {
    /// `scales` holds the diagonal of `P`, and `fixed` the damping of each unknown after the cells.
    /// `vertical` weighs the second difference in depth.
    pub fn new(
        space: &ModelSpace,
        scales: Vec<f64>,
        fixed: Vec<f64>,
        [damping, smoothing, vertical]: [f64; 3],
    ) -> Self {
        let cells = &scales[space.slowness_columns()];
        let roughness = roughness(space, vertical, cells);
        let penalty = Penalty::new(vec![damping; cells.len()], fixed, smoothing, roughness);
        Self { scales, penalty }
    }
}

impl Prior for Tikhonov {
    fn colour(&self, x: &[f64]) -> Vec<f64> {
        // Adding 0 turns -0 into 0.
        x.iter().zip(&self.scales).map(|(x, scale)| x * scale + 0.0).collect()
    }

    fn whiten(&self, model: &[f64]) -> Vec<f64> {
        let whiten = |(m, &scale): (&f64, &f64)| if scale > 0.0 { m / scale } else { 0.0 };
        model.iter().zip(&self.scales).map(whiten).collect()
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn penalty(&self) -> &Penalty {
        &self.penalty
    }
}

/// Deviations that are 1 at the mean ray length of the cells that have any.
pub fn from_coverage(lengths: &[f64]) -> impl Iterator<Item = f64> {
    let covered = lengths.iter().filter(|&&length| length > 0.0).count();
    let mean = if covered > 0 { lengths.iter().sum::<f64>() / covered as f64 } else { 1.0 };
    lengths.iter().map(move |l| ((l / mean + COVERAGE_FLOOR) / (1.0 + COVERAGE_FLOOR)).sqrt())
}

/// The second differences within each phase. A cell that is held at 0 is an edge like the grid's.
fn roughness(space: &ModelSpace, vertical: f64, scales: &[f64]) -> Roughness {
    let mut roughness = Roughness::new(space.columns());
    let Some(grid) = &space.grid else { return roughness };
    let free = |j: usize| scales.get(j).is_some_and(|&scale| scale > 0.0);
    let mut stride = 1;
    for (axis, (count, weight)) in grid.shape().into_iter().zip([1.0, 1.0, vertical]).enumerate() {
        if weight > 0.0 && count > 1 {
            let linked = |j: usize| j / stride % count + 1 < count && free(j) && free(j + stride);
            let strength =
                |j: usize| if linked(j) { conductance(grid, axis, j % space.cells) } else { 0.0 };
            roughness = roughness.with_links(stride, weight, strength);
        }
        stride *= count;
    }
    let nx = grid.shape()[0];
    if grid.is_periodic() && nx > 2 {
        let closes = |j: usize| j.is_multiple_of(nx) && free(j) && free(j + nx - 1);
        roughness = roughness.with_links(nx - 1, 1.0, |j| {
            if closes(j) { conductance(grid, 0, j % space.cells) } else { 0.0 }
        });
    }
    roughness
}

/// On the globe, the true width of the face from a cell to the next over their true distance. Cells
/// narrow towards the poles, and this keeps the Laplacian alike in all directions.
fn conductance(grid: &Grid, axis: usize, cell: usize) -> f32 {
    /// Slivers at a pole would make the problem stiff, and change nothing else.
    const MAX_CONDUCTANCE: f64 = 20.0;
    if grid.earth() != Earth::Globe || axis == 2 {
        return 1.0;
    }
    let ([east, north, _], [low, high]) = (grid.sides(cell), grid.corners(cell));
    let face = grid.metric([high[0], high[1], low[2]])[0] * (high[0] - low[0]);
    [north / east, face / north][axis].min(MAX_CONDUCTANCE) as f32
}
