//! The geometry that the methods share: targets, widths and neighbourhoods.

use appraisal::SolvedInversion;
use model::{Axis, Grid, InputError, ModelSpace, Point};

use crate::Method;

/// A point, and the slowness column of one phase that holds it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    pub(crate) point: Point,
    pub(crate) column: usize,
}

/// What widths need to know of a cell.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CellBox {
    /// In a space where distances are true.
    pub(crate) centre: Point,
    pub(crate) volume: f64,
    /// The mean squared distance of its points from its centre.
    inertia: f64,
}

/// The second moment of a kernel's square about a point.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Moment {
    weight: f64,
    sum: f64,
}

impl CellBox {
    pub(crate) fn of(grid: &Grid, cell: usize) -> Self {
        let inertia = model::distance(grid.sides(cell), [0.0; 3]).powi(2) / 12.0;
        Self { centre: grid.embedded(grid.centre(cell)), volume: grid.volume(cell), inertia }
    }
}

impl Moment {
    /// Adds a cell that has this coefficient in the kernel.
    #[inline]
    pub(crate) fn add(&mut self, about: Point, block: &CellBox, coefficient: f64) {
        let [x, y, z] = [0, 1, 2].map(|axis| block.centre[axis] - about[axis]);
        let weight = coefficient * coefficient / block.volume;
        self.weight += weight;
        self.sum += weight * (x * x + y * y + z * z + block.inertia);
    }

    /// The diameter of the uniform disc or ball that has the same moment; NaN for an empty kernel.
    pub(crate) fn width(self, grid: &Grid) -> f64 {
        let dimensions = grid.dimensions() as f64;
        2.0 * (self.sum / self.weight * (dimensions + 2.0) / dimensions).sqrt()
    }
}

/// The width of a kernel about its target, among the cells of the target's phase.
pub(crate) fn width(space: &ModelSpace, target: Target, coefficients: &[f64]) -> Option<f64> {
    let grid = space.grid.as_ref()?;
    let own = &coefficients[space.of_each_phase().nth(space.slot_of(target.column))?];
    let mut moment = Moment::default();
    for (cell, &coefficient) in own.iter().enumerate() {
        moment.add(grid.embedded(target.point), &CellBox::of(grid, cell), coefficient);
    }
    Some(moment.width(grid)).filter(|width| width.is_finite())
}

/// The grid, which `method` cannot do without.
pub(crate) fn grid<'a>(
    solved: &'a SolvedInversion,
    method: Method,
) -> Result<&'a Grid, InputError> {
    solved.space().grid.as_ref().ok_or_else(|| {
        let cause = format!("{} needs a grid, and a bare matrix has none", method.name());
        InputError::setting("resolution.methods", cause)
    })
}

/// The axes along which a grid is divided.
pub(crate) fn axes(grid: &Grid) -> impl Iterator<Item = Axis> {
    Axis::ALL.into_iter().filter(|&axis| grid.has(axis))
}

/// A target for each point and phase. Without points, the covered cell nearest to the middle of the rays.
pub(crate) fn targets(
    solved: &SolvedInversion,
    points: &[Vec<f64>],
) -> Result<Vec<Target>, InputError> {
    let refuse = |cause: String| InputError::setting("resolution.points", cause);
    let space = solved.space();
    let Some(grid) = &space.grid else {
        return match points {
            [] => Ok(Vec::new()),
            _ => Err(refuse("need a grid, and a bare matrix has none".into())),
        };
    };
    let place = |given: &Vec<f64>| {
        let mut point = [0.0; 3];
        match given.len() {
            3 => axes(grid).for_each(|axis| point[axis as usize] = given[axis as usize]),
            2 if grid.dimensions() == 2 => {
                axes(grid).zip(given).for_each(|(axis, &x)| point[axis as usize] = x);
            }
            _ => return Err(refuse(format!("{given:?} needs x, y and z, since the grid is 3-D"))),
        }
        match grid.locate(point) {
            None => Err(refuse(format!("{given:?} lies outside the grid, {}", extent(grid)))),
            Some(cell) if space.is_air(cell) => {
                Err(refuse(format!("{given:?} lies above the ground")))
            }
            Some(cell) => Ok((point, cell)),
        }
    };
    let mut places = points.iter().map(place).collect::<Result<Vec<_>, _>>()?;
    if places.is_empty() {
        places.extend(middle(solved, grid).map(|cell| (grid.centre(cell), cell)));
    }
    let of_phases = |(point, cell): (Point, usize)| {
        let phases = space.of_each_phase();
        phases.map(move |columns| Target { point, column: columns.start + cell })
    };
    Ok(places.into_iter().flat_map(of_phases).collect())
}

fn extent(grid: &Grid) -> String {
    let along = |axis: Axis| {
        let edges = grid.edges(axis);
        format!("{} from {} to {}", axis.name(), edges[0], edges[edges.len() - 1])
    };
    format!("which has {}", axes(grid).map(along).collect::<Vec<_>>().join(", "))
}

fn middle(solved: &SolvedInversion, grid: &Grid) -> Option<usize> {
    let hits = &solved.problem.matrix.info.hits;
    let covered = || (0..grid.cells()).filter(|&cell| solved.is_covered(cell));
    let total: f64 = covered().map(|cell| f64::from(hits[cell])).sum();
    let middle = [0, 1, 2].map(|axis| {
        covered().map(|cell| f64::from(hits[cell]) * grid.centre(cell)[axis]).sum::<f64>() / total
    });
    let distance = |cell: usize| model::distance(grid.centre(cell), middle);
    covered().min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}

/// For each slowness column, the sum of `values` over the box that reaches so many cells along each axis.
pub(crate) fn box_sums(grid: &Grid, reach: [usize; 3], mut values: Vec<f64>) -> Vec<f64> {
    let mut stride = 1;
    for (count, reach) in grid.shape().into_iter().zip(reach) {
        let along = |column: usize| {
            let index = column / stride % count;
            let window = index.saturating_sub(reach)..count.min(index + reach + 1);
            window.map(|other| values[column - index * stride + other * stride]).sum()
        };
        values = (0..values.len()).map(along).collect();
        stride *= count;
    }
    values
}
