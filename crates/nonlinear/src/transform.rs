//! The transform `T` from the parameter that is regularised to slowness.

/// The parameter of a cell. It is 0 in the reference model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    /// `p = s - reference`
    Slowness,
    /// `p = ln(s / reference)`
    LogSlowness,
    /// The same between a least and a greatest slowness. Near them it saturates, and never reaches them.
    Bounded([f64; 2]),
}

/// The width in `ln s` of the zone beside a bound in which a parameter saturates.
const KNEE: f64 = 0.3;

/// The identity on `ln s`, with a hyperbolic tail toward each bound. Its slope is continuous.
struct Saturation {
    /// The ends of the straight part.
    straight: [f64; 2],
    knee: f64,
}

impl Saturation {
    fn new(bounds: [f64; 2]) -> Self {
        let [least, most] = bounds.map(f64::ln);
        let knee = KNEE.min(0.25 * (most - least));
        Self { straight: [least + knee, most - knee], knee }
    }

    /// The nearest point of the straight part, and how far `x` lies beyond it.
    fn split(&self, x: f64) -> (f64, f64) {
        let inside = x.clamp(self.straight[0], self.straight[1]);
        (inside, x - inside)
    }

    fn slowness(&self, free: f64) -> f64 {
        let (inside, beyond) = self.split(free);
        (inside + beyond / (1.0 + beyond.abs() / self.knee)).exp()
    }

    /// The inverse of [`Self::slowness`], and the slope of `ln s` there. Out of bounds it is infinite.
    fn free(&self, slowness: f64) -> (f64, f64) {
        let (inside, beyond) = self.split(slowness.ln());
        let room = (1.0 - beyond.abs() / self.knee).max(0.0);
        (inside + beyond / room, room * room)
    }
}

impl Transform {
    /// The parameter of a perturbation of slowness.
    pub fn parameter(self, reference: f64, perturbation: f64) -> f64 {
        match self {
            Self::Slowness => perturbation,
            Self::LogSlowness => (perturbation / reference).ln_1p(),
            Self::Bounded(bounds) => {
                let free = |slowness| Saturation::new(bounds).free(slowness).0;
                free(reference + perturbation) - free(reference)
            }
        }
    }

    /// The perturbation of slowness that a parameter stands for.
    pub fn perturbation(self, reference: f64, parameter: f64) -> f64 {
        match self {
            Self::Slowness => parameter,
            Self::LogSlowness => reference * parameter.exp_m1(),
            Self::Bounded(bounds) => {
                let saturation = Saturation::new(bounds);
                let from = saturation.free(reference).0;
                saturation.slowness(from + parameter) - saturation.slowness(from)
            }
        }
    }

    /// `ds / dp`
    pub fn derivative(self, reference: f64, perturbation: f64) -> f64 {
        match self {
            Self::Slowness => 1.0,
            Self::LogSlowness => reference + perturbation,
            Self::Bounded(bounds) => {
                let slowness = reference + perturbation;
                slowness * Saturation::new(bounds).free(slowness).1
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
    /// The first column of the changes between epochs.
    changes: usize,
}

impl<'a> Tangent<'a> {
    /// The tangent at `model`, a perturbation of the slowness `reference`.
    pub fn new(transform: Transform, reference: &'a [f64], model: &[f64]) -> Self {
        let derivatives = reference.iter().zip(model).map(|(&s, &ds)| transform.derivative(s, ds));
        Self { transform, reference, derivatives: derivatives.collect(), changes: model.len() }
    }

    /// The same if the columns from `first` on hold changes of the cells. A model holds each as a
    /// change of the parameter, times the derivative in that model.
    pub fn with_changes(self, first: usize) -> Self {
        Self { changes: first, ..self }
    }

    /// `ds / dp` of each cell.
    pub fn derivatives(&self) -> &[f64] {
        &self.derivatives
    }

    /// The unknowns that stand for a perturbation.
    pub fn unknowns(&self, model: &[f64]) -> Vec<f64> {
        let mut unknowns =
            self.map(model, |value, s, slope| slope * self.transform.parameter(s, value));
        self.rescale(&mut unknowns, model, -1);
        unknowns
    }

    /// The perturbation that unknowns stand for.
    pub fn model(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut model =
            self.map(unknowns, |value, s, slope| self.transform.perturbation(s, value / slope));
        let cells = model[..self.derivatives.len()].to_vec();
        self.rescale(&mut model, &cells, 1);
        model
    }

    /// Multiplies the changes by a power of the derivative in `model` over that of this tangent.
    fn rescale(&self, values: &mut [f64], model: &[f64], power: i32) {
        let cells = self.reference.iter().zip(model).zip(&self.derivatives).cycle();
        for (change, ((&s, &ds), slope)) in values.iter_mut().skip(self.changes).zip(cells) {
            *change *= (self.transform.derivative(s, ds) / slope).powi(power);
        }
    }

    fn map(&self, values: &[f64], of_cell: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let mut values = values.to_vec();
        for ((value, &s), &slope) in values.iter_mut().zip(self.reference).zip(&self.derivatives) {
            *value = of_cell(*value, s, slope);
        }
        values
    }
}
