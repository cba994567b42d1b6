//! The transform `T` from the parameter that is regularised to slowness.

/// The parameter of a cell. It is 0 in the reference model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    /// `p = s - reference`
    Slowness,
    /// `p = ln(s / reference)`
    LogSlowness,
    /// The logit of `ln s` between a least and a greatest slowness, less that of the reference.
    /// Midway between them it changes as `ln s` does.
    Bounded([f64; 2]),
}

/// `ln s` as a fraction of its range, and that range.
fn fraction([least, most]: [f64; 2], slowness: f64) -> (f64, f64) {
    let range = (most / least).ln();
    ((slowness / least).ln() / range, range)
}

fn logit(fraction: f64) -> f64 {
    (fraction / (1.0 - fraction)).ln()
}

/// No logit is larger, so that a bound is never reached in rounding.
const LARGEST_LOGIT: f64 = 20.0;

impl Transform {
    /// The parameter of a perturbation of slowness.
    pub fn parameter(self, reference: f64, perturbation: f64) -> f64 {
        match self {
            Self::Slowness => perturbation,
            Self::LogSlowness => (perturbation / reference).ln_1p(),
            Self::Bounded(bounds) => {
                let [(from, range), (to, _)] =
                    [reference, reference + perturbation].map(|s| fraction(bounds, s));
                0.25 * range * (logit(to) - logit(from))
            }
        }
    }

    /// The perturbation of slowness that a parameter stands for.
    pub fn perturbation(self, reference: f64, parameter: f64) -> f64 {
        match self {
            Self::Slowness => parameter,
            Self::LogSlowness => reference * parameter.exp_m1(),
            Self::Bounded(bounds) => {
                let (from, range) = fraction(bounds, reference);
                let to =
                    (logit(from) + 4.0 * parameter / range).clamp(-LARGEST_LOGIT, LARGEST_LOGIT);
                reference * (range * (1.0 / (1.0 + (-to).exp()) - from)).exp_m1()
            }
        }
    }

    /// `ds / dp`
    pub fn derivative(self, reference: f64, perturbation: f64) -> f64 {
        match self {
            Self::Slowness => 1.0,
            Self::LogSlowness => reference + perturbation,
            Self::Bounded(bounds) => {
                let (fraction, _) = fraction(bounds, reference + perturbation);
                4.0 * (reference + perturbation) * fraction * (1.0 - fraction)
            }
        }
    }
}

/// A transform, linearised about one model.
///
/// The unknowns of the linear problem are the parameters times their derivatives there, so that the
/// Jacobian by slowness serves for them unchanged. Columns past the cells are not transformed.
#[derive(Debug, Clone)]
pub struct Tangent<'a> {
    transform: Transform,
    reference: &'a [f64],
    derivatives: Vec<f64>,
}

impl<'a> Tangent<'a> {
    /// The tangent at `model`, a perturbation of the slowness `reference`.
    pub fn new(transform: Transform, reference: &'a [f64], model: &[f64]) -> Self {
        let derivatives = reference.iter().zip(model).map(|(&s, &ds)| transform.derivative(s, ds));
        Self { transform, reference, derivatives: derivatives.collect() }
    }

    /// `ds / dp` of each cell.
    pub fn derivatives(&self) -> &[f64] {
        &self.derivatives
    }

    /// The unknowns that stand for a perturbation.
    pub fn unknowns(&self, model: &[f64]) -> Vec<f64> {
        self.map(model, |value, s, slope| slope * self.transform.parameter(s, value))
    }

    /// The perturbation that unknowns stand for.
    pub fn model(&self, unknowns: &[f64]) -> Vec<f64> {
        self.map(unknowns, |value, s, slope| self.transform.perturbation(s, value / slope))
    }

    fn map(&self, values: &[f64], of_cell: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let mut values = values.to_vec();
        for ((value, &s), &slope) in values.iter_mut().zip(self.reference).zip(&self.derivatives) {
            *value = of_cell(*value, s, slope);
        }
        values
    }
}
