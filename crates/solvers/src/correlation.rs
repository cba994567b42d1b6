//! Any correlation of the errors of the data, and the `C^(-1/2)` that whitens them.
//!
//! The root is a Chebyshev polynomial in `C`, so nothing is factored or filled in, and leaving out
//! rows costs nothing: the eigenvalues of what remains lie between those of the whole.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sprs::CsMat;

use crate::{Operator, SparseMatrix, dot};

/// The relative error of the polynomial.
const ACCURACY: f64 = 1e-10;
/// Its degree goes as the root of the condition number, which may be this at most.
const WORST_CONDITION: f64 = 1e6;
const LANCZOS_STEPS: usize = 400;

/// `C = own I + Σ ρ G Gᵀ + S`, where each `G` says which group a row is in, and `S` is sparse.
pub struct Correlation {
    own: f64,
    groups: Vec<(Vec<Vec<u32>>, f64)>,
    sparse: Option<SparseMatrix>,
    /// Encloses the eigenvalues.
    spectrum: [f64; 2],
    coefficients: Vec<f64>,
}

impl Correlation {
    /// `sparse` must be symmetric, and also semi-definite if `own` is above 0. None if the sum is not
    /// safely positive definite.
    pub fn new(
        own: f64,
        groups: Vec<(Vec<Vec<u32>>, f64)>,
        sparse: Option<&CsMat<f64>>,
    ) -> Option<Self> {
        // Gershgorin's bound.
        let largest = |(groups, rho): &(Vec<Vec<u32>>, f64)| {
            rho * groups.iter().map(Vec::len).max().unwrap_or(0) as f64
        };
        let sums = sparse
            .iter()
            .flat_map(|s| s.outer_iterator().map(|row| row.data().iter().map(|v| v.abs()).sum()));
        let most = own + groups.iter().map(largest).sum::<f64>() + sums.fold(0.0, f64::max);
        let sparse = sparse.map(SparseMatrix::from_sprs);
        let least = if own > 0.0 { own } else { least_eigenvalue(sparse.as_ref()?)? };
        let spectrum @ [least, most] = [least, most.max(1.01 * least)];
        if !(least > 0.0 && most <= WORST_CONDITION * least) {
            return None;
        }
        let root = (most / least).sqrt();
        let terms =
            ((root / ACCURACY).ln() / ((root + 1.0) / (root - 1.0)).ln()).ceil() as usize + 1;
        let angles = (0..terms).map(|node| PI * (node as f64 + 0.5) / terms as f64);
        let at =
            |angle: f64| (angle, (0.5 * (most + least + (most - least) * angle.cos())).powf(-0.5));
        let nodes: Vec<(f64, f64)> = angles.map(at).collect();
        let coefficient = |k: usize| {
            let sum: f64 =
                nodes.iter().map(|(angle, value)| value * (k as f64 * angle).cos()).sum();
            sum / terms as f64 * if k == 0 { 1.0 } else { 2.0 }
        };
        Some(Self {
            own,
            groups,
            sparse,
            spectrum,
            coefficients: (0..terms).map(coefficient).collect(),
        })
    }

    /// `y ← C x`
    fn times(&self, width: usize, x: &[f64], y: &mut [f64]) {
        match &self.sparse {
            Some(sparse) => sparse.product(width, x, y),
            None => y.fill(0.0),
        }
        y.iter_mut().zip(x).for_each(|(y, x)| *y += self.own * x);
        let mut sums = vec![0.0; width];
        for (group, rho) in self
            .groups
            .iter()
            .flat_map(|(groups, rho)| groups.iter().map(move |group| (group, rho)))
        {
            let places = || group.iter().map(|&row| row as usize * width);
            sums.fill(0.0);
            places().for_each(|at| sums.iter_mut().zip(&x[at..]).for_each(|(sum, x)| *sum += x));
            places()
                .for_each(|at| y[at..].iter_mut().zip(&sums).for_each(|(y, sum)| *y += rho * sum));
        }
    }

    /// `y ← C^(-1/2) y` for the rows at which the block `live` is 1, by Clenshaw's recurrence.
    pub(crate) fn whiten(&self, width: usize, live: &[f64], y: &mut [f64]) {
        let [least, most] = self.spectrum;
        let (scale, shift) = (2.0 / (most - least), (most + least) / (most - least));
        let [mut next, mut after, mut image] = std::array::from_fn(|_| vec![0.0; y.len()]);
        for (k, coefficient) in self.coefficients.iter().enumerate().rev() {
            self.times(width, &next, &mut image);
            let twice = if k == 0 { 1.0 } else { 2.0 };
            for i in 0..y.len() {
                after[i] = live[i]
                    * (coefficient * y[i] + twice * (scale * image[i] - shift * next[i])
                        - after[i]);
            }
            std::mem::swap(&mut next, &mut after);
        }
        y.copy_from_slice(&next);
    }
}

/// A value below all eigenvalues, from Lanczos' least Ritz value, which is above the least of them.
fn least_eigenvalue(matrix: &SparseMatrix) -> Option<f64> {
    let (size, mut random) = (matrix.rows(), ChaCha8Rng::seed_from_u64(0));
    let mut v: Vec<f64> = (0..size).map(|_| random.random::<f64>() - 0.5).collect();
    let (mut last, mut image) = (vec![0.0; size], vec![0.0; size]);
    let (mut alphas, mut betas) = (Vec::new(), vec![dot(&v, &v).sqrt()]);
    while let Some(&beta) =
        betas.last().filter(|&&beta| beta > 1e-12 && alphas.len() < LANCZOS_STEPS)
    {
        v.iter_mut().for_each(|v| *v /= beta);
        matrix.product(1, &v, &mut image);
        let alpha = dot(&v, &image);
        (0..size).for_each(|i| last[i] = image[i] - alpha * v[i] - beta * last[i]);
        std::mem::swap(&mut v, &mut last);
        alphas.push(alpha);
        betas.push(dot(&v, &v).sqrt());
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => alphas[i],
        1 => betas[i.max(j)],
        _ => 0.0,
    };
    let values = DMatrix::from_fn(alphas.len(), alphas.len(), entry).symmetric_eigenvalues();
    // The margin allows for what these steps have not yet found.
    values.iter().copied().reduce(f64::min).map(|least| 0.25 * least)
}
