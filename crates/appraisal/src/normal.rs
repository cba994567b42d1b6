//! The normal equations `H x = g`, `H = BᵀB + LᵀL`, at any size: as products, and by conjugate gradients.

use solvers::{EntryMap, RowMatrix, Weights, dot};

/// The most iterations of one solution.
const ITERATIONS: usize = 2000;

/// The linear problem that an inversion solves: to minimise `|d - B x|² + |L x|²`, for the model `P x`.
pub struct Normal<'a> {
    /// `B = W A P`. A row that is not fitted is zero.
    pub b: &'a dyn RowMatrix,
    /// `L`, with λ in it.
    pub l: &'a dyn RowMatrix,
    /// The diagonal of `P`.
    pub prior: &'a [f64],
    /// `d = W t`
    pub data: &'a [f64],
    /// The diagonal of `BᵀB`: above 0 for an unknown that a fitted row bears on.
    pub coverage: Vec<f64>,
    /// The diagonal of `LᵀL`.
    pub stiffness: Vec<f64>,
}

/// A block of solutions of the normal equations.
pub struct Solved {
    /// The solutions, interleaved.
    pub x: Vec<f64>,
    /// Whether all met the tolerance.
    pub converged: bool,
}

impl<'a> Normal<'a> {
    pub(crate) fn new(
        b: &'a dyn RowMatrix,
        l: &'a dyn RowMatrix,
        prior: &'a [f64],
        data: &'a [f64],
    ) -> Self {
        Self { b, l, prior, data, coverage: squared_norms(b), stiffness: squared_norms(l) }
    }

    /// The number of unknowns.
    pub fn columns(&self) -> usize {
        self.prior.len()
    }

    /// `B x`, for a block.
    pub fn forward(&self, width: usize, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.b.rows() * width];
        self.b.product(width, x, &mut y);
        y
    }

    /// `Bᵀ y`, for a block.
    pub fn backward(&self, width: usize, y: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.columns() * width];
        self.b.adjoint(width, y, &mut x);
        x
    }

    /// `BᵀB x`, for a block.
    pub fn gram(&self, width: usize, x: &[f64]) -> Vec<f64> {
        let (mut u, mut z) = (vec![0.0; self.b.rows() * width], vec![0.0; x.len()]);
        self.b.fused(Weights::Unit, x, &vec![0.0; width], &mut u, &mut z);
        z
    }

    /// The sum of `xᵀ H x` over a block.
    pub fn energy(&self, width: usize, x: &[f64]) -> f64 {
        let squared_norm = |matrix: &dyn RowMatrix| {
            let mut y = vec![0.0; matrix.rows() * width];
            matrix.product(width, x, &mut y);
            dot(&y, &y)
        };
        squared_norm(self.b) + squared_norm(self.l)
    }

    /// `d - B x`
    pub fn residuals(&self, x: &[f64]) -> Vec<f64> {
        self.data.iter().zip(self.forward(1, x)).map(|(d, predicted)| d - predicted).collect()
    }

    /// `P⁻¹ v`, with 0 where the prior pins an unknown.
    pub fn over_prior(&self, v: &[f64]) -> Vec<f64> {
        v.iter().zip(self.prior).map(|(v, &p)| if p == 0.0 { 0.0 } else { v / p }).collect()
    }

    /// `P v`
    pub fn times_prior(&self, v: &[f64]) -> Vec<f64> {
        v.iter().zip(self.prior).map(|(v, p)| v * p).collect()
    }

    /// `H⁻¹ g` for a block of right-hand sides, to a relative residual of `tolerance`.
    ///
    /// LSQR would hold a data vector and a vector of `L`'s rows for each of them, and could not take
    /// a `g` that is no back-projection.
    pub fn solve(&self, width: usize, g: Vec<f64>, tolerance: f64) -> Solved {
        let scales = self.preconditioner();
        let zeros = || vec![0.0; g.len()];
        let (mut x, mut p, mut q, mut rough) = (zeros(), zeros(), zeros(), zeros());
        let mut u = vec![0.0; self.b.rows().max(self.l.rows()) * width];
        let (mut r, none) = (g, vec![0.0; width]);
        let mut gamma = none.clone();
        for (r, scale) in r.chunks(width).zip(&scales) {
            gamma.iter_mut().zip(r).for_each(|(gamma, r)| *gamma += scale * r * r);
        }
        let goal: Vec<f64> = gamma.iter().map(|gamma| gamma * tolerance * tolerance).collect();
        let mut beta = none.clone();
        for _ in 0..ITERATIONS {
            let active: Vec<bool> = gamma.iter().zip(&goal).map(|(now, goal)| now > goal).collect();
            if !active.contains(&true) {
                break;
            }
            // p ← M⁻¹ r + β p
            for ((p, r), scale) in p.chunks_mut(width).zip(r.chunks(width)).zip(&scales) {
                p.iter_mut()
                    .zip(r)
                    .zip(&beta)
                    .for_each(|((p, r), beta)| *p = scale * r + beta * *p);
            }
            // q ← H p, and α = γ / pᵀq
            self.b.fused(Weights::Unit, &p, &none, &mut u[..self.b.rows() * width], &mut q);
            self.l.fused(Weights::Unit, &p, &none, &mut u[..self.l.rows() * width], &mut rough);
            q.iter_mut().zip(&rough).for_each(|(q, rough)| *q += rough);
            let curvature = dots(width, &p, &q);
            let moves = |k: usize| active[k] && curvature[k] > 0.0;
            let alpha: Vec<f64> =
                (0..width).map(|k| if moves(k) { gamma[k] / curvature[k] } else { 0.0 }).collect();
            // x ← x + α p, r ← r - α q, γ ← rᵀ M⁻¹ r
            let before = std::mem::replace(&mut gamma, none.clone());
            for (j, scale) in scales.iter().enumerate() {
                let at = j * width;
                let (x, r) = (&mut x[at..][..width], &mut r[at..][..width]);
                let (p, q) = (&p[at..][..width], &q[at..][..width]);
                for k in 0..width {
                    x[k] += alpha[k] * p[k];
                    r[k] -= alpha[k] * q[k];
                    gamma[k] += scale * r[k] * r[k];
                }
            }
            (0..width).for_each(|k| beta[k] = if moves(k) { gamma[k] / before[k] } else { 0.0 });
        }
        Solved { x, converged: gamma.iter().zip(&goal).all(|(now, goal)| now <= goal) }
    }

    /// The diagonal of `M⁻¹`. Without regularisation `H` may be singular, and scaling would then
    /// lead away from the solution of least norm, which is the one that the solvers find.
    fn preconditioner(&self) -> Vec<f64> {
        let pairs = self.coverage.iter().zip(&self.stiffness);
        let regularised =
            pairs.clone().any(|(&coverage, &stiffness)| coverage > 0.0 && stiffness > 0.0);
        let scale =
            |sum: f64| if sum > 0.0 && regularised { sum.recip() } else { f64::from(sum > 0.0) };
        pairs.map(|(coverage, stiffness)| scale(coverage + stiffness)).collect()
    }
}

/// The dot product of each vector of one block with its partner in another.
pub(crate) fn dots(width: usize, a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; width];
    for (a, b) in a.chunks(width).zip(b.chunks(width)) {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b);
    }
    sums
}

fn squared_norms(matrix: &dyn RowMatrix) -> Vec<f64> {
    let mut norms = vec![0.0; matrix.columns()];
    matrix.mapped_adjoint(EntryMap::Square, &vec![1.0; matrix.rows()], &mut norms);
    norms
}
