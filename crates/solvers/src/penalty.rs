//! The regulariser, and the operator that stacks it under a matrix.

use crate::lanes::{Tile, in_pieces};
use crate::{MAX_WIDTH, Operator, Roughness, SparseMatrix, Weights, in_two_passes};

/// `|L(λ) x|² = Σ (λ damping_j + fixed_j)² x_j² + (λ smoothing)² |F x|²`
///
/// No unknown has both kinds of damping, and `F` does not touch those with a fixed one.
#[derive(Debug, Clone)]
pub struct Penalty {
    damping: Vec<f64>,
    fixed: Vec<f64>,
    smoothing: f64,
    roughness: Roughness,
}

impl Penalty {
    /// The penalty of `damping.len()` unknowns and, after them, one for each element of `fixed`.
    /// `roughness` covers them all.
    pub fn new(damping: Vec<f64>, fixed: Vec<f64>, smoothing: f64, roughness: Roughness) -> Self {
        let smoothing = if roughness.is_empty() { 0.0 } else { smoothing };
        Self { damping, fixed, smoothing, roughness }
    }

    /// `F`
    pub fn roughness(&self) -> &Roughness {
        &self.roughness
    }

    /// The factor of `λ F`.
    pub fn smoothing(&self) -> f64 {
        self.smoothing
    }

    /// The damping of each unknown.
    pub fn diagonal(&self, lambda: f64) -> Vec<f64> {
        self.damping.iter().map(|d| lambda * d).chain(self.fixed.iter().copied()).collect()
    }

    /// `d`, if `L(λ)` is `λ d I`.
    pub fn uniform(&self) -> Option<f64> {
        self.shared_damping().filter(|_| self.smoothing == 0.0)
    }

    /// The factor of λ in the damping, if all unknowns have the same.
    pub(crate) fn shared_damping(&self) -> Option<f64> {
        let first = *self.damping.first().filter(|_| self.fixed.is_empty())?;
        self.damping.iter().all(|&damping| damping == first).then_some(first)
    }

    /// The part of the penalty that `λ²` multiplies, and the part that is fixed.
    pub fn terms(&self, x: &[f64]) -> (f64, f64) {
        let damped = |factors: &[f64], x: &[f64]| {
            let mut squares = Tile::zero(1);
            for (d, x) in factors.chunks(MAX_WIDTH).zip(x.chunks(MAX_WIDTH)) {
                let x = &x[..d.len()];
                squares.add(d.len(), |i| (d[i] * x[i]).powi(2));
            }
            squares.sum(0)
        };
        let rough = if self.smoothing > 0.0 { self.roughness.square(x) } else { 0.0 };
        let scaled = damped(&self.damping, x) + self.smoothing.powi(2) * rough;
        (scaled, damped(&self.fixed, &x[self.damping.len()..]))
    }

    /// `|L(λ) x|²`
    pub fn value(&self, lambda: f64, x: &[f64]) -> f64 {
        let (scaled, fixed) = self.terms(x);
        lambda * lambda * scaled + fixed
    }

    /// The squared norm of column `j` of the part of `L` that λ multiplies.
    pub fn column_square(&self, j: usize) -> f64 {
        let weights = self.roughness.neighbours(j).map(|(_, weight)| weight);
        let rough = weights.clone().sum::<f64>().powi(2) + weights.map(|w| w * w).sum::<f64>();
        self.damping.get(j).map_or(0.0, |d| d * d) + self.smoothing.powi(2) * rough
    }

    /// `z ← z + L(λ)ᵀ L(λ) x` for a block. `work` is as long as `x`, and is overwritten.
    pub fn add_normal(
        &self,
        lambda: f64,
        width: usize,
        x: &[f64],
        work: &mut [f64],
        z: &mut [f64],
    ) {
        let (factor, scaled) = (Tile::new(width, |_| lambda * self.smoothing), self.damping.len());
        in_pieces(width, x.len(), [&mut *work], &|offset, _, [rough]| {
            rough.fill(0.0);
            self.roughness.add_to(factor.first(width), x, offset, rough);
            Tile::zero(width)
        });
        in_pieces(width, x.len(), [z], &|offset, _, [z]| {
            self.roughness.add_to(factor.first(width), work, offset, z);
            let unknowns = z.chunks_exact_mut(width).zip(x[offset..].chunks_exact(width));
            for ((z, x), j) in unknowns.zip(offset / width..) {
                let d = if j < scaled { lambda * self.damping[j] } else { self.fixed[j - scaled] };
                z.iter_mut().zip(x).for_each(|(z, x)| *z += d * d * x);
            }
            Tile::zero(width)
        });
    }

    /// The rows of `diag(diagonal)` and then those of `λ smoothing F`, without the empty ones.
    pub fn rows(&self, diagonal: &[f64], lambda: f64) -> SparseMatrix {
        let size = self.damping.len() + self.fixed.len();
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut push = |row: &[(usize, f64)]| {
            columns.extend(row.iter().map(|entry| entry.0));
            values.extend(row.iter().map(|entry| entry.1));
            starts.push(columns.len());
        };
        let damped = diagonal.iter().copied().enumerate().filter(|&(_, value)| value > 0.0);
        damped.for_each(|entry| push(&[entry]));
        let (factor, mut row) = (lambda * self.smoothing, Vec::new());
        for j in (0..size).filter(|_| factor > 0.0) {
            row.clear();
            row.extend(self.roughness.neighbours(j).map(|(n, weight)| (n, -factor * weight)));
            if !row.is_empty() {
                row.push((j, -row.iter().map(|entry| entry.1).sum::<f64>()));
                row.sort_unstable_by_key(|entry| entry.0);
                push(&row);
            }
        }
        SparseMatrix::from_sprs(&sprs::CsMat::new(
            (starts.len() - 1, size),
            starts,
            columns,
            values,
        ))
    }
}

/// `B` above `L(λ)`, with a λ for each vector of a block.
///
/// Below the rows of `B` stand one for each unknown if any is damped, and then those of `F` if it
/// counts. Blocks must be as wide as the list of λ, unless that has one element.
pub struct Stacked<'a> {
    b: &'a dyn Operator,
    penalty: &'a Penalty,
    lambdas: &'a [f64],
    damped_rows: usize,
    rough_rows: usize,
}

impl<'a> Stacked<'a> {
    /// Stacks them.
    pub fn new(b: &'a dyn Operator, penalty: &'a Penalty, lambdas: &'a [f64]) -> Self {
        let any = |values: &[f64]| values.iter().any(|&value| value > 0.0);
        let rows = |present: bool| if present { b.columns() } else { 0 };
        let damped_rows = rows(any(lambdas) && any(&penalty.damping) || any(&penalty.fixed));
        let rough_rows = rows(any(lambdas) && penalty.smoothing > 0.0);
        Self { b, penalty, lambdas, damped_rows, rough_rows }
    }

    /// `factor · λ` for each lane.
    fn scaled_lambdas(&self, factor: f64, width: usize) -> Tile {
        Tile::new(width, |k| factor * self.lambdas[k % self.lambdas.len()])
    }

    /// `y ← keep · y + D x` on the piece `y` of a block that begins at element `offset`.
    fn damp(&self, keep: &[f64], x: &[f64], offset: usize, y: &mut [f64]) {
        #[inline(always)]
        fn run(keep: &[f64], lambdas: &[f64], factors: &[f64], x: &[f64], y: &mut [f64]) {
            let width = keep.len();
            let lambdas = &lambdas[..width];
            for ((y, x), d) in y.chunks_exact_mut(width).zip(x.chunks_exact(width)).zip(factors) {
                (0..width).for_each(|k| y[k] = keep[k] * y[k] + lambdas[k] * d * x[k]);
            }
        }
        let (width, Penalty { damping, fixed, .. }) = (keep.len(), self.penalty);
        let (first, lambdas) = (offset / width, self.scaled_lambdas(1.0, width));
        let scaled = damping.get(first..).unwrap_or_default();
        let (y, y_fixed) = y.split_at_mut((scaled.len() * width).min(y.len()));
        let (x, x_fixed) = x[offset..].split_at(y.len());
        match width {
            1 => run(&keep[..1], lambdas.first(1), scaled, x, y),
            4 => run(&keep[..4], lambdas.first(4), scaled, x, y),
            8 => run(&keep[..8], lambdas.first(8), scaled, x, y),
            _ => run(keep, lambdas.first(width), scaled, x, y),
        }
        let fixed = &fixed[first.saturating_sub(damping.len())..];
        run(keep, &[1.0; MAX_WIDTH], fixed, x_fixed, y_fixed);
    }

    /// `u ← L x + keep · u`
    fn penalise(&self, x: &[f64], keep: &[f64], u: &mut [f64]) {
        let width = keep.len();
        let (damped, rough) = u.split_at_mut(self.damped_rows * width);
        let kept = Tile::new(width, |k| keep[k]);
        let factor = self.scaled_lambdas(self.penalty.smoothing, width);
        // An absent part has an empty block, and so has each of its pieces.
        in_pieces(width, x.len(), [damped, rough], &|offset, _, [damped, rough]| {
            self.damp(keep, x, offset, damped);
            for tile in rough.chunks_mut(kept.len()) {
                let kept = kept.first(tile.len());
                tile.iter_mut().zip(kept).for_each(|(u, keep)| *u *= keep);
            }
            self.penalty.roughness.add_to(factor.first(width), x, offset, rough);
            Tile::zero(width)
        });
    }

    /// `z ← z + Lᵀ u`
    fn add_adjoint(&self, width: usize, u: &[f64], z: &mut [f64]) {
        let (damped, rough) = u.split_at(self.damped_rows * width);
        let factor = self.scaled_lambdas(self.penalty.smoothing, width);
        in_pieces(width, z.len(), [z], &|offset, _, [z]| {
            if !damped.is_empty() {
                self.damp(&[1.0; MAX_WIDTH][..width], damped, offset, z);
            }
            if !rough.is_empty() {
                self.penalty.roughness.add_to(factor.first(width), rough, offset, z);
            }
            Tile::zero(width)
        });
    }
}

impl Operator for Stacked<'_> {
    fn rows(&self) -> usize {
        self.b.rows() + self.damped_rows + self.rough_rows
    }

    fn columns(&self) -> usize {
        self.b.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        let (fitted, penalised) = y.split_at_mut(self.b.rows() * width);
        self.b.product(width, x, fitted);
        penalised.fill(0.0);
        self.penalise(x, &[0.0; MAX_WIDTH][..width], penalised);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        let (fitted, penalised) = y.split_at(self.b.rows() * width);
        self.b.adjoint(width, fitted, x);
        self.add_adjoint(width, penalised, x);
    }

    fn fused_order(&self) -> &[u32] {
        self.b.fused_order()
    }

    fn division(&self) -> Option<&dyn crate::Division> {
        self.b.division()
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        if !matches!(weights, Weights::Unit) {
            return in_two_passes(self, weights, x, keep, u, z);
        }
        let (fitted, penalised) = u.split_at_mut(self.b.rows() * keep.len());
        self.b.fused(weights, x, keep, fitted, z);
        if !penalised.is_empty() {
            self.penalise(x, keep, penalised);
            self.add_adjoint(keep.len(), penalised, z);
        }
    }
}
