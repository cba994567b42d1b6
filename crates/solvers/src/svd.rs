//! Truncated and damped SVD from Lanczos bidiagonalisation: (10) to (13) of Nolet (1985).

use rayon::prelude::*;

use crate::basis::{BREAKDOWN, first, orthogonalise, restart, unit};
use crate::bidiagonal_svd::diagonalise;
use crate::lanes::{add_scaled, dot, norm, ratio};
use crate::operator::in_fused_order;
use crate::{Limits, Observer, Operator, Outcome, RowPartition, Solved, Start, Step, Weights};

/// A singular value below this fraction of the largest is taken for 0.
const NULL: f64 = 1e-9;

/// `A V = U R`, with orthonormal `U` and `V` and upper bidiagonal `R`.
///
/// `U` is not kept, for it is as long as the data: reorthogonalising `V` keeps it orthogonal enough.
#[derive(Debug, Clone, Default)]
pub struct Bidiagonal {
    /// The columns of `V`. The first lies along `Aᵀ b`.
    pub basis: Vec<Vec<f64>>,
    /// The diagonal of `R`.
    pub diagonal: Vec<f64>,
    /// The entries above it, one fewer; 0 where the process was restarted.
    pub above: Vec<f64>,
    /// Whether `V` spans the row space of `A`.
    pub complete: bool,
    /// The entry that the next step would add to `above`.
    leak: f64,
    /// `Uᵀ b`
    coefficients: Vec<f64>,
    /// `|b - U Uᵀ b|`
    remainder: f64,
}

/// A singular value with its vectors, as far as a [`Bidiagonal`] has found them: `A v = σ u`.
#[derive(Debug, Clone)]
pub struct Triplet {
    /// `σ`
    pub value: f64,
    /// `v`
    pub vector: Vec<f64>,
    /// `uᵀ b`
    pub coefficient: f64,
    /// `Aᵀ u - σ v` is this multiple of a unit vector, which bounds the error of `σ`.
    pub error: f64,
}

impl Bidiagonal {
    /// Up to `steps` steps from `data`, reorthogonalised and restarted on breakdown.
    pub fn of(a: &dyn Operator, data: &[f64], steps: usize, seed: u64) -> Self {
        let (mut z, data) = Start::cold(data).vectors(a.rows(), a.columns());
        let mut rest = in_fused_order(a, 1, &data);
        let (mut process, mut u, mut largest) = (Self::default(), vec![0.0; a.rows()], 0.0_f64);
        let mut next = first(a, &data).1.or_else(|| restart(a, &[], seed));
        let (mut keep, parts) = (0.0, RowPartition::of(a));
        while let Some(v) = next.take_if(|_| process.basis.len() < steps) {
            // α u ← A v - β u, with u kept at its length α; then β v ← Aᵀ u - α v
            a.fused(Weights::Unit, &v, &[keep], &mut u, &mut z);
            let length = parts.norm(&u);
            largest = largest.max(length);
            let alpha = if length > BREAKDOWN * largest { length } else { 0.0 };
            let coefficient = ratio(parts.dot(&u, &rest), alpha);
            add_scaled(&mut rest, -ratio(coefficient, alpha), &u);
            z.iter_mut().zip(&v).for_each(|(z, v)| *z = ratio(*z, alpha) - alpha * v);
            process.basis.push(v);
            let length = orthogonalise(&process.basis, &mut z);
            let sound = length > BREAKDOWN * largest && process.basis.len() < z.len();
            let beta = if sound { length } else { 0.0 };
            next = if sound { Some(unit(&z, beta)) } else { restart(a, &process.basis, seed) };
            keep = -ratio(beta, alpha);
            process.diagonal.push(alpha);
            process.above.push(beta);
            process.coefficients.push(coefficient);
        }
        let leak = process.above.pop().unwrap_or(0.0);
        Self { complete: next.is_none(), leak, remainder: parts.norm(&rest), ..process }
    }

    /// The singular triplets within the basis, largest first, without those whose value is 0.
    pub fn svd(&self) -> Vec<Triplet> {
        let size = self.diagonal.len();
        let (mut values, mut above) = (self.diagonal.clone(), self.above.clone());
        // Of each left vector only two inner products are needed: with Uᵀ b and with the last axis.
        let along = |i: usize| vec![self.coefficients[i], self.leak * f64::from(i + 1 == size)];
        let mut left: Vec<Vec<f64>> = (0..size).map(along).collect();
        let axis = |i| (0..size).map(|j| f64::from(i == j)).collect();
        let mut right: Vec<Vec<f64>> = (0..size).map(axis).collect();
        diagonalise(&mut values, &mut above, &mut left, &mut right);

        let largest = values.iter().copied().fold(0.0, f64::max);
        let mut order: Vec<usize> = (0..size).filter(|&i| values[i] > NULL * largest).collect();
        order.sort_by(|&i, &j| values[j].total_cmp(&values[i]));
        let triplet = |&i: &usize| {
            let mut vector = vec![0.0; self.basis[0].len()];
            self.basis.iter().zip(&right[i]).for_each(|(v, q)| add_scaled(&mut vector, *q, v));
            Triplet { value: values[i], vector, coefficient: left[i][0], error: left[i][1] }
        };
        order.par_iter().map(triplet).collect()
    }
}

/// How the singular values are filtered.
#[derive(Debug, Clone, Copy, Default)]
pub struct Svd {
    /// `μ` in the filter `σ / (σ² + μ²)`.
    pub damping: f64,
    /// The number of values to keep; all if there is none.
    pub rank: Option<usize>,
    /// The seed of the restarts.
    pub seed: u64,
}

impl Svd {
    /// Returns the model, and all singular values that `limits.iterations` Lanczos steps found.
    ///
    /// Each vector that is added to the model counts as an iteration. The residual includes `μ |x|`.
    pub fn solve(
        &self,
        a: &dyn Operator,
        data: &[f64],
        limits: Limits,
        observe: &mut Observer,
    ) -> (Solved, Vec<f64>) {
        let process = Bidiagonal::of(a, data, limits.iterations, self.seed);
        let triplets = process.svd();
        let kept = &triplets[..self.rank.unwrap_or(usize::MAX).min(triplets.len())];
        let square = |triplet: &Triplet| triplet.coefficient.powi(2);
        let in_basis = dot(&process.coefficients, &process.coefficients);
        let mut unfitted: f64 = triplets.iter().map(square).sum();
        let mut settled = process.remainder.powi(2) + (in_basis - unfitted).max(0.0);

        let (mut model, mut gradient) = (vec![0.0; a.columns()], 0.0);
        let mut outcome = Outcome::new(0, (settled + unfitted).sqrt(), false);
        observe(&Step { model: &model, outcomes: &[outcome] });
        for triplet in kept {
            let total = triplet.value.powi(2) + self.damping.powi(2);
            let factor = triplet.value * triplet.coefficient / total;
            add_scaled(&mut model, factor, &triplet.vector);
            gradient += factor * triplet.value * triplet.error;
            unfitted = (unfitted - square(triplet)).max(0.0);
            settled += square(triplet) * self.damping.powi(2) / total;
            outcome = Outcome::new(outcome.iterations + 1, (settled + unfitted).sqrt(), false);
            observe(&Step { model: &model, outcomes: &[outcome] });
        }

        let allowed = limits.tolerance * norm(&process.diagonal).hypot(norm(&process.above));
        let accurate = match self.rank {
            Some(rank) => kept.len() == rank && kept.iter().all(|t| t.error.abs() <= allowed),
            None => f64::abs(gradient) <= allowed * outcome.residual,
        };
        let outcome =
            Outcome::new(outcome.iterations, outcome.residual, process.complete || accurate);
        let values = triplets.iter().map(|triplet| triplet.value).collect();
        (Solved { model, outcomes: vec![outcome] }, values)
    }
}
