//! The posterior under a prior that is an operator, whose `B` has no sparse rows.
//!
//! With few data it is exact, through `K = B Λ⁻¹ Bᵀ + I` for the diagonal `Λ = LᵀL`:
//! `H⁻¹ = Λ⁻¹ - Λ⁻¹ Bᵀ K⁻¹ B Λ⁻¹` (Woodbury). With many, it is drawn from.

use std::f64::consts::TAU;
use std::ops::Range;

use anyhow::Result;
use artifact::{Posterior, Stored};
use model::InputError;
use rand::Rng;
use solvers::{Limits, Outcome, Stacked, Start, dot, interleave, lane, lsqr};

use crate::{BLOCK, Subject, batches, random};

impl Subject<'_> {
    /// The exact posterior, or that of so many draws.
    #[doc(hidden)]
    pub fn posterior(&self, samples: Option<usize>) -> Result<Stored<Posterior>> {
        let recipe = self.variances_recipe.clone().setting("posterior", &samples);
        self.store.get_or_build(&recipe, || match samples {
            Some(samples) => self.sampled_posterior(samples),
            None => self.exact_posterior(),
        })
    }

    /// The squares of a model's values, and then those of its change of `ln(Vp/Vs)` in each cell.
    fn squares(&self, model: &[f64]) -> Vec<f64> {
        let (cells, slowness) = (self.layout().cells, &self.problem.reference_slowness);
        let ratio = |s: usize| model[s] / slowness[s] - model[s - cells] / slowness[s - cells];
        model.iter().copied().chain((cells..slowness.len()).map(ratio)).map(|v| v * v).collect()
    }

    /// The prior's variances, laid out like [`Subject::squares`].
    fn prior_variances(&self) -> Vec<f64> {
        let (cells, slowness) = (self.layout().cells, &self.problem.reference_slowness);
        let (scales, stiffness) = (self.normal.prior, &self.normal.stiffness);
        let own: Vec<f64> = scales.iter().zip(stiffness).map(|(s, l)| s * s / l).collect();
        // S is P plus the ratio, which is independent of P.
        let relative = |j: usize| own[j] / slowness[j].powi(2);
        let ratios: Vec<f64> =
            (cells..slowness.len()).map(|s| relative(s) - relative(s - cells)).collect();
        [own, ratios].concat()
    }

    /// Each draw is what the inversion misses of a model from the prior, given its times with noise.
    /// A solve that stops early misses more, and so errs on the safe side.
    fn sampled_posterior(&self, samples: usize) -> Result<Posterior> {
        let (normal, lambdas) = (&self.normal, [self.normal.lambda]);
        let stacked = Stacked::new(normal.b, normal.penalty, &lambdas);
        let mut variances = vec![0.0; self.prior_variances().len() + 1];
        // A variance from some tens of draws is good to a fifth, so its solves need fewer digits.
        let (size, limits) =
            (variances.len(), Limits { tolerance: 2.0 * self.limits.tolerance, ..self.limits });
        let work = |batch: &Range<usize>| {
            let (width, count) = (batch.len().next_power_of_two(), batch.len());
            let signs = |purpose: &str, length: usize| {
                let of_draw = |draw: usize| {
                    let mut random = random(self.problem.seed, purpose, draw);
                    (0..length).map(|_| if random.random() { 1.0 } else { -1.0 }).collect()
                };
                interleave(
                    &(batch.start..).take(width).map(of_draw).collect::<Vec<Vec<f64>>>(),
                    length,
                )
            };
            let (mut x, mut data) =
                (signs("prior", normal.columns()), signs("noise", normal.data.len()));
            for (lanes, stiffness) in x.chunks_mut(width).zip(&normal.stiffness) {
                lanes.iter_mut().for_each(|x| *x /= stiffness.sqrt());
            }
            let mut signal = vec![0.0; data.len()];
            normal.b.product(width, &x, &mut signal);
            add(&mut data, &signal, 1.0);
            let solved =
                lsqr(&stacked, Start { width, data: &data, model: None }, limits, &mut |_| {});
            add(&mut x, &solved.model, -1.0);
            let (misses, mut sums) = (normal.times_prior_block(width, &x), vec![0.0; size]);
            (0..count).for_each(|k| add(&mut sums, &self.squares(&lane(&misses, width, k)), 1.0));
            sums[size - 1] = f64::from(!solved.outcomes.iter().all(Outcome::converged));
            Ok(sums)
        };
        self.progress.start("sampling the posterior", samples as u64);
        self.in_order(&batches(samples, self.plan.normal_width()), work, |batch, sums| {
            add(&mut variances, &sums, 1.0 / samples as f64);
            self.progress.advance(batch.len() as u64);
            Ok(())
        })?;
        let converged = variances.pop() == Some(0.0);
        variances.iter_mut().zip(self.prior_variances()).for_each(|(v, prior)| *v = v.min(prior));
        let ratio_variances = variances.split_off(normal.columns());
        Ok(Posterior { variances, ratio_variances, converged, ..Posterior::default() })
    }

    fn exact_posterior(&self) -> Result<Posterior> {
        let (normal, a) = (&self.normal, &*self.problem.matrix.a);
        let (weights, rows, columns) = (self.weights.unwrap_or_default(), a.rows(), a.columns());
        let fitted: Vec<usize> = (0..rows).filter(|&row| weights[row] > 0.0).collect();
        let count = fitted.len();
        // A block of vectors on the fitted rows, and Λ⁻¹ Bᵀ of it.
        let block = |batch: &Range<usize>, value: &dyn Fn(usize, usize) -> f64| {
            let mut y = vec![0.0; rows * BLOCK];
            for (i, &row) in fitted.iter().enumerate() {
                batch.clone().zip(&mut y[row * BLOCK..]).for_each(|(k, y)| *y = value(k, i));
            }
            let mut x = vec![0.0; columns * BLOCK];
            normal.b.adjoint(BLOCK, &y, &mut x);
            for (lanes, stiffness) in x.chunks_mut(BLOCK).zip(&normal.stiffness) {
                lanes.iter_mut().for_each(|x| *x /= stiffness);
            }
            self.progress.advance(batch.len() as u64);
            (y, x)
        };
        self.progress.start("finding the posterior", 2 * count as u64);
        let mut kernel = Vec::with_capacity(count * count);
        for batch in batches(count, BLOCK) {
            let ((unit, x), mut y) =
                (block(&batch, &|k, i| f64::from(k == i)), vec![0.0; rows * BLOCK]);
            normal.b.product(BLOCK, &x, &mut y);
            add(&mut y, &unit, 1.0);
            (0..batch.len())
                .for_each(|k| kernel.extend(fitted.iter().map(|row| y[row * BLOCK + k])));
        }
        let root = dense::inverse_factor(kernel, count).map_err(|_| {
            InputError::in_data("the prior is too wide beside the noise for an exact posterior")
        })?;

        // Row k of L⁻¹ is one independent combination of the data, and takes its part of the variance.
        let (mut variances, mut resolution) = (self.prior_variances(), vec![0.0; columns]);
        let mut evidence = fitted.iter().map(|&row| (weights[row] / TAU.sqrt()).ln()).sum::<f64>();
        for batch in batches(count, BLOCK) {
            let (y, x) = block(&batch, &|k, i| root[k + i * count]);
            let weighted = y.iter().enumerate().map(|(at, y)| y * weights[at / BLOCK]);
            let mut sensitivities = vec![0.0; columns * BLOCK];
            a.adjoint(BLOCK, &weighted.collect::<Vec<_>>(), &mut sensitivities);
            let models = normal.times_prior_block(BLOCK, &x);
            for (place, k) in batch.enumerate() {
                let model = lane(&models, BLOCK, place);
                add(&mut variances, &self.squares(&model), -1.0);
                let own = sensitivities.iter().skip(place).step_by(BLOCK);
                resolution
                    .iter_mut()
                    .zip(model.iter().zip(own))
                    .for_each(|(r, (m, a))| *r += m * a);
                evidence += root[k + k * count].ln()
                    - 0.5 * dot(&lane(&y, BLOCK, place), normal.data).powi(2);
            }
        }
        let mut leverages = vec![0.0; rows];
        for (&row, column) in fitted.iter().zip(root.chunks(count)) {
            leverages[row] = 1.0 - dot(column, column);
        }
        variances.iter_mut().for_each(|variance| *variance = variance.max(0.0));
        let (ratio_variances, log_evidence) = (variances.split_off(columns), Some(evidence));
        Ok(Posterior {
            variances,
            ratio_variances,
            resolution,
            leverages,
            log_evidence,
            converged: true,
        })
    }
}

fn add(sums: &mut [f64], values: &[f64], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
