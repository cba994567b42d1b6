//! Variances at any size, as mean squares of `x = H⁻¹ g` for random `g`.

use std::ops::Range;

use anyhow::Result;

use solvers::{Operator, Stacked};

use crate::{SolvedInversion, batches};

/// A sampled variance is good to some percent at best, so its solutions need few digits.
const TOLERANCE: f64 = 3e-3;

/// What is drawn. `z` and `w` are random signs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Draw {
    /// `x` for `g = Bᵀ z`, whose covariance is `H⁻¹ BᵀB H⁻¹`.
    Noise,
    /// `x` for `g = Bᵀ z + Lᵀ w`, whose covariance is `H⁻¹`.
    Posterior,
    /// `B x` for the same `g`, whose variances are the leverages.
    Predictions,
}

/// The means over all draws.
pub struct Drawn {
    /// Of the square of each element.
    pub variances: Vec<f64>,
    /// Of `xᵀ H x`. For noise, this is the trace of R.
    pub energy: f64,
    /// Whether every solution met its tolerance.
    pub converged: bool,
}

impl SolvedInversion<'_> {
    /// Samples so many draws.
    pub fn draw(&self, what: Draw, samples: usize) -> Result<Drawn> {
        let (normal, lambdas) = (&self.normal, [self.normal.lambda]);
        let stacked = Stacked::new(normal.b, normal.penalty, &lambdas);
        let (task, source, size): (_, &dyn Operator, _) = match what {
            Draw::Noise => ("sampling the noise", normal.b, normal.columns()),
            Draw::Posterior => ("sampling the posterior", &stacked, normal.columns()),
            Draw::Predictions => ("sampling the leverages", &stacked, normal.data.len()),
        };
        let right_side = |sample: usize| {
            let signs =
                self.problem.partition().drawn(source.rows(), 1, self.signs("draws", sample));
            let mut g = vec![0.0; normal.columns()];
            source.adjoint(1, &signs, &mut g);
            g
        };
        let work = |batch: &Range<usize>| {
            let solved = normal.solve(batch.len(), &|k| right_side(batch.start + k), TOLERANCE);
            let mut sums = vec![0.0; size + 2];
            for x in solved.x {
                let drawn = if what == Draw::Predictions { normal.forward(&x) } else { x };
                sums.iter_mut().zip(drawn).for_each(|(sum, x)| *sum += x * x);
            }
            sums[size..].copy_from_slice(&[solved.energy, f64::from(!solved.converged)]);
            Ok(sums)
        };
        self.progress.start(task, samples as u64);
        let mut means = vec![0.0; size + 2];
        self.in_order(&batches(samples, self.plan.normal_width()), work, |batch, sums| {
            means.iter_mut().zip(sums).for_each(|(mean, sum)| *mean += sum / samples as f64);
            self.progress.advance(batch.len() as u64);
            Ok(())
        })?;
        let (energy, converged) = (means[size], means[size + 1] == 0.0);
        means.truncate(size);
        Ok(Drawn { variances: means, energy, converged })
    }
}
