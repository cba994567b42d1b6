//! Chooses the faults among a few candidates by their evidence, the strongest first.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

/// The tail of a prior is an even mixture of normal distributions. Their deviations are these
/// multiples of the survey's own time or length.
const TAIL: [f64; 8] = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
/// A fault's deviation is so many times its size, so that it is hardly drawn toward 0.
const SLACK: f64 = 3.0;

/// A candidate among the columns of a joint test.
pub(super) struct Tested {
    pub(super) columns: Range<usize>,
    /// The survey's own size, in the unit of these unknowns.
    pub(super) unit: f64,
    /// The logarithm of the odds of a fault, before the data: with a positive score, and with a negative one.
    pub(super) prior_odds: [f64; 2],
    /// The greatest deviation that it may get: with a positive score, and with a negative one.
    pub(super) max_deviation: [f64; 2],
    /// The factor by which the scores of its peers scatter more than they should, in variance.
    pub(super) overdispersion: f64,
}

/// What the test says of a candidate, given the faults that were chosen before it.
#[derive(Debug, Clone)]
pub(super) struct Verdict {
    /// The logarithm of the odds of a fault.
    pub(super) log_odds: f64,
    /// The prior deviation that frees it.
    pub(super) deviation: f64,
    /// The standard error of each of its unknowns, once it is free.
    pub(super) errors: Vec<f64>,
}

/// A verdict for each candidate. Those with odds above even are at fault.
pub(super) fn choose(
    tested: &[Tested],
    mut scores: DVector<f64>,
    mut information: DMatrix<f64>,
) -> Vec<Verdict> {
    let (mut verdicts, mut open) = (Vec::new(), Vec::from_iter(0..tested.len()));
    while !open.is_empty() {
        let judged =
            open.iter().map(|&index| (index, judge(&tested[index], &scores, &information)));
        let judged = Vec::from_iter(judged);
        let best = judged.iter().max_by(|a, b| a.1.log_odds.total_cmp(&b.1.log_odds));
        let Some((index, verdict)) = best.filter(|best| best.1.log_odds > 0.0).cloned() else {
            verdicts.extend(judged);
            break;
        };
        let columns = &tested[index].columns;
        let across = information.columns_range(columns.clone()).into_owned();
        let gain = &across * freed(&information, columns, verdict.deviation).0;
        scores -= &gain * scores.rows_range(columns.clone());
        information -= gain * across.transpose();
        open.retain(|&other| other != index);
        verdicts.push((index, verdict));
    }
    verdicts.sort_by_key(|verdict| verdict.0);
    verdicts.into_iter().map(|verdict| verdict.1).collect()
}

fn judge(tested: &Tested, scores: &DVector<f64>, information: &DMatrix<f64>) -> Verdict {
    let (columns, own) = (&tested.columns, scores.rows_range(tested.columns.clone()));
    let side = usize::from(own[0] < 0.0);
    let deviation = |multiple: f64| (multiple * tested.unit).min(tested.max_deviation[side]);
    let evidence = TAIL.map(|multiple| {
        let (covariance, log_determinant) = freed(information, columns, deviation(multiple));
        0.5 * (own.dot(&(covariance * own)) / tested.overdispersion - log_determinant)
    });
    let best = (0..TAIL.len()).max_by(|&a, &b| evidence[a].total_cmp(&evidence[b])).unwrap_or(0);
    let mean =
        evidence.iter().map(|own| (own - evidence[best]).exp()).sum::<f64>() / TAIL.len() as f64;
    let deviation = deviation(SLACK * TAIL[best]);
    Verdict {
        log_odds: tested.prior_odds[side] + evidence[best] + mean.ln(),
        deviation,
        errors: freed(information, columns, deviation)
            .0
            .diagonal()
            .iter()
            .map(|v| v.sqrt())
            .collect(),
    }
}

/// The posterior covariance of some columns under a prior of this deviation, and `ln det (I + s² G)`.
fn freed(
    information: &DMatrix<f64>,
    columns: &Range<usize>,
    deviation: f64,
) -> (DMatrix<f64>, f64) {
    let own = information.view_range(columns.clone(), columns.clone()) * deviation.powi(2);
    let mut modes = own.symmetric_eigen();
    modes.eigenvalues.apply(|value| *value = 1.0 / (1.0 + value.max(0.0)));
    let log_determinant = -modes.eigenvalues.iter().map(|value| value.ln()).sum::<f64>();
    (modes.recompose() * deviation.powi(2), log_determinant)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn one(column: usize) -> Tested {
        Tested {
            columns: column..column + 1,
            unit: 1.0,
            prior_odds: [-3.0; 2],
            max_deviation: [f64::INFINITY; 2],
            overdispersion: 1.0,
        }
    }

    #[test]
    fn the_odds_are_the_ratio_of_the_densities_of_the_estimate() {
        let (estimate, variance) = (0.3_f64, 0.05_f64.powi(2));
        let density = |v: f64| (-0.5 * estimate.powi(2) / v).exp() / v.sqrt();
        let tail = TAIL.iter().map(|s| density(variance + s * s)).sum::<f64>() / 8.0;
        let scores = DVector::from_element(1, estimate / variance);
        let found = &choose(&[one(0)], scores, DMatrix::from_element(1, 1, 1.0 / variance))[0];
        assert!((found.log_odds - ((tail / density(variance)).ln() - 3.0)).abs() < 1e-9);
        assert!((found.errors[0] / 0.05 - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_neighbour_that_only_echoes_a_fault_is_cleared() {
        let information = DMatrix::from_row_slice(2, 2, &[1e4, -8e3, -8e3, 1e4]);
        let scores = &information * DVector::from_vec(vec![0.0, 0.3]);
        let found = choose(&[one(0), one(1)], scores, information);
        assert!(found[0].log_odds < 0.0 && found[1].log_odds > 100.0, "{found:?}");
    }
}
