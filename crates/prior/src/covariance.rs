//! A user's covariance `C` of the cells, as the change of variables `m = L x` with `C = L Lᵀ` (Lees and
//! Crosson 1991, eq. 1.11).

use solvers::{Envelope, Operator, Penalty, Roughness, dot};
use sprs::CsMat;

use crate::operator::Prior;

/// Each variance is raised by this fraction, so that a singular covariance has a factor too.
const NUGGET: f64 = 1e-10;
const MAX_ENTRIES: usize = 250_000_000;

/// A Cholesky factor, whose rows begin where those of the matrix do.
pub struct Factor(Envelope);

impl Factor {
    /// The factor of a symmetric matrix without the unknowns that are `pinned`, or why there is none.
    pub fn new(covariance: &CsMat<f64>, pinned: impl Fn(usize) -> bool) -> Result<Self, String> {
        let first = |i: usize| {
            covariance
                .outer_view(i)
                .and_then(|row| row.indices().first().copied())
                .map_or(i, |j| j.min(i))
        };
        if (0..covariance.rows()).map(|i| i + 1 - first(i)).sum::<usize>() > MAX_ENTRIES {
            return Err(format!("has a Cholesky factor of more than {MAX_ENTRIES} entries"));
        }
        let mut matrix = Envelope::new((0..covariance.rows()).map(first));
        for (&value, (i, j)) in covariance.iter().filter(|&(_, (i, j))| !pinned(i) && !pinned(j)) {
            matrix.add(i, j, if i == j { (1.0 + NUGGET) * value } else { value });
        }
        let advice = "If rounding is the cause, write more digits or raise the diagonal";
        let cause = |row| format!("is not positive definite, as row {} shows. {advice}", row + 1);
        matrix.factor().map(Self).map_err(cause)
    }

    /// The standard deviation of each unknown.
    pub fn deviations(&self) -> Vec<f64> {
        self.0.rows().map(|row| dot(row, row).sqrt()).collect()
    }
}

/// A prior with a Cholesky [`Factor`] for the cells, and a diagonal for the other unknowns.
pub struct Covariance {
    factor: Envelope,
    scales: Vec<f64>,
    penalty: Penalty,
}

impl Covariance {
    /// `scales` begins with the factor's deviations, and `fixed` is the damping of each further unknown.
    pub fn new(Factor(mut factor): Factor, scales: Vec<f64>, fixed: Vec<f64>) -> Self {
        let cells = factor.rows().len();
        let penalty = Penalty::new(vec![1.0; cells], fixed, 0.0, Roughness::new(scales.len()));
        factor.extend_diagonal(&scales[cells..]);
        Self { factor, scales, penalty }
    }

    /// Calls `visit(i, j, L_ij)`, with `i` and `j` as places in a block.
    fn for_each(&self, width: usize, mut visit: impl FnMut(usize, usize, f64)) {
        for (i, row) in self.factor.rows().enumerate() {
            for (j, &entry) in (i + 1 - row.len()..).zip(row) {
                (0..width).for_each(|k| visit(i * width + k, j * width + k, entry));
            }
        }
    }
}

impl Operator for Covariance {
    fn rows(&self) -> usize {
        self.scales.len()
    }

    fn columns(&self) -> usize {
        self.scales.len()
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
    fn colour(&self, x: &[f64]) -> Vec<f64> {
        let mut model = vec![0.0; x.len()];
        self.product(1, x, &mut model);
        model
    }

    fn whiten(&self, model: &[f64]) -> Vec<f64> {
        let mut x = model.to_vec();
        self.factor.solve_lower(1, &mut x);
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
