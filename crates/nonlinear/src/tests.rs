//! The loop on a problem with no ray in it: `d = (s₁², s₁ s₂, s₂³)`, damped.

use anyhow::Result;
use nalgebra::{Matrix2, Matrix3x2, Vector2, Vector3};

use crate::*;

const REFERENCE: [f64; 2] = [1.0, 1.0];

struct Powers {
    transform: Transform,
    observed: Vector3<f64>,
    lambda: f64,
}

struct Linear {
    a: Matrix3x2<f64>,
    start: Vector2<f64>,
    predicted: Vector3<f64>,
    derivatives: Vector2<f64>,
}

fn g(s: [f64; 2]) -> Vector3<f64> {
    Vector3::new(s[0] * s[0], s[0] * s[1], s[1].powi(3))
}

impl Forward for Powers {
    type Rays = ();
    type Jacobian = Linear;

    fn tangent(&self, model: &[f64]) -> Tangent<'_> {
        Tangent::new(self.transform, &REFERENCE, model)
    }

    fn predict(&self, model: Vec<f64>) -> Result<State<()>> {
        let predicted = g([1.0 + model[0], 1.0 + model[1]]).as_slice().to_vec();
        Ok(State { model, predicted, rays: () })
    }

    fn jacobian(&self, state: &State<()>) -> Result<Linear> {
        let ([a, b], tangent) = ([0, 1].map(|j| 1.0 + state.model[j]), self.tangent(&state.model));
        Ok(Linear {
            a: Matrix3x2::new(2.0 * a, 0.0, b, a, 0.0, 3.0 * b * b),
            start: Vector2::from_vec(tangent.unknowns(&state.model)),
            predicted: Vector3::from_column_slice(&state.predicted),
            derivatives: Vector2::from_column_slice(tangent.derivatives()),
        })
    }

    fn rms(&self, predicted: &[f64]) -> f64 {
        (self.observed - Vector3::from_column_slice(predicted)).norm() / 3.0_f64.sqrt()
    }
}

impl Powers {
    fn step(&self, linear: &Linear, alpha: f64) -> Step {
        let Linear { a, start, predicted, derivatives } = linear;
        let penalty = Matrix2::from_diagonal(&derivatives.map(|d| (self.lambda / d).powi(2)));
        let gradient = a.transpose() * (self.observed - predicted) - penalty * start;
        let change = (a.transpose() * a + penalty / alpha).try_inverse().unwrap() * gradient;
        let predicted = (predicted + a * change).as_slice().to_vec();
        Step { change: change.as_slice().to_vec(), predicted }
    }

    fn minimum(&self, limit: usize) -> Minimum<Self, [Vec<f64>; 2]> {
        let state = self.predict(vec![0.0; 2]).unwrap();
        let jacobian = self.jacobian(&state).unwrap();
        minimise(self, self, (state, jacobian), limit).unwrap()
    }
}

impl LeastSquares<Linear> for Powers {
    type Solution = [Vec<f64>; 2];

    fn minimiser([unknowns, predicted]: &Self::Solution) -> (&[f64], &[f64]) {
        (unknowns, predicted)
    }

    fn solve(
        &self,
        linear: &Linear,
        _: Option<&Self::Solution>,
        _: bool,
    ) -> Result<Self::Solution> {
        let Step { change, predicted } = self.step(linear, 1.0);
        Ok([change.iter().zip(&linear.start).map(|(a, b)| a + b).collect(), predicted])
    }

    fn drift(&self, _: &Self::Solution, _: &Self::Solution) -> Option<f64> {
        None
    }

    fn damped_step(&self, linear: &Linear, _: &[Vec<f64>; 2], _: &[f64], a: f64) -> Result<Step> {
        Ok(self.step(linear, a))
    }

    fn objective<'a>(&'a self, linear: &'a Linear, _: &Self::Solution) -> Result<Objective<'a>> {
        Ok(Box::new(|unknowns, predicted| {
            let parameters =
                Vector2::from_column_slice(unknowns).component_div(&linear.derivatives);
            3.0 * self.rms(predicted).powi(2) + (self.lambda * parameters).norm_squared()
        }))
    }
}

#[test]
fn exact_data_give_their_model_with_either_transform_and_every_pass_descends() {
    for transform in [Transform::Slowness, Transform::LogSlowness, Transform::Bounded([0.1, 30.0])]
    {
        let found = Powers { transform, observed: g([1.8, 1.6]), lambda: 1e-6 }.minimum(30);
        assert_eq!(found.ending, Ending::Settled);
        assert!((found.state.model[0] - 0.8).abs() + (found.state.model[1] - 0.6).abs() < 1e-6);
        assert!(found.passes.windows(2).all(|two| two[1].objective < two[0].objective));
    }
}

#[test]
fn a_step_that_overshoots_is_shortened_and_the_limit_is_reported() {
    let problem = Powers { transform: Transform::Slowness, observed: g([1.0, 2.0]), lambda: 0.1 };
    let found = problem.minimum(1);
    assert!(found.passes[1].step < 1.0 && matches!(found.ending, Ending::Limit { .. }));
}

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
    assert!([-1.9, 0.0, 3.0].into_iter().all(|p: f64| (value(p) / p.exp() - 1.0).abs() < 1e-14));
}
