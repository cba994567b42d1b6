//! Tests the candidates of one solved problem, and those that earlier rounds have freed.

use anyhow::Result;
use artifact::{Fault, Scales, Solution, SurveySizes};
use model::statistics::range;
use model::{BlockId, Defect, Dimension, Progress};
use nalgebra::{DMatrix, DVector};
use solvers::{BLOCK, Limits, Operator, dot, interleave, lanes};

use super::candidates::{Candidate, candidates};
use super::choice::{Tested, choose};
use crate::choices::Solver;
use crate::fit::padded;
use crate::inversion::{Inversion, residuals, weighed};
use crate::least_squares::{LeastSquares, WeightedData};
use crate::problem::Problem;
use crate::regularise::column_squares;
use crate::settings::Settings;

/// A candidate is tested if its squared scores exceed their number by this.
const MIN_EXCESS: f64 = 9.0;
/// The most columns of one test: of new candidates, and of all.
const MAX_COLUMNS: [usize; 2] = [2 * BLOCK, 3 * BLOCK];
/// A fault that the data no longer call for keeps this fraction of its errors as its deviation.
/// With none, the passes could not take it back step by step.
const REMNANT: f64 = 0.3;

/// The faults after `solution`, which solves `problem` under the prior `scales`. On the ground, a
/// sensor's height follows from its place.
pub(crate) fn search(
    (problem, settings): (&Problem, &Settings),
    (scales, solution): (&Scales, &Solution),
    (sizes, is_on_ground): (&SurveySizes, bool),
    progress: &dyn Progress,
) -> Result<Vec<Fault>> {
    let inversion = Inversion::restore(problem, settings, solution)?;
    let b = inversion.final_matrix();
    let misfit = weighed(&b, &problem.observations.residuals(&solution.predicted));
    let (mut pull, mut scores) = (misfit.clone(), vec![0.0; b.columns()]);
    b.weigh_adjoint(1, &mut pull);
    problem.matrix.a.adjoint(1, &pull, &mut scores);
    let squares = column_squares(problem, &inversion.data_map.weights);
    let all = candidates(problem.space(), [&scores, &squares], is_on_ground);
    let chosen = worth_a_test(all, &scales.faults);
    if chosen.is_empty() {
        return Ok(scales.faults.clone());
    }

    // The test is against a prior in which none of them is free.
    let is_tested = |fault: &Fault| chosen.iter().any(|candidate| is_same(candidate, fault));
    let (retested, mut faults): (Vec<_>, Vec<_>) =
        scales.faults.iter().cloned().partition(is_tested);
    let sound = problem.with_scales(Scales { faults: faults.clone(), ..scales.clone() });
    let inversion = Inversion::restore(&sound, settings, solution)?.preconditioned(progress);
    let mut model = solution.model.clone();
    retested.iter().flat_map(|fault| &fault.columns).for_each(|&j| model[j] = 0.0);
    let x = inversion.prior.whiten(&model);
    let columns = Vec::from_iter(chosen.iter().flat_map(|candidate| candidate.columns.clone()));
    let left = unexplained(&inversion, &columns, progress);
    // These products are right to the square of the solver's errors.
    let product = |(r, y): &(Vec<f64>, Vec<f64>), other: [&[f64]; 2]| {
        problem.partition().dot(r, other[0]) + dot(y, other[1])
    };
    let mut information = DMatrix::from_fn(left.len(), left.len(), |i, k| {
        if i >= k { product(&left[i], [&left[k].0, &left[k].1]) } else { 0.0 }
    });
    information.fill_upper_triangle_with_lower_triangle();
    let taken = columns.iter().map(|&j| solution.model[j] - model[j]);
    let scores =
        DVector::from_iterator(left.len(), left.iter().map(|own| product(own, [&misfit, &x])))
            + &information * DVector::from_iterator(left.len(), taken);

    let mut next = 0;
    let tested = Vec::from_iter(chosen.iter().map(|candidate| {
        let columns = next..next + candidate.columns.len();
        next = columns.end;
        let ratios = columns.clone().zip(&candidate.usual_variances);
        let ratios = ratios.map(|(k, usual)| usual / information[(k, k)].max(f64::MIN_POSITIVE));
        Tested {
            unit: match candidate.block.components()[0].1 {
                Dimension::Length => sizes.length,
                Dimension::Time => sizes.time,
                Dimension::Slowness | Dimension::Ratio => 1.0,
            },
            prior_odds: candidate.prior_odds,
            max_deviation: match candidate.block {
                // An early time zero trades with a slow skin of the ground, which the most probable
                // model always favours, since it gives delays cheaply. So it is only as early as the
                // nearest picks prove.
                BlockId::Defect(Defect::TimeZero) if is_on_ground => {
                    [f64::INFINITY, (-sizes.intercept / 3.0).max(0.0)]
                }
                _ => [f64::INFINITY; 2],
            },
            overdispersion: (ratios.sum::<f64>() / columns.len() as f64).max(1.0),
            columns,
        }
    }));
    for (candidate, verdict) in chosen.into_iter().zip(choose(&tested, scores, information)) {
        let was_free = retested.iter().any(|fault| is_same(&candidate, fault));
        let Candidate { block, place, columns, .. } = candidate;
        let (log_odds, errors) = (verdict.log_odds, verdict.errors);
        let least = range(errors.iter().copied())[0];
        let deviation = if log_odds > 0.0 { verdict.deviation } else { REMNANT * least };
        if log_odds > 0.0 || was_free {
            faults.push(Fault { block, place, columns, deviation, errors, log_odds });
        }
    }
    Ok(faults)
}

fn is_same(candidate: &Candidate, fault: &Fault) -> bool {
    (candidate.block, candidate.place) == (fault.block, fault.place)
}

/// The candidates that stand out most, and then the `faults` that were tested longest ago, in the
/// order of their columns.
fn worth_a_test(all: Vec<Candidate>, faults: &[Fault]) -> Vec<Candidate> {
    let age = |candidate: &Candidate| {
        faults.iter().position(|fault| fault.is_likely() && is_same(candidate, fault))
    };
    let (mut free, mut new): (Vec<_>, Vec<_>) = all.into_iter().partition(|own| age(own).is_some());
    free.sort_by_key(age);
    new.retain(|candidate| candidate.excess > MIN_EXCESS);
    new.sort_by(|a, b| b.excess.total_cmp(&a.excess));
    let (mut chosen, mut columns) = (Vec::new(), 0);
    for (candidates, most) in [new, free].into_iter().zip(MAX_COLUMNS) {
        for candidate in candidates {
            if columns + candidate.columns.len() <= most {
                columns += candidate.columns.len();
                chosen.push(candidate);
            }
        }
    }
    chosen.sort_by_key(|candidate| candidate.columns[0]);
    chosen
}

/// For each of these weighted columns, what the inversion leaves of it and the `x` that it takes for it.
fn unexplained(
    inversion: &Inversion,
    columns: &[usize],
    progress: &dyn Progress,
) -> Vec<(Vec<f64>, Vec<f64>)> {
    let (a, b) = (&*inversion.problem.matrix.a, inversion.final_matrix());
    let limits =
        Limits { tolerance: 3.0 * inversion.plan.limits.tolerance, ..inversion.plan.limits };
    progress.start("testing suspects", columns.len() as u64);
    let of_block = |columns: &[usize]| {
        let width = padded(columns.len());
        let unit =
            |&column: &usize| Vec::from_iter((0..a.columns()).map(|j| f64::from(j == column)));
        let units = Vec::from_iter(columns.iter().cycle().take(width).map(unit));
        let mut data = vec![0.0; a.rows() * width];
        a.product(width, &interleave(&units, a.columns()), &mut data);
        b.weigh(width, &mut data);
        let (lambdas, block) = (&vec![inversion.lambda; width], WeightedData::Block(&data));
        let block =
            LeastSquares { solver: Solver::Lsqr, b: &b, lambdas, data: block, start: None, limits };
        let found = inversion.system().least_squares(block, &mut |_| progress.advance(0)).0.model;
        progress.advance(columns.len() as u64);
        let left = lanes(&residuals(&b, width, &found, &data), width);
        left.into_iter().zip(lanes(&found, width)).take(columns.len())
    };
    columns.chunks(BLOCK).flat_map(of_block).collect()
}
