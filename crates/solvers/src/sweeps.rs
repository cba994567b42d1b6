//! The loop that ART and SIRT share: relaxation, robust weights, the filter and the verdict.

use crate::lanes::norm;
use crate::{Filter, Limits, Observer, Outcome, Penalty, RowMatrix, RowPartition, Solved};

/// The problem of a row-action solver: the least `|t - B x|² + |L(λ) x|²`.
#[derive(Clone, Copy)]
pub struct RowProblem<'a> {
    /// `B`
    pub b: &'a dyn RowMatrix,
    /// `t`
    pub data: &'a [f64],
    /// `L`
    pub penalty: &'a Penalty,
    /// λ
    pub lambda: f64,
    /// The first model; 0 if there is none.
    pub start: Option<&'a [f64]>,
}

/// Takes the residuals `t - B x` and sets the weight of each row for the next sweep.
pub type Reweigh<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

/// The relaxation and the smoothing of each sweep: (2.4) to (2.6) of Lees and Crosson (1991).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Schedule {
    /// The relaxation `ρ`, or `κ₁` if it decays.
    pub relaxation: f64,
    /// `κ₂` in `ρ = κ₁ / (κ₂ + k)`, where `k` counts sweeps from 1.
    pub decay: Option<f64>,
    /// The filter that follows each sweep, and how much of it is taken.
    pub filter: Option<(Filter, Blend)>,
}

/// The fraction `ψ` of the filtered model in the next one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Blend {
    /// `ψ` itself.
    Fixed(f64),
    /// `κ₃` in `ψ = κ₃ ρ`.
    Tied(f64),
}

impl Default for Schedule {
    fn default() -> Self {
        Self { relaxation: 1.0, decay: None, filter: None }
    }
}

impl Schedule {
    /// `ρ` in sweep `k`.
    pub fn relaxation_in(&self, k: usize) -> f64 {
        self.relaxation / self.decay.map_or(1.0, |decay| decay + k as f64)
    }

    /// Repeats `sweep(ρ, residuals, weights, x)` until the model has stopped changing.
    pub(crate) fn run(
        &self,
        problem: RowProblem,
        limits: Limits,
        mut reweigh: Option<&mut Reweigh>,
        observe: &mut Observer,
        mut sweep: impl FnMut(f64, &[f64], &[f64], &mut [f64]),
    ) -> Solved {
        let RowProblem { b, data, penalty, lambda, start } = problem;
        let (mut r, mut weights) = (vec![0.0; b.rows()], vec![1.0; b.rows()]);
        let update_residuals = |x: &[f64], r: &mut [f64]| {
            b.product(1, x, r);
            r.iter_mut().zip(data).for_each(|(r, t)| *r = t - *r);
            (RowPartition::of(b).dot(r, r) + penalty.value(lambda, x)).sqrt()
        };
        let model = start.map_or_else(|| vec![0.0; b.columns()], <[f64]>::to_vec);
        let residual = update_residuals(&model, &mut r);
        let mut change = model.clone();
        let mut solved =
            Solved { model, outcomes: vec![Outcome::new(0, residual, residual == 0.0)] };
        let mut last_step = f64::INFINITY;

        while solved.goes_on(limits, observe) {
            let (k, x) = (solved.outcomes[0].iterations + 1, &mut solved.model);
            reweigh.iter_mut().for_each(|reweigh| reweigh(&r, &mut weights));
            change.copy_from_slice(x);
            let relaxation = self.relaxation_in(k);
            sweep(relaxation, &r, &weights, x);
            match self.filter {
                Some((filter, Blend::Fixed(blend))) => penalty.roughness().smooth(filter, blend, x),
                Some((filter, Blend::Tied(factor))) => {
                    penalty.roughness().smooth(filter, factor * relaxation, x);
                }
                None => {}
            }
            change.iter_mut().zip(&*x).for_each(|(change, x)| *change -= x);
            // Steps that shrink by a factor q leave 1 / (1 - q) times the last one still to go.
            let step = norm(&change);
            let shrinking = (1.0 - step / last_step).max(1e-4);
            let converged = step <= limits.tolerance * shrinking * norm(x);
            solved.outcomes[0] = Outcome::new(k, update_residuals(x, &mut r), converged);
            last_step = step;
        }
        solved
    }
}
