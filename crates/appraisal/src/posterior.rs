//! The posterior under a prior that is an operator, whose `B` has no sparse rows.
//!
//! With few data it is exact; with many, it is drawn from.

use anyhow::Result;
use artifact::{Posterior, RelativeVariances, Stored};

use crate::SolvedInversion;
use crate::neighbours::Neighbours;
use crate::simulation::Simulation;

impl SolvedInversion<'_> {
    /// The exact posterior, or that of so many draws.
    pub fn posterior(&self, samples: Option<usize>) -> Result<Stored<Posterior>> {
        let recipe = self.variances_recipe.clone().setting("posterior", &samples);
        self.store.get_or_build(&recipe, || match samples {
            Some(samples) => self.sampled_posterior(samples),
            None => self.exact_posterior(),
        })
    }

    /// What the inversion misses of the cells in each of so many draws of the posterior.
    pub fn missed_cells(&self, samples: usize) -> Result<Vec<Vec<f64>>> {
        let (cells, mut misses) = (self.space().slowness_columns(), Vec::new());
        let of_block = |models: Vec<Vec<f64>>| {
            models.iter().flat_map(|model| &model[cells.clone()]).copied().collect()
        };
        self.simulate(Simulation::posterior(self, samples), of_block, |block| {
            misses.extend(block.chunks(cells.len()).map(Vec::from));
        })?;
        Ok(misses)
    }

    /// The variances of the events' relative places, if the velocities are held and off by `missed` in each draw.
    pub fn relative_variances(
        &self,
        samples: usize,
        missed: &[Vec<f64>],
    ) -> Result<RelativeVariances> {
        let (neighbours, shifts) = (Neighbours::of(self.problem), self.space().event_columns());
        let simulation = Simulation { missed, ..Simulation::posterior(self, samples) };
        let mut squares =
            self.means(simulation, |model| neighbours.squares(&model[shifts.clone()]))?.0;
        // The lateral structure that a model leaves out stretches and turns a cluster by about its amplitude.
        let scales = self.problem.matern.as_ref().map(|matern| &matern.scales);
        if let Some(scales) = scales.filter(|own| !own.without.is_empty() && !missed.is_empty()) {
            for (own, square) in
                squares.chunks_mut(3).zip(neighbours.squared_distances(self.problem))
            {
                own.iter_mut()
                    .for_each(|variance| *variance += scales.amplitude.powi(2) * square / 3.0);
            }
        }
        Ok(RelativeVariances { variances: squares.as_chunks().0.into() })
    }

    /// Each draw is what the inversion misses of a model from the prior, given its times with noise.
    /// A solve that stops early misses more, and so errs on the safe side.
    fn sampled_posterior(&self, samples: usize) -> Result<Posterior> {
        let (mut variances, converged) =
            self.means(Simulation::posterior(self, samples), |model| self.squares(model))?;
        variances.iter_mut().zip(self.prior_variances()).for_each(|(v, prior)| *v = v.min(prior));
        let ratio_variances = variances.split_off(self.normal.columns());
        Ok(Posterior { variances, ratio_variances, converged, ..Posterior::default() })
    }

    /// The mean squares of inversions of noise and of a model from the prior that is 0 from the column `drawn` on.
    fn mean_squares(&self, task: &str, samples: usize, drawn: usize) -> Result<Vec<f64>> {
        let simulation = Simulation { task, samples, drawn, of_misses: false, missed: &[] };
        Ok(self.means(simulation, |model| self.squares(model))?.0)
    }

    /// The variance that the noise causes in each unknown: exact, or from so many draws.
    pub fn noise_variances(&self, samples: Option<usize>) -> Result<Vec<f64>> {
        let mut variances = match samples {
            Some(samples) => self.mean_squares("sampling the noise", samples, 0)?,
            None => self.exact_noise()?,
        };
        variances.truncate(self.normal.columns());
        Ok(variances)
    }
}
