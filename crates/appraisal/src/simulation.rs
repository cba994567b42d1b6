//! Inversions of simulated data: the times of a model from the prior, with noise.

use std::ops::Range;

use anyhow::Result;
use invert::{LeastSquares, Solver, WeightedData};
use rand::Rng;
use solvers::{Limits, Outcome, Solved, add_scaled, interleave, lanes};

use crate::{Normal, SolvedInversion, batches, random};

/// What is simulated.
#[derive(Clone, Copy)]
pub(crate) struct Simulation<'a> {
    pub(crate) task: &'a str,
    pub(crate) samples: usize,
    /// The model is 0 from this column on.
    pub(crate) drawn: usize,
    /// Whether the result is what each inversion misses, and not what it finds.
    pub(crate) of_misses: bool,
    /// For each sample, cells that add their times too; or none.
    pub(crate) missed: &'a [Vec<f64>],
}

impl Simulation<'_> {
    pub(crate) fn posterior(solved: &SolvedInversion, samples: usize) -> Self {
        let drawn = solved.normal.columns();
        Self { task: "sampling the posterior", samples, drawn, of_misses: true, missed: &[] }
    }
}

impl SolvedInversion<'_> {
    /// The mean of what `measure` makes of each result, and whether all converged.
    pub(crate) fn means(
        &self,
        simulation: Simulation,
        measure: impl Fn(&[f64]) -> Vec<f64> + Sync,
    ) -> Result<(Vec<f64>, bool)> {
        let accumulate = |sums: &mut Vec<f64>, values: &[f64], factor: f64| {
            sums.resize(values.len(), 0.0);
            add_scaled(sums, factor, values);
        };
        let of_block = |models: Vec<Vec<f64>>| {
            let mut sums = Vec::new();
            models.iter().for_each(|model| accumulate(&mut sums, &measure(model), 1.0));
            sums
        };
        let (mut means, factor) = (Vec::new(), 1.0 / simulation.samples as f64);
        let converged =
            self.simulate(simulation, of_block, |sums| accumulate(&mut means, &sums, factor))?;
        Ok((means, converged))
    }

    /// Hands `take` what `of_block` makes of each block of results. Returns whether all converged.
    pub(crate) fn simulate(
        &self,
        simulation @ Simulation { task, samples, drawn, of_misses, .. }: Simulation,
        of_block: impl Fn(Vec<Vec<f64>>) -> Vec<f64> + Sync,
        mut take: impl FnMut(Vec<f64>),
    ) -> Result<bool> {
        let normal = &self.normal;
        let work = |batch: &Range<usize>| {
            let width = batch.len().next_power_of_two();
            let truth = |draw: usize| {
                let mut sign = self.signs("prior", draw);
                let mut x = Vec::from_iter(normal.stiffness.iter().map(|l| sign() / l.sqrt()));
                x[drawn..].fill(0.0);
                x
            };
            let truths = Vec::from_iter((batch.start..).take(width).map(truth));
            let data = |k: usize| self.simulated_data(simulation, batch.start + k, &truths[k]);
            // A variance from some tens of draws is good to a fifth, so its solves need fewer digits.
            let mut solved = self.least_squares(width, &data, 2.0);
            let truths = interleave(&truths, normal.columns());
            add_scaled(&mut solved.model, -f64::from(of_misses), &truths);
            let mut models = lanes(&normal.times_prior_block(width, &solved.model), width);
            models.truncate(batch.len());
            let mut result = of_block(models);
            result.push(f64::from(solved.outcomes.iter().all(Outcome::converged)));
            Ok(result)
        };
        self.progress.start(task, samples as u64);
        let mut converged = true;
        self.in_order(&batches(samples, self.plan.normal_width()), work, |batch, mut result| {
            converged &= result.pop() == Some(1.0);
            take(result);
            self.progress.advance(batch.len() as u64);
            Ok(())
        })?;
        Ok(converged)
    }

    /// The models of up to 8 lists of times, with the robust weights frozen, and whether all converged.
    /// It holds one list at a time, if the solver allows.
    pub fn responses(
        &self,
        count: usize,
        times: &dyn Fn(usize) -> Vec<f64>,
    ) -> (Vec<Vec<f64>>, bool) {
        let data = |k: usize| {
            let mut data = times(k % count);
            self.normal.b.weigh(1, &mut data);
            data
        };
        let width = count.next_power_of_two();
        let solved = self.least_squares(width, &data, 1.0);
        let mut models = lanes(&self.normal.times_prior_block(width, &solved.model), width);
        models.truncate(count);
        (models, self.limits.tolerance == 0.0 || solved.outcomes.iter().all(Outcome::converged))
    }

    /// Solves for a block of weighted data, to a multiple of the inversion's tolerance.
    fn least_squares(&self, width: usize, data: &dyn Fn(usize) -> Vec<f64>, slack: f64) -> Solved {
        let Normal { b, system, lambda, .. } = self.normal;
        let limits = Limits { tolerance: slack * self.limits.tolerance, ..self.limits };
        let (lambdas, data) = (&vec![lambda; width], WeightedData::Each(data));
        let block = LeastSquares { solver: Solver::Lsqr, b, lambdas, data, start: None, limits };
        system.least_squares(block, &mut |_| self.progress.advance(0)).0
    }

    fn simulated_data(&self, simulation: Simulation, draw: usize, truth: &[f64]) -> Vec<f64> {
        let mut data = self.normal.forward(truth);
        // The noise that made the missed cells must not come again.
        let purpose = if simulation.missed.is_empty() { "noise" } else { "more noise" };
        let noise = self.problem.partition().drawn(data.len(), 1, self.signs(purpose, draw));
        add_scaled(&mut data, 1.0, &noise);
        if let Some(cells) = simulation.missed.get(draw) {
            let mut model = cells.clone();
            model.resize(self.normal.columns(), 0.0);
            let mut times = self.times_of(&model);
            self.normal.b.weigh(1, &mut times);
            add_scaled(&mut data, 1.0, &times);
        }
        data
    }

    /// Random signs, one after another.
    pub(crate) fn signs(&self, purpose: &str, draw: usize) -> impl FnMut() -> f64 + use<> {
        let mut random = random(self.problem.seed, purpose, draw);
        move || if random.random() { 1.0 } else { -1.0 }
    }
}
