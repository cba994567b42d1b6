//! The transform from the parameter that a prior regularises to slowness.

/// The parameter of a cell. It is 0 in the reference model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    /// `p = s - reference`
    Slowness,
    /// `p = ln(s / reference)`
    LogSlowness,
    /// The logarithm between a least and a greatest slowness. Near them it saturates, and never reaches them.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_derivative_of_a_transform_is_that_of_its_value() {
        let bounded = [[0.1, 30.0], [0.19, 0.26], [0.199, 3.0]].map(Transform::Bounded);
        for transform in [Transform::Slowness, Transform::LogSlowness].into_iter().chain(bounded) {
            let (p, h) = (transform.parameter(0.2, 0.05), 1e-6);
            let value = |p| transform.perturbation(0.2, p);
            assert!((value(p) - 0.05).abs() < 1e-15);
            let slope = (value(p + h) - value(p - h)) / (2.0 * h);
            assert!((slope - transform.derivative(0.2, 0.05)).abs() < 1e-9);
        }
    }

    #[test]
    fn bounds_are_never_reached_and_change_nothing_far_from_them() {
        let value = |p| 1.0 + Transform::Bounded([0.1, 30.0]).perturbation(1.0, p);
        assert!((0.1..0.1001).contains(&value(-1e3)) && (29.99..30.0).contains(&value(1e3)));
        assert!(
            [-1.9, 0.0, 3.0].into_iter().all(|p: f64| (value(p) / p.exp() - 1.0).abs() < 1e-14)
        );
    }
}
