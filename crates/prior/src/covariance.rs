//! A user's covariance `C` of the cells, as the change of variables `m = L x` with `C = L Lᵀ` (Lees and
//! Crosson 1991, eq. 1.11).

use solvers::{Operator, Penalty, Roughness, RowMatrix, Weighted, dot};
use sprs::CsMat;

use crate::Prior;

/// Each variance is raised by this fraction, so that a singular covariance has a factor too.
const NUGGET: f64 = 1e-10;
const MOST_ENTRIES: usize = 250_000_000;

/// A Cholesky factor, whose rows begin where those of the matrix do.
pub struct Factor(Vec<Vec<f64>>);

impl Factor {
    /// That of a symmetric matrix without the unknowns that are `pinned`, or why there is none.
    pub fn new(covariance: &CsMat<f64>, pinned: impl Fn(usize) -> bool) -> Result<Self, String> {
        let first = |i: usize| {
            covariance
                .outer_view(i)
                .and_then(|row| row.indices().first().copied())
                .map_or(i, |j| j.min(i))
        };
        if (0..covariance.rows()).map(|i| i + 1 - first(i)).sum::<usize>() > MOST_ENTRIES {
            return Err(format!("has a Cholesky factor of more than {MOST_ENTRIES} entries"));
        }
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for (i, entries) in covariance.outer_iterator().enumerate() {
            let (first, mut row) = (first(i), vec![0.0; i + 1 - first(i)]);
            for (j, &value) in entries.iter().filter(|&(j, _)| j <= i && !pinned(i) && !pinned(j)) {
                row[j - first] = value;
            }
            for (k, above) in rows[first..].iter().enumerate() {
                let (pivot, common) = (above[above.len() - 1], k.min(above.len() - 1));
                row[k] -=
                    dot(&row[k - common..k], &above[above.len() - 1 - common..above.len() - 1]);
                row[k] = if row[k] == 0.0 { 0.0 } else { row[k] / pivot };
            }
            let left = (1.0 + NUGGET) * row[i - first] - dot(&row[..i - first], &row[..i - first]);
            if left.is_nan() || left < 0.0 {
                return Err(format!(
                    "is not positive definite, as row {} shows. If rounding is the cause, write more digits or raise the diagonal",
                    i + 1
                ));
            }
            row[i - first] = left.sqrt();
            rows.push(row);
        }
        Ok(Self(rows))
    }

    /// The standard deviation of each unknown.
    pub fn deviations(&self) -> Vec<f64> {
        self.0.iter().map(|row| dot(row, row).sqrt()).collect()
    }
}

/// That factor for the cells, and a diagonal for the other unknowns.
pub struct Covariance {
    rows: Vec<Vec<f64>>,
    scales: Vec<f64>,
    penalty: Penalty,
}

impl Covariance {
    /// `scales` begins with the factor's deviations, and `fixed` is the damping of each further unknown.
    pub fn new(Factor(mut rows): Factor, scales: Vec<f64>, fixed: Vec<f64>) -> Self {
        let penalty = Penalty::new(vec![1.0; rows.len()], fixed, 0.0, Roughness::new(scales.len()));
        rows.extend(scales[rows.len()..].iter().map(|&scale| vec![scale]));
        Self { rows, scales, penalty }
    }

    /// Calls `visit(i, j, L_ij)`, with `i` and `j` as places in a block.
    fn for_each(&self, width: usize, mut visit: impl FnMut(usize, usize, f64)) {
        for (i, row) in self.rows.iter().enumerate() {
            for (j, &entry) in (i + 1 - row.len()..).zip(row) {
                (0..width).for_each(|k| visit(i * width + k, j * width + k, entry));
            }
        }
    }
}

impl Operator for Covariance {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn columns(&self) -> usize {
        self.rows.len()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        self.for_each(width, |i, j, entry| y[i] += entry * x[j]);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        x.fill(0.0);
        self.for_each(width, |i, j, entry| x[j] += entry * y[i]);
    }
}

impl Prior for Covariance {
    fn jacobian<'a>(&'a self, a: &'a dyn RowMatrix, weights: Vec<f64>) -> Weighted<'a> {
        Weighted::new(a, weights, Some(&self.scales)).with_root(self)
    }

    fn colour(&self, x: &[f64]) -> Vec<f64> {
        let mut model = vec![0.0; x.len()];
        self.product(1, x, &mut model);
        model
    }

    fn whiten(&self, model: &[f64]) -> Vec<f64> {
        let mut x = Vec::with_capacity(model.len());
        for (i, (row, value)) in self.rows.iter().zip(model).enumerate() {
            let (before, pivot) = (&row[..row.len() - 1], row[row.len() - 1]);
            x.push(if pivot > 0.0 {
                (value - dot(before, &x[i - before.len()..])) / pivot
            } else {
                0.0
            });
        }
        x
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn penalty(&self) -> &Penalty {
        &self.penalty
    }

    fn root(&self) -> Option<&dyn Operator> {
        Some(self)
    }
}
