//! What is believed of the unknowns before the data speak: their scales `P` and the penalty `L`.

use anyhow::Result;
use artifact::Layout;
use solvers::{EntryMap, Penalty, Roughness};

use crate::plan::Plan;
use crate::{Lambda, Prior, Problem, Settings, deviations};

/// With a prior from coverage, every cell counts as having this share of the mean ray length more.
const COVERAGE_FLOOR: f64 = 0.1;

/// The diagonal of `P` in `m = P x`, and the penalty on `x`.
pub(crate) fn build(
    problem: &Problem,
    settings: &Settings,
    plan: &Plan,
    weights: &[f64],
) -> Result<(Vec<f64>, Penalty)> {
    let layout = &problem.matrix.info.layout;
    let mut scales = slowness_scales(problem, settings)?;
    let damping = vec![plan.damping; scales.len()];
    let roughness = roughness(layout, plan.vertical, &scales);
    let mut fixed = Vec::new();
    if layout.columns() > scales.len() {
        // Hypocentres and delays have other units than slowness. Their columns are scaled to the
        // norm of a well-covered cell's, which speeds the solver and leaves the minimiser as it is.
        let squares = column_squares(problem, weights);
        let cells = scales.iter().zip(&squares).map(|(scale, square)| scale * scale * square);
        let typical = cells.clone().map(|square| square * square).sum::<f64>() / cells.sum::<f64>();
        let typical = if typical > 0.0 { typical } else { 1.0 };
        // A λ that freezes the cells would otherwise hide these columns from the stopping test.
        let lambda = if let Lambda::Fixed(lambda) = plan.lambda { lambda } else { 0.0 };
        let typical = typical.max((lambda * plan.damping.max(plan.smoothing)).powi(2));
        for (damping, square) in
            fixed_dampings(problem, plan, weights).zip(&squares[scales.len()..])
        {
            let total = square + damping * damping;
            let scale = if total > 0.0 { (typical / total).sqrt() } else { 0.0 };
            scales.push(scale);
            fixed.push(damping * scale);
        }
    }
    Ok((scales, Penalty::new(damping, fixed, plan.smoothing, roughness)))
}

/// The squared norm of each column of `A` with these weights on its rows.
pub(crate) fn column_squares(problem: &Problem, weights: &[f64]) -> Vec<f64> {
    let mut squares = vec![0.0; problem.matrix.a.columns()];
    let weight_squares: Vec<f64> = weights.iter().map(|weight| weight * weight).collect();
    problem.matrix.a.mapped_adjoint(EntryMap::Square, &weight_squares, &mut squares);
    squares
}

/// The damping of each hypocentre and station column. A shift costs as much as a pick of the median
/// weight, times the setting, that is off by the shift's travel time.
fn fixed_dampings(problem: &Problem, plan: &Plan, weights: &[f64]) -> impl Iterator<Item = f64> {
    let layout = &problem.matrix.info.layout;
    let weight = median(weights.iter().copied().filter(|&weight| weight > 0.0));
    let ground = (0..layout.cells).filter(|&cell| !layout.is_air(cell));
    let slowness = median(ground.map(|cell| problem.reference_slowness[cell]));
    let event = [slowness, slowness, slowness, 1.0].map(|s| s * weight * plan.hypocentre_damping);
    let events = event.into_iter().cycle().take(layout.event_columns().len());
    events.chain(std::iter::repeat_n(weight * plan.station_damping, layout.station_columns().len()))
}

/// The upper median, or 0 of nothing.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

fn slowness_scales(problem: &Problem, settings: &Settings) -> Result<Vec<f64>> {
    let info = &problem.matrix.info;
    let columns = info.layout.slowness_columns().len();
    let mut scales = match settings.prior.as_ref().unwrap_or(&Prior::None) {
        Prior::None => vec![1.0; columns],
        Prior::Relative => problem.reference_slowness.to_vec(),
        Prior::Coverage => info.ray_length.chunks(info.layout.cells).flat_map(coverage).collect(),
        Prior::File(path) => deviations::read(path, &info.layout)?,
    };
    if let Some(grid) = info.layout.grid.as_ref().filter(|_| settings.cell_volumes) {
        // Nolet's (4), relative to the mean volume so that λ keeps its meaning on an even grid.
        let volumes: Vec<f64> = (0..grid.cells()).map(|cell| grid.volume(cell)).collect();
        let mean = volumes.iter().sum::<f64>() / volumes.len() as f64;
        scales.iter_mut().zip(volumes.iter().cycle()).for_each(|(s, v)| *s *= (mean / v).sqrt());
    }
    (0..columns).filter(|&j| info.layout.is_air(j)).for_each(|j| scales[j] = 0.0);
    Ok(scales)
}

/// Deviations that are 1 at the mean ray length of the cells that have any.
fn coverage(lengths: &[f64]) -> impl Iterator<Item = f64> {
    let covered = lengths.iter().filter(|&&length| length > 0.0).count();
    let mean = if covered > 0 { lengths.iter().sum::<f64>() / covered as f64 } else { 1.0 };
    lengths.iter().map(move |l| ((l / mean + COVERAGE_FLOOR) / (1.0 + COVERAGE_FLOOR)).sqrt())
}

/// The second differences within each phase. A cell that is held at 0 is an edge like the grid's.
fn roughness(layout: &Layout, vertical: f64, scales: &[f64]) -> Roughness {
    let mut roughness = Roughness::new(layout.columns());
    let Some(grid) = &layout.grid else { return roughness };
    let free = |j: usize| scales.get(j).is_some_and(|&scale| scale > 0.0);
    let mut stride = 1;
    for (count, weight) in grid.shape().into_iter().zip([1.0, 1.0, vertical]) {
        if weight > 0.0 && count > 1 {
            let linked = |j: usize| j / stride % count + 1 < count && free(j) && free(j + stride);
            roughness = roughness.with_axis(stride, weight, linked);
        }
        stride *= count;
    }
    roughness
}
