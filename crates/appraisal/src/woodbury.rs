//! The exact posterior, in the space of the data.
//!
//! With `K = B Λ⁻¹ Bᵀ + I` for the diagonal `Λ = LᵀL`, `H⁻¹ = Λ⁻¹ - Λ⁻¹ Bᵀ K⁻¹ B Λ⁻¹` (Woodbury).

use std::f64::consts::TAU;
use std::ops::Range;

use anyhow::Result;
use artifact::Posterior;
use model::InputError;
use solvers::{Operator, add_scaled, dot, lane};

use crate::{BLOCK, SolvedInversion, batches};

/// `K` on the fitted rows, as the inverse `L⁻¹` of its Cholesky factor.
struct Kernel<'a> {
    solved: &'a SolvedInversion<'a>,
    fitted: Vec<usize>,
    root: Vec<f64>,
}

impl<'a> Kernel<'a> {
    fn new(solved: &'a SolvedInversion<'a>) -> Result<Self, InputError> {
        let live = solved.normal.b.live_rows();
        let fitted: Vec<usize> = (0..live.len()).filter(|&row| live[row]).collect();
        let (count, mut kernel) = (fitted.len(), Self { solved, fitted, root: Vec::new() });
        solved.progress.start("finding the posterior", 2 * count as u64);
        let mut entries = Vec::with_capacity(count * count);
        for batch in batches(count, BLOCK) {
            let ((unit, x), mut y) =
                (kernel.block(&batch, |k, i| f64::from(k == i)), vec![0.0; live.len() * BLOCK]);
            solved.normal.b.product(BLOCK, &x, &mut y);
            add_scaled(&mut y, 1.0, &unit);
            (0..batch.len())
                .for_each(|k| entries.extend(kernel.fitted.iter().map(|row| y[row * BLOCK + k])));
        }
        kernel.root = dense::inverse_factor(entries, count).map_err(|_| {
            InputError::in_data("the prior is too wide beside the noise for an exact posterior")
        })?;
        Ok(kernel)
    }

    /// A block of vectors on the fitted rows, and `Λ⁻¹ Bᵀ` of it.
    fn block(
        &self,
        batch: &Range<usize>,
        value: impl Fn(usize, usize) -> f64,
    ) -> (Vec<f64>, Vec<f64>) {
        let normal = &self.solved.normal;
        let mut y = vec![0.0; normal.data.len() * BLOCK];
        for (i, &row) in self.fitted.iter().enumerate() {
            batch.clone().zip(&mut y[row * BLOCK..]).for_each(|(k, y)| *y = value(k, i));
        }
        let mut x = vec![0.0; normal.columns() * BLOCK];
        normal.b.adjoint(BLOCK, &y, &mut x);
        for (lanes, stiffness) in x.chunks_mut(BLOCK).zip(&normal.stiffness) {
            lanes.iter_mut().for_each(|x| *x /= stiffness);
        }
        self.solved.progress.advance(batch.len() as u64);
        (y, x)
    }
}

impl SolvedInversion<'_> {
    pub(crate) fn exact_posterior(&self) -> Result<Posterior> {
        let (normal, a, kernel) = (&self.normal, &*self.problem.matrix.a, Kernel::new(self)?);
        let (Kernel { fitted, root, .. }, columns) = (&kernel, a.columns());
        let count = fitted.len();
        // Row k of L⁻¹ is one independent combination of the data, and takes its part of the variance.
        let (mut variances, mut resolution) = (self.prior_variances(), vec![0.0; columns]);
        let of_weights = |weights: &[f64]| {
            fitted.iter().map(|&row| (weights[row] / TAU.sqrt()).ln()).sum::<f64>()
        };
        let mut evidence = self.weights.map_or(0.0, of_weights);
        for batch in batches(count, BLOCK) {
            let (y, x) = kernel.block(&batch, |k, i| root[k + i * count]);
            let (mut weighted, mut sensitivities) = (y.clone(), vec![0.0; columns * BLOCK]);
            self.normal.b.weigh_adjoint(BLOCK, &mut weighted);
            a.adjoint(BLOCK, &weighted, &mut sensitivities);
            let models = normal.times_prior_block(BLOCK, &x);
            for (place, k) in batch.enumerate() {
                let model = lane(&models, BLOCK, place);
                add_scaled(&mut variances, -1.0, &self.squares(&model));
                let own = sensitivities.iter().skip(place).step_by(BLOCK);
                resolution
                    .iter_mut()
                    .zip(model.iter().zip(own))
                    .for_each(|(r, (m, a))| *r += m * a);
                evidence += root[k + k * count].ln()
                    - 0.5 * dot(&lane(&y, BLOCK, place), normal.data).powi(2);
            }
        }
        let mut leverages = vec![0.0; a.rows()];
        for (&row, column) in fitted.iter().zip(root.chunks(count)) {
            leverages[row] = 1.0 - dot(column, column);
        }
        variances.iter_mut().for_each(|variance| *variance = variance.max(0.0));
        let (ratio_variances, log_evidence) =
            (variances.split_off(columns), self.weights.map(|_| evidence));
        Ok(Posterior {
            variances,
            ratio_variances,
            resolution,
            leverages,
            log_evidence,
            converged: true,
        })
    }

    /// Datum `k` moves the model by `P Λ⁻¹ Bᵀ K⁻¹ e_k`, and the variances are the sums of those squares.
    pub(crate) fn exact_noise(&self) -> Result<Vec<f64>> {
        let kernel = Kernel::new(self)?;
        let (count, mut variances) = (kernel.fitted.len(), vec![0.0; self.normal.columns()]);
        let column = |k: usize, from: usize| &kernel.root[k * count..][from..count];
        for batch in batches(count, BLOCK) {
            let (_, x) = kernel.block(&batch, |k, i| dot(column(k, k.max(i)), column(i, k.max(i))));
            let models = self.normal.times_prior_block(BLOCK, &x);
            (0..batch.len()).for_each(|k| {
                add_scaled(&mut variances, 1.0, &self.squares(&lane(&models, BLOCK, k)))
            });
        }
        Ok(variances)
    }
}
