//! The posterior under a prior that is an operator, whose `B` has no sparse rows.
//!
//! With few data it is exact; with many, it is drawn from.

use std::ops::Range;

use anyhow::Result;
use artifact::{Posterior, Recipe, RelativeVariances, Stored};
use invert::LeastSquares;
use rand::Rng;
use solvers::{Limits, Outcome, interleave, lane};

use crate::neighbours::Neighbours;
use crate::{Subject, batches, random};

impl Subject<'_> {
    /// The exact posterior, or that of so many draws.
    #[doc(hidden)]
    pub fn posterior(&self, samples: Option<usize>) -> Result<Stored<Posterior>> {
        let recipe = self.variances_recipe.clone().setting("posterior", &samples);
        self.store.get_or_build(&recipe, || match samples {
            Some(samples) => {
                let (posterior, relative) = self.sampled_posterior(samples)?;
                if !relative.variances.is_empty() {
                    self.store.put(&self.relative_recipe(samples), relative)?;
                }
                Ok(posterior)
            }
            None => self.exact_posterior(),
        })
    }

    /// The variances of the events' relative places, from the same draws.
    #[doc(hidden)]
    pub fn relative_variances(&self, samples: usize) -> Result<Stored<RelativeVariances>> {
        self.store
            .get_or_build(&self.relative_recipe(samples), || Ok(self.sampled_posterior(samples)?.1))
    }

    fn relative_recipe(&self, samples: usize) -> Recipe {
        self.variances_recipe.clone().setting("relative", &samples)
    }

    /// The squares of a model's values, and then those of its change of `ln(Vp/Vs)` in each cell.
    pub(crate) fn squares(&self, model: &[f64]) -> Vec<f64> {
        let (cells, slowness) = (self.layout().cells, &self.problem.reference_slowness);
        let ratio = |s: usize| model[s] / slowness[s] - model[s - cells] / slowness[s - cells];
        model.iter().copied().chain((cells..slowness.len()).map(ratio)).map(|v| v * v).collect()
    }

    /// The prior's variances, laid out like [`Subject::squares`].
    pub(crate) fn prior_variances(&self) -> Vec<f64> {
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
    fn sampled_posterior(&self, samples: usize) -> Result<(Posterior, RelativeVariances)> {
        let normal = &self.normal;
        let (mut variances, converged) =
            self.mean_squares("sampling the posterior", samples, normal.columns(), true)?;

        let priors = self.prior_variances();
        let relative =
            RelativeVariances { variances: variances.split_off(priors.len()).as_chunks().0.into() };
        variances.iter_mut().zip(priors).for_each(|(v, prior)| *v = v.min(prior));
        let ratio_variances = variances.split_off(normal.columns());
        Ok((Posterior { variances, ratio_variances, converged, ..Posterior::default() }, relative))
    }

    /// The mean [`Subject::squares`] of inversions of noise and of the times of a model from the prior, which
    /// is 0 from the column `drawn` on; or those of what they miss. Then come the [`Neighbours::squares`].
    /// Also whether all converged.
    fn mean_squares(
        &self,
        task: &str,
        samples: usize,
        drawn: usize,
        of_misses: bool,
    ) -> Result<(Vec<f64>, bool)> {
        let (normal, neighbours) = (&self.normal, Neighbours::of(self.problem));
        let solver =
            LeastSquares { b: normal.b, penalty: normal.penalty, elimination: normal.elimination };
        let mut variances = vec![0.0; self.prior_variances().len() + neighbours.len() + 1];
        // A variance from some tens of draws is good to a fifth, so its solves need fewer digits.
        let (size, limits) =
            (variances.len(), Limits { tolerance: 2.0 * self.limits.tolerance, ..self.limits });
        let work = |batch: &Range<usize>| {
            let (width, count) = (batch.len().next_power_of_two(), batch.len());
            let signs = |purpose: &str, draw: usize| {
                let mut random = random(self.problem.seed, purpose, draw);
                std::iter::repeat_with(move || if random.random() { 1.0 } else { -1.0 })
            };
            let truth = |draw: usize| {
                let x = signs("prior", draw)
                    .zip(&normal.stiffness)
                    .map(|(x, l): (f64, _)| x / l.sqrt());
                let mut x = Vec::from_iter(x);
                x[drawn..].fill(0.0);
                x
            };
            let truths = Vec::from_iter((batch.start..).take(width).map(truth));
            let data = |k: usize| {
                let (draw, signal) = (batch.start + k, normal.forward(&truths[k]));
                let mut data = Vec::from_iter(signs("noise", draw).take(signal.len()));
                if let Some((error, weights)) = self.forward_error.zip(self.weights) {
                    let random = &mut random(self.problem.seed, "forward", draw);
                    error.mix(self.problem, weights, random, &mut data);
                }
                add(&mut data, &signal, 1.0);
                data
            };
            let mut solved =
                solver.solve(&vec![normal.lambda; width], &data, None, limits, &mut |_| {
                    self.progress.advance(0)
                });
            let x = interleave(&truths, normal.columns());
            add(&mut solved.model, &x, -f64::from(of_misses));
            let (models, mut sums) =
                (normal.times_prior_block(width, &solved.model), vec![0.0; size]);
            for model in (0..count).map(|k| lane(&models, width, k)) {
                let relative = neighbours.squares(&model[self.layout().event_columns()]);
                add(&mut sums, &[self.squares(&model), relative].concat(), 1.0);
            }
            sums[size - 1] = f64::from(!solved.outcomes.iter().all(Outcome::converged));
            Ok(sums)
        };
        self.progress.start(task, samples as u64);
        self.in_order(&batches(samples, self.plan.normal_width()), work, |batch, sums| {
            add(&mut variances, &sums, 1.0 / samples as f64);
            self.progress.advance(batch.len() as u64);
            Ok(())
        })?;
        let converged = variances.pop() == Some(0.0);
        Ok((variances, converged))
    }

    /// The variance that the noise causes in each unknown: exact, or from so many draws.
    #[doc(hidden)]
    pub fn noise_variances(&self, samples: Option<usize>) -> Result<Vec<f64>> {
        let mut variances = match samples {
            Some(samples) => self.mean_squares("sampling the noise", samples, 0, false)?.0,
            None => self.exact_noise()?,
        };
        variances.truncate(self.normal.columns());
        Ok(variances)
    }

    /// The variance of each change between epochs if there is none in truth. Noise causes it, and where
    /// the epochs have different rays, so does what they fail to resolve of the background.
    #[doc(hidden)]
    pub fn variances_without_change(&self, samples: usize) -> Result<Vec<f64>> {
        let changes = self.layout().space().changes();
        Ok(self.mean_squares("sampling the change", samples, changes.start, false)?.0[changes]
            .into())
    }
}

pub(crate) fn add(sums: &mut [f64], values: &[f64], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
