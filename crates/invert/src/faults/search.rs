//! Tests the candidates of one solved problem, and those that earlier rounds have freed.

use anyhow::Result;
use artifact::{Fault, Scales, Solution, SurveySizes};
use model::statistics::range;
use model::{BlockId, Defect, Dimension, Progress};
use nalgebra::{DMatrix, DVector};
use solvers::{BLOCK, Operator};

use super::candidates::{Candidate, candidates};
use super::choice::{Tested, choose};
use super::information::{Remainder, scores_and_information};
use crate::inversion::{Inversion, weighed};
use crate::problem::Problem;
use crate::regularise::column_squares;
use crate::settings::Settings;

/// A candidate is tested if its squared scores exceed their number by this.
const MIN_EXCESS: f64 = 12.0;
/// The most columns of one test: of candidates without peers, of those that stand out, and of faults.
const MAX_COLUMNS: [usize; 3] = [3 * BLOCK, BLOCK, BLOCK];
/// The logarithm of odds that a change of the scales hardly overturns.
const BEYOND_DOUBT: f64 = 30.0;
/// A fault that the data no longer call for keeps this fraction of its errors as its deviation.
/// With none, the passes could not take it back step by step.
const REMNANT: f64 = 0.3;

/// The faults after `solution`, which solves `problem` under the prior `scales`. On the ground, a
/// sensor's height follows from its place. Only the last search tests faults again that are beyond doubt.
pub(crate) fn search(
    (problem, settings): (&Problem, &Settings),
    (scales, solution): (&Scales, &Solution),
    (sizes, is_on_ground): (&SurveySizes, bool),
    is_last: bool,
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
    let chosen = worth_a_test(&all, &scales.faults, is_last);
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
    let columns = Vec::from_iter(chosen.iter().flat_map(|candidate| candidate.columns.clone()));
    let of_data = Remainder { misfit, x: inversion.prior.whiten(&model) };
    let (mut scores, information) =
        scores_and_information(&inversion, &columns, &of_data, progress);
    // What the faults have taken of the data goes back into their scores.
    let taken = columns.iter().map(|&j| solution.model[j] - model[j]);
    scores += &information * DVector::from_iterator(columns.len(), taken);

    let tested = in_joint_test(&chosen, &information, (sizes, is_on_ground));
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

/// The candidates with the tails of their priors, in a test of all their columns.
fn in_joint_test(
    chosen: &[Candidate],
    information: &DMatrix<f64>,
    (sizes, is_on_ground): (&SurveySizes, bool),
) -> Vec<Tested> {
    let mut next = 0;
    let tested = |candidate: &Candidate| {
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
    };
    chosen.iter().map(tested).collect()
}

fn is_same(candidate: &Candidate, fault: &Fault) -> bool {
    (candidate.block, candidate.place) == (fault.block, fault.place)
}

/// The candidates without peers, those that stand out most, and the `faults` that were tested longest
/// ago, in the order of their columns. A survey that has several faults is searched twice as widely.
fn worth_a_test(all: &[Candidate], faults: &[Fault], is_last: bool) -> Vec<Candidate> {
    let age = |candidate: &&Candidate| {
        faults.iter().position(|fault| fault.is_likely() && is_same(candidate, fault))
    };
    let (mut free, mut new): (Vec<_>, Vec<_>) = all.iter().partition(|own| age(own).is_some());
    free.sort_by_key(age);
    let widening = if free.len() > 1 { 2 } else { 1 };
    free.retain(|own| is_last || age(own).is_some_and(|age| faults[age].log_odds < BEYOND_DOUBT));
    new.sort_by(|a, b| b.excess.total_cmp(&a.excess));
    let (mut peers, alone): (Vec<_>, Vec<_>) = new.into_iter().partition(|own| own.has_peers);
    peers.retain(|candidate| candidate.excess > MIN_EXCESS);
    let mut chosen = Vec::<Candidate>::new();
    for (candidates, most) in [alone, peers, free].into_iter().zip(MAX_COLUMNS) {
        let mut room = widening * most;
        for candidate in candidates {
            // A shift along the rays can pass for a delay, so a place is never tested without its delay.
            let both = all.iter().filter(|own| own.is_delay_at(candidate)).chain([candidate]);
            let is_new = |own: &&Candidate| chosen.iter().all(|other| other.columns != own.columns);
            let added = Vec::from_iter(both.filter(is_new));
            if let Some(left) = room.checked_sub(added.iter().map(|own| own.columns.len()).sum()) {
                room = left;
                chosen.extend(added.into_iter().cloned());
            }
        }
    }
    chosen.sort_by_key(|candidate| candidate.columns[0]);
    chosen
}
