//! The rules that choose λ. None of them sees the true model or the held-out picks.

use std::ops::RangeInclusive;

use artifact::{LambdaChoice, LambdaPoint, Note};
use model::statistics::rounded;
use model::{InputError, Progress};
use solvers::Reweighting;

use crate::choices::refuse;
use crate::fit::SolveJob;
use crate::inversion::{residuals, weighed};
use crate::scan::{self, Scan, Trial, balance};
use crate::{Inversion, Lambda, Solver};

/// A chosen λ keeps so many significant digits, which is more than any rule can tell.
pub(crate) const DIGITS: usize = 3;
/// λ is sought at these powers of 2 times the balance of data and penalty.
const POWERS: RangeInclusive<i32> = -20..=11;
/// The L-curve must be seen whole.
const L_CURVE_POWERS: RangeInclusive<i32> = -10..=5;
/// `γ` of robust GCV (Lukas 2006), whose score is GCV's times `γ + (1 - γ) tr(H²) / n`.
const ROBUSTNESS: f64 = 0.5;
/// One linear pass cannot account for a velocity that is further than this factor from the reference.
const LINEAR_CONTRAST: f64 = 1.5;
/// To keep within it, "auto" accepts a score of up to this many times the least.
const MAX_SCORE_RATIO: f64 = 1.25;
/// The mean square of the normal deviates that lie within `INLIER` of 0.
const INLIER_SQUARE: f64 = 0.9733;
const INLIER: f64 = 3.0;

/// A λ with its grounds.
pub(crate) struct Chosen {
    pub(crate) lambda: f64,
    pub(crate) choice: LambdaChoice,
    /// The degrees of freedom that it leaves to the residuals, if the rule found them.
    pub(crate) freedom: Option<f64>,
    pub(crate) note: Option<Note>,
}

/// Applies a rule.
pub(crate) fn choose(
    inversion: &Inversion,
    rule: Lambda,
    progress: &dyn Progress,
) -> Result<Chosen, InputError> {
    if rule == Lambda::Discrepancy && !inversion.problem.observations.noise_known() {
        return refuse(
            "lambda",
            "the discrepancy principle needs the errors of the picks: give \
            `data.sigma` or a column of them, or take \"auto\"",
        );
    }
    let scan = &Scan::new(inversion);
    let observed = &weighed(&scan.b, &inversion.data);
    let balance = balance(inversion);
    let has_signal = scan.partition().count(observed.iter().filter(|&&t| t != 0.0).count()) > 0;
    let Some(centre) = balance.filter(|_| has_signal) else {
        let reason = "The cells have no residual to explain, so every λ gives the same model.";
        let lambda = rounded(balance.unwrap_or(1.0), DIGITS);
        return Ok(Chosen::without_curve(rule, lambda, reason.into()));
    };
    let search = |data: &[f64], gain: f64| {
        progress.start("choosing λ", POWERS.count() as u64);
        Search { inversion, scan, rule, centre, observed, data, gain, progress }.run()
    };
    if inversion.plan.norm.is_none() {
        return search(observed, 1.0);
    }

    // The robust fit and λ depend on one another. A smooth first fit leaves the outliers standing out.
    let (mut lambda, mut start, mut attempts) = (4.0 * centre, inversion.start.clone(), 4);
    loop {
        let job = SolveJob { start: start.as_deref(), ..inversion.job(lambda) };
        let fit = inversion.fit_block(Solver::Lsqr, &[job], scan::LIMITS, 6, &mut |_| {}).remove(0);
        let reweighting = fit.robust.expect("the plan has a norm").reweighting;
        let (data, slope) = pseudo_data(scan, observed, &fit.x, reweighting);
        let chosen = search(&data, slope.sqrt())?;
        attempts -= 1;
        if attempts == 0 || (chosen.lambda / lambda).ln().abs() < 0.5 {
            return Ok(chosen);
        }
        (lambda, start) = (chosen.lambda, Some(fit.x));
    }
}

/// Data on which least squares behaves as the robust fit does on the observed ones: the predictions
/// plus `ψ(r) / a`, where `ψ(r) = w(r) r` and `a` is its mean slope. Also returns `a`, by which
/// the robust norm scales the data's side of the objective.
///
/// Frozen weights would not do, for they favour the very fit from which they came.
fn pseudo_data(scan: &Scan, observed: &[f64], x: &[f64], norm: Reweighting) -> (Vec<f64>, f64) {
    let (r, half) = (residuals(&scan.b, 1, x, observed), 0.5 * norm.scale());
    let psi = |r: f64| norm.weight(r) * r;
    let rise = scan
        .partition()
        .sum(scan.live.iter().map(|&row| psi(r[row] + half) - psi(r[row] - half)).sum());
    let slope = if half > 0.0 { (rise / (2.0 * half * scan.count())).max(0.05) } else { 1.0 };
    (observed.iter().zip(r).map(|(t, r)| t - r + psi(r) / slope).collect(), slope)
}

impl Chosen {
    fn without_curve(rule: Lambda, lambda: f64, reason: String) -> Self {
        let (score_label, curve) = Default::default();
        let choice = LambdaChoice { rule: rule.to_string(), reason, score_label, curve };
        Self { lambda, choice, freedom: None, note: None }
    }
}

/// One rule on one set of weighted data.
struct Search<'a> {
    inversion: &'a Inversion<'a>,
    scan: &'a Scan<'a>,
    rule: Lambda,
    centre: f64,
    observed: &'a [f64],
    /// The observed data, or the pseudo-data of a robust fit.
    data: &'a [f64],
    /// The inversion's λ over the one that suits `data`.
    gain: f64,
    progress: &'a dyn Progress,
}

#[derive(Clone, Copy)]
struct Sample {
    point: LambdaPoint,
    freedom: Option<f64>,
    converged: bool,
    /// The greatest factor between a velocity and its reference.
    contrast: f64,
}

impl Search<'_> {
    fn run(&self) -> Result<Chosen, InputError> {
        let (samples, best) = match self.rule {
            Lambda::Hoerl => return self.hoerl(),
            Lambda::LCurve => self.corner(),
            _ => self.walk(),
        };
        let curve: Vec<LambdaPoint> = samples.iter().map(|sample| sample.point).collect();
        let inside = 0 < best && best + 1 < curve.len();
        let least_score = least(curve.iter().map(|point| point.score));
        let restrained = self.rule == Lambda::Auto && best != least_score;
        let lambda = match (inside && !restrained, self.rule) {
            (false, _) => curve[best].lambda,
            (true, Lambda::Discrepancy) => self.root(&curve[best - 1..=best]),
            (true, _) => vertex(&curve[best - 1..=best + 1]),
        };
        let lambda = rounded(lambda, DIGITS);
        let error = "expected error of prediction, in σ";
        let (label, grounds) = match self.rule {
            Lambda::Auto if restrained => (
                "robust GCV score",
                format!(
                    "keeps every velocity within a factor of {LINEAR_CONTRAST} of the reference. \
                     A smaller one predicts the picks better, but with contrasts that one linear \
                     pass cannot account for: errors that picks share are the usual cause"
                ),
            ),
            Lambda::Auto => ("robust GCV score", "has the least robust GCV score".into()),
            Lambda::Gcv => (error, "has the least GCV score".into()),
            Lambda::LCurve => ("curvature of the L-curve", "lies at the L-curve's corner".into()),
            Lambda::Discrepancy => {
                ("χ² for each pick", "brings χ² nearest to 1 for each pick".into())
            }
            _ => (
                error,
                format!("predicts best in {}-fold cross-validation", self.inversion.plan.folds),
            ),
        };
        let note = (!inside).then(|| {
            let (end, meaning) = match (best, samples[best].converged) {
                (0, false) => ("lower", "Below it the solves do not converge"),
                (0, true) => (
                    "lower",
                    "The times may be free of noise, or fit worse than their errors allow",
                ),
                _ => ("upper", "The times may hold no signal above their noise"),
            };
            Note::warning(format!(
                "λ = {lambda} lies at the {end} end of the range in which \"{}\" sought it. \
                 {meaning}. Look at `lithoray sweep`, and set λ yourself.",
                self.rule
            ))
        });
        let reason = format!("λ = {lambda} {grounds}.");
        let note = note.or_else(|| restrained.then(|| Note::info(reason.clone())));
        let choice =
            LambdaChoice { rule: self.rule.to_string(), reason, score_label: label.into(), curve };
        Ok(Chosen { lambda, choice, freedom: samples[best].freedom, note })
    }

    fn at_powers(&self, powers: RangeInclusive<i32>) -> Vec<Sample> {
        let lambdas: Vec<f64> = powers.map(|power| self.centre * 2.0_f64.powi(power)).collect();
        let samples = self.measure(&lambdas);
        self.progress.advance(lambdas.len() as u64);
        samples
    }

    fn measure(&self, lambdas: &[f64]) -> Vec<Sample> {
        let (scan, count) = (self.scan, self.scan.count());
        let sample = |(&lambda, trial): (&f64, Trial)| {
            let score =
                if self.rule == Lambda::Discrepancy { self.mean_square(&trial) } else { 0.0 };
            let contrast = self.inversion.contrast(&trial.x);
            let (lambda, Trial { chi2, roughness, converged, .. }) = (self.gain * lambda, trial);
            let point = LambdaPoint { lambda, chi2, roughness, score };
            Sample { point, freedom: None, converged, contrast }
        };
        let mut samples: Vec<_> =
            lambdas.iter().zip(scan.trials(self.data, lambdas)).map(sample).collect();
        match self.rule {
            Lambda::Auto | Lambda::Gcv => {
                let gamma = if self.rule == Lambda::Auto { ROBUSTNESS } else { 1.0 };
                for (sample, influence) in samples.iter_mut().zip(scan.influence(lambdas)) {
                    let factor = gamma + (1.0 - gamma) * influence.variance / count;
                    sample.point.score = factor.sqrt() * influence.gcv(sample.point.chi2, count);
                    sample.freedom = Some(influence.freedom);
                }
            }
            Lambda::CrossValidation => {
                let errors = scan.cross_validate(self.data, lambdas);
                for (sample, error) in samples.iter_mut().zip(errors) {
                    sample.point.score = error;
                }
            }
            _ => {}
        }
        samples
    }

    /// χ² for each pick; in a robust fit, for each pick that is no outlier.
    fn mean_square(&self, trial: &Trial) -> f64 {
        if self.inversion.plan.norm.is_none() {
            return trial.chi2 / self.scan.count();
        }
        let r = residuals(&self.scan.b, 1, &trial.x, self.observed);
        let inliers = self.scan.live.iter().map(|&row| r[row]).filter(|r| r.abs() < INLIER);
        let sums = [inliers.clone().map(|r| r * r).sum(), inliers.count() as f64];
        match self.scan.partition().sums(sums) {
            [_, 0.0] => INLIER * INLIER,
            [squares, count] => squares / (INLIER_SQUARE * count),
        }
    }

    /// Widens a range of λ until the best lies inside it. Beginning above the balance passes over the
    /// false minima that scores can have at tiny λ, where solves are also slowest. The range ends
    /// where they cease to converge.
    fn walk(&self) -> (Vec<Sample>, usize) {
        let (mut low, mut high, mut step) = match (self.scan.shifts(), self.scan.width()) {
            (true, _) => (1, *POWERS.end(), 2),
            (false, 1) => (0, 2, 1),
            (false, _) => (-3, 4, 4),
        };
        let mut samples = self.at_powers(low..=high);
        loop {
            let scores: Vec<f64> = samples.iter().map(|sample| sample.point.score).collect();
            let best = match self.rule {
                Lambda::Discrepancy => crossing(&scores),
                Lambda::Auto if self.inversion.plan.single_pass => {
                    restrain(&samples, least(scores.into_iter()))
                }
                _ => least(scores.into_iter()),
            };
            if best == 0 && low > *POWERS.start() && samples[0].converged {
                let above = low - 1;
                low = (low - step).max(*POWERS.start());
                samples.splice(..0, self.at_powers(low..=above));
            } else if best + 1 == samples.len() && high < *POWERS.end() {
                let below = high + 1;
                high = (high + step).min(*POWERS.end());
                samples.extend(self.at_powers(below..=high));
            } else {
                return (samples, best);
            }
            step = (2 * step).min(self.scan.width() as i32);
        }
    }

    /// The λ at which the score is 1, by false position in logarithms from the two points around it.
    fn root(&self, around: &[LambdaPoint]) -> f64 {
        let logs = |point: &LambdaPoint| (point.lambda.ln(), point.score.ln());
        let (mut low, mut high) = (logs(&around[0]), logs(&around[1]));
        let mut lambda = around[1].lambda;
        for _ in 0..6 {
            if !(low.1 < 0.0 && 0.0 < high.1) {
                break;
            }
            lambda = (low.0 - low.1 * (high.0 - low.0) / (high.1 - low.1)).exp();
            let found = logs(&self.measure(&[lambda / self.gain])[0].point);
            if found.1.abs() < 5e-4 {
                break;
            }
            *(if found.1 < 0.0 { &mut low } else { &mut high }) = found;
        }
        lambda
    }

    /// The point at which log roughness against log misfit bends most, by the circle through each
    /// point and its neighbours.
    fn corner(&self) -> (Vec<Sample>, usize) {
        let mut samples = self.at_powers(L_CURVE_POWERS);
        let place = |sample: &Sample| [0.5 * sample.point.chi2.ln(), sample.point.roughness.ln()];
        let places: Vec<[f64; 2]> = samples.iter().map(place).collect();
        for (sample, three) in samples[1..].iter_mut().zip(places.windows(3)) {
            let side = |i: usize, j: usize| [three[j][0] - three[i][0], three[j][1] - three[i][1]];
            let [a, b, c] = [side(0, 1), side(1, 2), side(0, 2)];
            // Where λ has ceased to matter the points crowd, and rounding alone would bend them.
            let lengths: f64 = [a, b, c].map(|[x, y]| x.hypot(y).max(0.05)).iter().product();
            let curvature = 2.0 * (a[0] * b[1] - a[1] * b[0]) / lengths;
            sample.point.score = if curvature.is_finite() { curvature } else { 0.0 };
        }
        samples.pop();
        samples.remove(0);
        let best = least(samples.iter().map(|sample| -sample.point.score));
        let bends = samples[best].point.score > 0.0;
        (samples, if bends { best } else { 0 })
    }

    /// `λ² = p σ² / |L x|²`, with the model, the `p` parameters and the variance of plain least squares.
    fn hoerl(&self) -> Result<Chosen, InputError> {
        let plain = self.scan.trials(self.data, &[0.0]).remove(0);
        let freedom = self.scan.influence(&[0.0])[0].freedom;
        let variance = match (freedom >= 1.0, self.inversion.problem.observations.noise_known()) {
            (true, _) => plain.chi2 / freedom,
            (false, true) => 1.0,
            (false, false) => {
                return refuse(
                    "lambda",
                    "least squares fits every pick, which leaves Hoerl's rule \
                    no variance: give `data.sigma`, or take \"auto\"",
                );
            }
        };
        let parameters = (self.scan.count() - freedom).max(1.0);
        let lambda = rounded(self.gain * (parameters * variance).sqrt() / plain.roughness, DIGITS);
        if !lambda.is_normal() {
            return refuse("lambda", "Hoerl's rule finds no noise or no model here: give a number");
        }
        let reason = format!(
            "λ = {lambda} is the deviation of the residuals over that of the least-squares model."
        );
        Ok(Chosen::without_curve(self.rule, lambda, reason))
    }
}

/// The place of the least value.
fn least(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place)
}

/// The first place from `best` on whose model is linear enough, unless the picks insist on more.
///
/// Real picks share errors, such as those of a hypocentre. Any score rewards a model that fits them.
fn restrain(samples: &[Sample], best: usize) -> usize {
    let is_physical = samples[best].contrast.is_finite();
    for (place, sample) in samples.iter().enumerate().skip(best) {
        if is_physical && sample.point.score > MAX_SCORE_RATIO * samples[best].point.score {
            return best;
        }
        if sample.contrast <= LINEAR_CONTRAST {
            return place;
        }
    }
    samples.len() - 1
}

/// The place of the first rising score that reaches 1, or else of the last.
fn crossing(scores: &[f64]) -> usize {
    scores.iter().position(|&score| score >= 1.0).unwrap_or(scores.len() - 1)
}

/// The λ at the vertex of the parabola through three scores that are an octave apart.
fn vertex(around: &[LambdaPoint]) -> f64 {
    let [before, at, after] = [0, 1, 2].map(|i| around[i].score);
    let octaves = 0.5 * (before - after) / (before - 2.0 * at + after);
    around[1].lambda * if octaves.abs() <= 1.0 { octaves.exp2() } else { 1.0 }
}
