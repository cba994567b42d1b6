//! The prior of the profile, and the bounds that keep it physical.
//!
//! The profile's deviation from the mean changes from node to node by steps that form an AR(1) process. So it is
//! smooth, and levels off where no ray goes. The nodes follow the survey's scale, and with them the prior.

use model::SurveyKind;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::nodes::Nodes;
use crate::noise::student;
use crate::survey::{UsedPicks, ln_velocities};

/// The least Vp/Vs, a little above the √2 at which Poisson's ratio is 0.
pub(crate) const MIN_RATIO: f64 = 1.45;

/// The correlation of one step with the next.
const PERSISTENCE: f64 = 0.6;

/// Few earthquakes lie in the shallow rock, so 3-D structure could flatten its gradient. This fraction of the mean's
/// gradient is always kept.
const KEPT_GRADIENT: f64 = 0.7;

/// The prior of the unknowns: a Gaussian on `ln v` and, if there are both phases, on `ln(Vp/Vs)`, and
/// then Student's distribution on each term, which lets a bad clock have its whole delay.
#[derive(Clone)]
pub(crate) struct ProfilePrior {
    pub mean: DVector<f64>,
    precision: DMatrix<f64>,
    term_scales: Vec<[f64; 2]>,
    bounds: Vec<Bound>,
}

/// `Σ coefficient · unknown ≥ least`.
#[derive(Clone)]
struct Bound {
    terms: Vec<(usize, f64)>,
    least: f64,
}

impl ProfilePrior {
    pub(crate) fn new(survey: &UsedPicks, nodes: &Nodes, mean: &[f64], is_given: bool) -> Self {
        let (n, size) = (nodes.len(), mean.len() + survey.term_scales.len());
        let mut prior = Self {
            mean: DVector::from_fn(size, |i, _| mean.get(i).copied().unwrap_or(0.0)),
            precision: DMatrix::zeros(size, size),
            term_scales: survey.term_scales.clone(),
            bounds: Vec::new(),
        };
        // The deviations of a step and of each node, for ln v and for ln(Vp/Vs).
        let [speed, ratio] = match (survey.kind, is_given) {
            (SurveyKind::Earthquakes, true) => [[0.03, 0.25], [0.006, 0.15]],
            (SurveyKind::Earthquakes, false) => [[0.035, 1.0], [0.006, 0.15]],
            (SurveyKind::Refraction, true) => [[0.2, 1.5], [0.05, 1.0]],
            (SurveyKind::Refraction, false) => [[0.3, 10.0], [0.05, 1.0]],
            _ => [[0.015, 2.0], [0.01, 1.0]],
        };
        for (block, [step, level]) in [speed, ratio].into_iter().enumerate().take(mean.len() / n) {
            let first = block * n;
            let deviation = |k: usize| match survey.kind {
                _ if nodes.moho == Some(k) => 3.0 * step,
                // Rock varies most near the surface, and the mean's own steps may be misplaced.
                SurveyKind::Earthquakes => (step * (0.3 + 0.9 * (-(k as f64) / 7.0).exp()))
                    .hypot(0.3 * (mean[first + k + 1] - mean[first + k])),
                SurveyKind::Refraction => step * (-3.0 * k as f64 / n as f64).exp(),
                _ => step,
            };
            let scaled = |k: usize, by: f64| {
                [(first + k + 1, by / deviation(k)), (first + k, -by / deviation(k))]
            };
            for k in 0..n - 1 {
                if k == 0 || nodes.moho.is_some_and(|moho| k == moho || k == moho + 1) {
                    prior.penalise(&scaled(k, 1.0));
                } else {
                    let gain = (1.0 - PERSISTENCE * PERSISTENCE).sqrt().recip();
                    prior.penalise(&[scaled(k, gain), scaled(k - 1, -PERSISTENCE * gain)].concat());
                }
            }
            (0..n).for_each(|k| prior.penalise(&[(first + k, 1.0 / level)]));
        }
        prior.bound(survey, nodes, mean);
        prior
    }

    /// The negative logarithm of the density, up to a constant.
    pub(crate) fn cost(&self, unknowns: &DVector<f64>) -> f64 {
        let deviation = unknowns - &self.mean;
        let terms = &unknowns.as_slice()[unknowns.len() - self.term_scales.len()..];
        let of_terms = terms.iter().enumerate().map(|(term, &value)| self.of_term(term, value).0);
        0.5 * deviation.dot(&(&self.precision * &deviation)) + of_terms.sum::<f64>()
    }

    /// The precision of the Gaussian that has this prior's gradient at `unknowns`.
    pub(crate) fn precision(&self, unknowns: &DVector<f64>) -> DMatrix<f64> {
        let (mut matrix, first) = (self.precision.clone(), unknowns.len() - self.term_scales.len());
        for i in first..unknowns.len() {
            matrix[(i, i)] = self.of_term(i - first, unknowns[i]).1;
        }
        matrix
    }

    /// The cost of one term's value, and its precision there.
    pub(crate) fn of_term(&self, term: usize, value: f64) -> (f64, f64) {
        let precision = self.term_scales[term][usize::from(value > 0.0)].powi(-2);
        let (cost, weight) = student(precision * value * value, 1.0);
        (cost, weight * precision)
    }

    /// Moves `point` to the nearest that honours the bounds, in the metric of the factored Hessian. This is
    /// Hildreth's method: coordinate ascent on the multipliers.
    pub(crate) fn project(&self, hessian: &Cholesky<f64, Dyn>, point: &mut DVector<f64>) {
        let value = |bound: &Bound, x: &DVector<f64>| -> f64 {
            bound.terms.iter().map(|&(i, coefficient)| coefficient * x[i]).sum()
        };
        let mut directions = vec![None; self.bounds.len()];
        let mut multipliers = vec![0.0; self.bounds.len()];
        for _ in 0..500 {
            let mut largest = 0.0_f64;
            for (b, bound) in self.bounds.iter().enumerate() {
                let violation = bound.least - value(bound, point);
                if violation <= 0.0 && multipliers[b] == 0.0 {
                    continue;
                }
                let direction = directions[b].get_or_insert_with(|| {
                    let mut normal = DVector::zeros(point.len());
                    bound.terms.iter().for_each(|&(i, coefficient)| normal[i] = coefficient);
                    hessian.solve(&normal)
                });
                let curvature = value(bound, direction);
                let change = (violation / curvature).max(-multipliers[b]);
                multipliers[b] += change;
                point.axpy(change, direction, 1.0);
                largest = largest.max((change * curvature).abs());
            }
            if largest < 1e-7 {
                break;
            }
        }
    }

    /// Adds the square of a combination of unknowns.
    fn penalise(&mut self, terms: &[(usize, f64)]) {
        for &(i, a) in terms {
            terms.iter().for_each(|&(j, b)| self.precision[(i, j)] += a * b);
        }
    }

    /// First arrivals hardly see a low-velocity zone, so velocity may fall with depth only as the mean does.
    fn bound(&mut self, survey: &UsedPicks, nodes: &Nodes, mean: &[f64]) {
        let n = nodes.len();
        for phase in (0..survey.phases.len()).filter(|_| survey.kind != SurveyKind::Crosshole) {
            let ln_v = ln_velocities(mean, n, phase);
            for k in 0..n - 1 {
                let mut terms = vec![(k + 1, 1.0), (k, -1.0)];
                if phase == 1 {
                    terms.extend([(n + k + 1, -1.0), (n + k, 1.0)]);
                }
                let rise = ln_v[k + 1] - ln_v[k];
                let is_kept = survey.kind == SurveyKind::Earthquakes && nodes.moho != Some(k);
                let least = rise.min(if is_kept { KEPT_GRADIENT * rise } else { 0.0 });
                self.bounds.push(Bound { terms, least });
            }
        }
        for (i, ratio) in mean.iter().enumerate().skip(n) {
            self.bounds.push(Bound { terms: vec![(i, 1.0)], least: ratio.min(MIN_RATIO.ln()) });
        }
    }
}
