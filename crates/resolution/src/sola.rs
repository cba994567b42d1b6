//! Subtractive optimally localised averages, for all covered cells from one inverse.
//!
//! An average `bᵀd` has the coefficients `a = P⁻¹ Bᵀ b`. With volumes `V` and a target `T` that is uniform
//! in a ball, `b` minimises `Σ (a - T)²/V + η² |b|²` under `Σ a = 1`. That makes `b = B y`, with
//! `(BᵀB + η² P² V) y = P (T + μ V)` and `a = T + μ V - η² V P y`, for the μ that meets the condition.
//! Hypocentres and station terms keep their damping, and so act as further noise.

use anyhow::Result;
use appraisal::{Inverse, SolvedInversion};
use artifact::Quantity;
use model::statistics::median;
use model::{Grid, InputError, Point};
use rayon::prelude::*;
use solvers::dot;

use crate::cells::{self, CellBox, Moment, Target};
use crate::settings::Method;
use crate::study::Study;

/// The target's radius, in sides of its cell: it then holds the cell's nearest neighbours.
const RADIUS: f64 = 1.5;

/// A covered cell. These are the first of the packed columns.
struct Cell {
    phase: usize,
    prior: f64,
    block: CellBox,
}

struct Averager<'a> {
    grid: &'a Grid,
    inverse: &'a Inverse<'a>,
    cells: Vec<Cell>,
    eta_squared: f64,
    radius: Option<f64>,
    /// For each phase, the part of `y` that μ multiplies, and the sum of the coefficients that it gives.
    uniform: Vec<(Vec<f64>, f64)>,
    /// `Bᵀ d`, packed.
    back_projection: Vec<f64>,
}

struct Average {
    /// One for each covered cell.
    coefficients: Vec<f64>,
    value: f64,
    deviation: f64,
    width: f64,
}

pub(crate) fn check(solved: &SolvedInversion) -> Result<(), InputError> {
    cells::grid(solved, Method::Sola)?;
    solved.plan.no_room_for_inverse().map_or(Ok(()), |why| {
        let cause = format!("sola cannot run: {why}; backus-gilbert gives averages at points");
        Err(InputError::setting("resolution.methods", cause))
    })
}

pub(crate) fn run(study: &mut Study) -> Result<()> {
    let solved = study.solved;
    let (grid, normal, space) =
        (cells::grid(solved, Method::Sola)?, &solved.normal, solved.space());
    let covered: Vec<usize> = space.slowness_columns().filter(|&j| solved.is_covered(j)).collect();
    let metric = |j: usize| normal.prior[j].powi(2) * grid.volume(space.cell_of(j));
    let typical = median(covered.iter().map(|&j| normal.coverage[j] / metric(j)));
    let eta_squared = study.settings.sola_trade_off.powi(2) * typical.unwrap_or(1.0);
    let others =
        (space.slowness_columns().end..space.columns()).map(|j| (j, j, normal.stiffness[j]));
    let penalty: Vec<_> =
        covered.iter().map(|&j| (j, j, eta_squared * metric(j))).chain(others).collect();
    let inverse = Inverse::with_penalty(normal, &penalty, solved.progress)?;
    let cell = |&j: &usize| Cell {
        phase: space.slot_of(j),
        prior: normal.prior[j],
        block: CellBox::of(grid, space.cell_of(j)),
    };
    let mut averager = Averager {
        grid,
        inverse: &inverse,
        cells: covered.iter().map(cell).collect(),
        eta_squared,
        radius: study.settings.sola_radius,
        uniform: Vec::new(),
        back_projection: inverse.pack(&normal.backward(normal.data)),
    };
    averager.uniform = (0..space.phases.len()).map(|phase| averager.uniform_part(phase)).collect();

    let level = study.noise_level();
    solved.progress.start("averaging about each cell", covered.len() as u64);
    let of_cell = |cell: &Cell| {
        let average = averager.about(cell.block.centre, cell.phase, cell.block.volume);
        solved.progress.advance(1);
        [average.value, level * average.deviation, average.width]
    };
    let mut results: Vec<[f64; 3]> = averager.cells.par_iter().map(of_cell).collect();
    results.resize(inverse.columns.len(), [f64::NAN; 3]);
    let results = inverse.unpack(&results, [f64::NAN; 3]);
    let fields = [
        ("sola_ds", "Unbiased average of the slowness change", Quantity::Slowness),
        ("sola_error", "Standard error of the unbiased average", Quantity::SlownessError),
        ("sola_width", "Width of the unbiased average", Quantity::Length),
    ];
    for (k, (name, label, quantity)) in fields.into_iter().enumerate() {
        study.add_field(name, label, quantity, results.iter().map(|result| result[k]));
    }
    for target in study.targets.clone() {
        let Target { point, column } = target;
        let volume = grid.volume(space.cell_of(column));
        let mut average = averager.about(grid.embedded(point), space.slot_of(column), volume);
        average.coefficients.resize(inverse.columns.len(), 0.0);
        let coefficients = inverse.unpack(&average.coefficients, 0.0);
        let kernel = study.add_kernel("sola_kernel", "SOLA kernel", target, &coefficients);
        (kernel.average, kernel.deviation) = (Some(average.value), Some(level * average.deviation));
    }
    Ok(())
}

impl Averager<'_> {
    fn of_phase(&self, phase: usize) -> impl Iterator<Item = (usize, &Cell)> {
        self.cells.iter().enumerate().filter(move |(_, cell)| cell.phase == phase)
    }

    fn uniform_part(&self, phase: usize) -> (Vec<f64>, f64) {
        let mut g = vec![0.0; self.inverse.columns.len()];
        self.of_phase(phase).for_each(|(j, cell)| g[j] = cell.prior * cell.block.volume);
        let y = self.inverse.matrix.times(&g);
        let volume: f64 = self.of_phase(phase).map(|(_, cell)| cell.block.volume).sum();
        let sum = volume - self.eta_squared * dot(&g, &y);
        (y, sum)
    }

    /// The coefficients of the target: the covered cells within the radius, or else the nearest, by volume.
    fn target(&self, point: Point, phase: usize, volume: f64) -> Vec<(usize, f64)> {
        let side = volume.powf((self.grid.dimensions() as f64).recip());
        let distances: Vec<(usize, f64)> = self
            .of_phase(phase)
            .map(|(j, cell)| (j, model::distance(cell.block.centre, point)))
            .collect();
        let nearest = distances.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min);
        let radius = self.radius.unwrap_or(RADIUS * side).max(nearest) * (1.0 + 1e-9);
        let inside = || distances.iter().filter(|entry| entry.1 <= radius).map(|entry| entry.0);
        let total: f64 = inside().map(|j| self.cells[j].block.volume).sum();
        inside().map(|j| (j, self.cells[j].block.volume / total)).collect()
    }

    /// The average about a point, which lies in a cell of this volume.
    fn about(&self, point: Point, phase: usize, volume: f64) -> Average {
        let target = self.target(point, phase, volume);
        let g: Vec<_> =
            target.iter().map(|&(j, coefficient)| (j, self.cells[j].prior * coefficient)).collect();
        let (uniform, uniform_sum) = &self.uniform[phase];
        let mu =
            self.eta_squared * g.iter().map(|&(j, g)| g * uniform[j]).sum::<f64>() / uniform_sum;
        let mut y = self.inverse.matrix.times_sparse(&g);
        y.iter_mut().zip(uniform).for_each(|(y, uniform)| *y += mu * uniform);
        let coefficient = |(cell, y): (&Cell, &f64)| {
            cell.block.volume
                * (mu * f64::from(cell.phase == phase) - self.eta_squared * cell.prior * y)
        };
        let mut coefficients: Vec<f64> = self.cells.iter().zip(&y).map(coefficient).collect();
        target.iter().for_each(|&(j, coefficient)| coefficients[j] += coefficient);
        let mut moment = Moment::default();
        self.of_phase(phase).for_each(|(j, cell)| moment.add(point, &cell.block, coefficients[j]));
        let variance: f64 =
            (0..coefficients.len()).map(|j| y[j] * self.cells[j].prior * coefficients[j]).sum();
        let (value, width) = (dot(&y, &self.back_projection), moment.width(self.grid));
        Average { coefficients, value, deviation: variance.max(0.0).sqrt(), width }
    }
}
