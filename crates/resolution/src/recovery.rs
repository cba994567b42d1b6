//! Recovery tests: the times of a known pattern, inverted by the very solver and settings that made the model.

use std::ops::Range;

use anyhow::Result;
use appraisal::{batches, random};
use artifact::{Note, Quantity, Recovery};
use model::{Axis, Grid, InputError};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::cells::{self, axes, box_sums};
use crate::settings::Method;
use crate::study::Study;

/// The side of a checker, unless it is given as a length.
const CHECKER_CELLS: usize = 4;

/// The response to each target alone, and to a lattice of spikes of alternating sign.
pub(crate) fn spikes(study: &mut Study) -> Result<()> {
    let (grid, space) = (cells::grid(study.solved, Method::Spike)?, study.solved.space());
    let (spacing, shape) = (study.settings.spike_spacing, grid.shape());
    let lattice = pattern(study, |column| {
        let indices = grid.indices(space.cell_of(column));
        // The lattice is centred on the grid.
        let is_node = (0..3).all(|axis| indices[axis] % spacing == (shape[axis] - 1) % spacing / 2);
        f64::from(is_node) * sign(indices.map(|index| index / spacing))
    });
    let targets = study.targets.clone();
    let level = noise_level(study);
    let input = |case: usize| match targets.get(case) {
        Some(target) => pattern(study, |column| f64::from(column == target.column)),
        None => lattice.clone(),
    };
    let mut outputs = invert(study, "spikes", targets.len() + 1, input, level)?;
    let recovered = outputs.pop().unwrap_or_default();
    for (target, output) in targets.into_iter().zip(outputs) {
        let height = anomaly(study, target.column);
        let fractions: Vec<f64> = output.iter().map(|value| value / height).collect();
        study.add_kernel("spike_response", "Response to a spike", target, &fractions);
    }
    let label = "Recovery of the spikes";
    add_recovery(study, grid, ("spikes", label), [spacing / 2; 3], [lattice, recovered]);
    Ok(())
}

pub(crate) fn checkerboard(study: &mut Study) -> Result<()> {
    let grid = cells::grid(study.solved, Method::Checkerboard)?;
    let sides =
        study.settings.checker_size.as_ref().map(|size| sides(grid, size.lengths())).transpose()?;
    // The checker that each cell belongs to, along each axis.
    let checkers = Axis::ALL.map(|axis| {
        let edges = grid.edges(axis);
        let of_cell = |index: usize| match sides.map(|sides| sides[axis as usize]) {
            Some(size) if grid.has(axis) => {
                let metric =
                    grid.metric(model::between(grid.centre(0), grid.centre(grid.cells() - 1), 0.5));
                (metric[axis as usize] * (edges[index].midpoint(edges[index + 1]) - edges[0])
                    / size) as usize
            }
            _ => index / CHECKER_CELLS,
        };
        (0..grid.shape()[axis as usize]).map(of_cell).collect::<Vec<_>>()
    });
    let skips = |axis: &Axis| checkers[*axis as usize].windows(2).any(|pair| pair[1] - pair[0] > 1);
    let skipping: Vec<_> = axes(grid).filter(skips).map(Axis::name).collect();
    if skipping.len() == grid.dimensions() {
        return Err(
            InputError::setting("resolution.checker_size", "is smaller than the cells").into()
        );
    } else if !skipping.is_empty() {
        let text =
            format!("Along {}, some checkers are as thick as a cell.", skipping.join(" and "));
        study.note(Note::info(text));
    }
    // Number the checkers anew, so that cells thicker than one still alternate.
    let checkers = checkers.map(|checkers| {
        let runs = checkers.chunk_by(|a, b| a == b).enumerate();
        runs.flat_map(|(number, run)| vec![number; run.len()]).collect::<Vec<_>>()
    });
    let board = pattern(study, |column| {
        let indices = grid.indices(column % grid.cells());
        sign([0, 1, 2].map(|axis| checkers[axis][indices[axis]]))
    });
    let level = noise_level(study);
    let recovered = invert(study, "checkerboard", 1, |_| board.clone(), level)?.concat();
    let reach = checkers.map(|along| (along.len() / (along[along.len() - 1] + 1) / 2).max(1));
    let label = "Recovery of the checkerboard";
    add_recovery(study, grid, ("checkerboard", label), reach, [board, recovered]);
    Ok(())
}

/// A checker's sides along x, y and z, from one length or one for each axis.
fn sides(grid: &Grid, lengths: &[f64]) -> Result<[f64; 3], InputError> {
    match *lengths {
        [side] => Ok([side; 3]),
        [x, y, z] => Ok([x, y, z]),
        [first, second] if grid.dimensions() == 2 => {
            Ok([first, if grid.has(Axis::X) { second } else { first }, second])
        }
        _ => Err(InputError::setting(
            "resolution.checker_size",
            "needs one length, or three on a 3-D grid",
        )),
    }
}

fn sign(indices: [usize; 3]) -> f64 {
    if indices.iter().sum::<usize>() % 2 == 0 { 1.0 } else { -1.0 }
}

/// The change of slowness that raises a cell's velocity by the amplitude, to first order.
fn anomaly(study: &Study, column: usize) -> f64 {
    -study.settings.amplitude / 100.0 * study.solved.problem.reference_slowness[column]
}

/// A model with `fraction(column)` of the anomaly in each cell below the ground.
fn pattern(study: &Study, fraction: impl Fn(usize) -> f64) -> Vec<f64> {
    let space = study.solved.space();
    let mut model = vec![0.0; space.columns()];
    for column in space.slowness_columns().filter(|&column| !space.is_air(column)) {
        // Adding 0 turns -0 into 0.
        model[column] = fraction(column) * anomaly(study, column) + 0.0;
    }
    model
}

fn noise_level(study: &mut Study) -> f64 {
    if study.settings.noise { study.noise_level() } else { 0.0 }
}

/// What the inversion makes of the times of each input, with noise of `level` times σ.
fn invert(
    study: &Study,
    test: &str,
    cases: usize,
    input: impl Fn(usize) -> Vec<f64> + Sync,
    level: f64,
) -> Result<Vec<Vec<f64>>> {
    let solved = study.solved;
    let times = |case: usize| {
        let mut random = random(solved.problem.seed, test, case);
        let (times, sigmas) = (solved.times_of(&input(case)), &solved.problem.observations.sigmas);
        let noise =
            solved.problem.partition().drawn(times.len(), 1, || random.sample(StandardNormal));
        (0..times.len()).map(|row| times[row] + level * sigmas[row] * noise[row]).collect()
    };
    let work = |batch: &Range<usize>| {
        let models = solved.invert_data(&batch.clone().map(times).collect::<Vec<_>>());
        Ok(models.concat())
    };
    solved.progress.start(&format!("recovering the {test}"), cases as u64);
    let mut outputs = Vec::new();
    solved.in_order(&batches(cases, solved.plan.inversion_width()), work, |batch, models| {
        solved.progress.advance(batch.len() as u64);
        outputs.extend(models.chunks(solved.space().columns()).map(Vec::from));
        Ok(())
    })?;
    Ok(outputs)
}

/// Adds a test and its score, `2 Σ input · output / Σ (input² + output²)` over a box about each cell:
/// 1 for a perfect recovery, 0 for none, and below 0 for the wrong sign.
fn add_recovery(
    study: &mut Study,
    grid: &Grid,
    (name, label): (&str, &str),
    reach: [usize; 3],
    [mut input, mut output]: [Vec<f64>; 2],
) {
    let columns = study.solved.space().slowness_columns().end;
    input.truncate(columns);
    output.truncate(columns);
    let sums = |term: fn(f64, f64) -> f64| {
        box_sums(grid, reach, input.iter().zip(&output).map(|(&a, &b)| term(a, b)).collect())
    };
    let (shared, total) = (sums(|a, b| 2.0 * a * b), sums(|a, b| a * a + b * b));
    let scores = shared
        .iter()
        .zip(total)
        .map(|(shared, total)| if total > 0.0 { shared / total } else { 0.0 });
    study.add_field(&format!("{name}_score"), label, Quantity::Ratio, scores);
    study.result.recoveries.push(Recovery { name: name.into(), input, output });
}
