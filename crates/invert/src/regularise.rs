//! The prior that the settings ask for.

use anyhow::Result;
use model::statistics::median;
use model::{Block, Dimension, Support};
use prior::{Matern, Prior, TILT_PER_KM, Tikhonov};
use solvers::EntryMap;

use crate::choices::refuse;
use crate::covariance;
use crate::plan::SolverPlan;
use crate::{Lambda, MaternState, PriorKind, Problem, Settings, deviations};

pub(crate) fn build(
    problem: &Problem,
    settings: &Settings,
    plan: &SolverPlan,
    weights: &[f64],
) -> Result<Box<dyn Prior>> {
    let space = problem.space();
    if let Some(MaternState { domain, scales, .. }) = &problem.matern {
        let free = f64::from(!settings.holds_velocities());
        let derivatives =
            Vec::from_iter(problem.reference_slowness.iter().map(|slope| free * slope));
        return Ok(Box::new(Matern::new(domain.clone(), scales, &derivatives)));
    }
    let factor = match &settings.prior {
        Some(PriorKind::Covariance(path)) => Some(covariance::of_model(path, space)?),
        _ => None,
    };
    let mut scales = match &factor {
        Some(factor) => factor.deviations(),
        None => slowness_scales(problem, settings)?,
    };
    let mut fixed = Vec::new();
    if space.columns() > scales.len() {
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
            fixed_dampings(problem, plan, weights).into_iter().zip(&squares[scales.len()..])
        {
            let total = square + damping * damping;
            let scale = if total > 0.0 { (typical / total).sqrt() } else { 0.0 };
            scales.push(scale);
            fixed.push(damping * scale);
        }
    }
    if let Some(factor) = factor {
        return Ok(Box::new(prior::Covariance::new(factor, scales, fixed)));
    }
    let factors = [plan.damping, plan.smoothing, plan.vertical];
    Ok(Box::new(Tikhonov::new(space, scales, fixed, factors)))
}

/// The squared norm of each column of `A` with these weights on its rows.
pub(crate) fn column_squares(problem: &Problem, weights: &[f64]) -> Vec<f64> {
    let mut squares = vec![0.0; problem.matrix.a.columns()];
    let weight_squares: Vec<f64> = weights.iter().map(|weight| weight * weight).collect();
    problem.matrix.a.mapped_adjoint(EntryMap::Square, &weight_squares, &mut squares);
    squares
}

/// The damping of each unknown of an event or a station. A shift costs as much as a pick of the median
/// weight, times the setting, that is off by the shift's travel time.
fn fixed_dampings(problem: &Problem, plan: &SolverPlan, weights: &[f64]) -> Vec<f64> {
    let space = problem.space();
    let weight = problem.partition().median(weights.iter().copied().filter(|&weight| weight > 0.0));
    let ground = (0..space.cells).filter(|&cell| !space.is_air(cell));
    let slowness = median(ground.map(|cell| problem.reference_slowness[cell])).unwrap_or(0.0);
    let others = space.blocks().iter().filter(|block| !matches!(block.support, Support::Volume(_)));
    let of_block = |block: &Block| {
        let is_of_events =
            matches!(block.support, Support::Events(_)) || block.id == model::BlockId::BlastTimes;
        let setting = if is_of_events { plan.hypocentre_damping } else { plan.station_damping };
        let of_place = block.id.components().iter().map(|(_, dimension)| match dimension {
            Dimension::Length => slowness,
            Dimension::Time | Dimension::Ratio => 1.0,
            Dimension::Slowness => slowness / TILT_PER_KM,
        });
        Vec::from_iter(of_place.map(|time| time * weight * setting)).repeat(block.support.places())
    };
    others.flat_map(of_block).collect()
}

fn slowness_scales(problem: &Problem, settings: &Settings) -> Result<Vec<f64>> {
    let (space, ray_length) = (problem.space(), &problem.matrix.info.ray_length);
    let columns = space.slowness_columns().len();
    let mut scales = match settings.prior.as_ref().unwrap_or(&PriorKind::None) {
        PriorKind::None | PriorKind::Covariance(_) => vec![1.0; columns],
        PriorKind::Relative => problem.reference_slowness.to_vec(),
        PriorKind::Coverage => {
            let phases = space.of_each_phase();
            phases.flat_map(|columns| prior::from_coverage(&ray_length[columns])).collect()
        }
        PriorKind::Matern => {
            refuse("prior", "\"matern\" needs rays, and its scales come from the passes")?
        }
        PriorKind::File(path) => deviations::read(path, space)?,
    };
    if let Some(grid) = space.grid.as_ref().filter(|_| settings.cell_volumes) {
        // Nolet (1985), eq. 4, relative to the mean volume so that λ keeps its meaning on an even grid.
        let volumes: Vec<f64> = (0..grid.cells()).map(|cell| grid.volume(cell)).collect();
        let mean = volumes.iter().sum::<f64>() / volumes.len() as f64;
        scales.iter_mut().zip(volumes.iter().cycle()).for_each(|(s, v)| *s *= (mean / v).sqrt());
    }
    (0..columns).filter(|&j| space.is_air(j)).for_each(|j| scales[j] = 0.0);
    Ok(scales)
}
