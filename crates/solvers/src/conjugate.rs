//! Preconditioned conjugate gradients on a block of right-hand sides (Hestenes and Stiefel 1952).
//!
//! Lanes that have one matrix may search one Krylov space together (O'Leary 1980). That takes fewer
//! steps, each of which costs more.

use std::array::from_fn;

use crate::lanes::{BLOCK, PerLane, Tile, combine, dots};
use crate::tall::{Square, add_mixed, gram, negated, solve_semidefinite};

/// Equations `H x = g` with their preconditioner `M ≈ H`, their solution so far, and their stopping rule.
pub trait Preconditioned {
    /// `q ← H p`
    fn product(&mut self, p: &[f64], q: &mut [f64]);

    /// `z ← M⁻¹ r`. Returns `rᵀ z`.
    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> PerLane;

    /// `X ← X + P α`, for the `P` of the last product. Each lane's `xᵀ H x - 2 xᵀ g` falls by its `gain`.
    fn advance(&mut self, p: &[f64], alpha: &Square, gain: PerLane);

    /// The lanes that need another step, given `rᵀ M⁻¹ r`.
    fn unfinished(&mut self, gamma: PerLane) -> [bool; BLOCK];
}

/// Which lanes of a block of 1, 2, 4 or 8 share their search directions.
#[derive(Debug, Clone, Copy)]
pub enum Coupling<'a> {
    /// Each of so many lanes searches alone.
    Independent(usize),
    /// Lanes search together if they have the same λ in this list, and so the same `H`.
    ByLambda(&'a [f64]),
}

/// Takes steps until no lane is unfinished. `r` is the residual `g - H x`, before and after.
pub fn conjugate_gradients(system: &mut dyn Preconditioned, coupling: Coupling, r: &mut [f64]) {
    let [mut p, mut q, mut z] = from_fn(|_| vec![0.0; r.len()]);
    let mut curvature = Square::default();
    // The γ of each lane's last step. One that is infinite begins afresh.
    let mut last = [f64::INFINITY; BLOCK];
    loop {
        let gamma = system.precondition(r, &mut z);
        let active = system.unfinished(gamma);
        if !active.contains(&true) {
            return;
        }
        // P ← Z + P β with β = -(PᵀQ)⁻¹ QᵀZ, which for a lane alone is the ratio of its last two γ.
        let beta = match coupling {
            Coupling::Independent(_) => diagonal(from_fn(|k| gamma[k] / last[k])),
            Coupling::ByLambda(_) => negated(solve_semidefinite(curvature, coupling.gram(&q, &z))),
        };
        coupling.add_mixed(&mut z, &p, &beta);
        std::mem::swap(&mut p, &mut z);
        // Q ← H P, α ← (PᵀQ)⁻¹ PᵀR, X ← X + P α, R ← R - Q α
        system.product(&p, &mut q);
        curvature = coupling.gram(&p, &q);
        let slopes = match coupling {
            Coupling::Independent(_) => diagonal(gamma),
            Coupling::ByLambda(_) => coupling.gram(&p, r),
        };
        let slopes = slopes.map(|row| from_fn(|k| if active[k] { row[k] } else { 0.0 }));
        let alpha = solve_semidefinite(curvature, slopes);
        let gain = from_fn(|k| (0..BLOCK).map(|i| slopes[i][k] * alpha[i][k]).sum());
        system.advance(&p, &alpha, gain);
        coupling.add_mixed(r, &q, &negated(alpha));
        last = from_fn(|k| if alpha[k][k] > 0.0 { gamma[k] } else { f64::INFINITY });
    }
}

impl Coupling<'_> {
    /// `AᵀB`, with 0 between lanes that are not coupled.
    fn gram(self, a: &[f64], b: &[f64]) -> Square {
        let lambdas = match self {
            Self::Independent(width) => return diagonal(dots(width, a, b)),
            Self::ByLambda(lambdas) => lambdas,
        };
        let all = gram(lambdas.len(), a, b);
        from_fn(|i| from_fn(|k| if lambdas.get(i) == lambdas.get(k) { all[i][k] } else { 0.0 }))
    }

    /// `Y ← Y + X M`
    fn add_mixed(self, y: &mut [f64], x: &[f64], m: &Square) {
        match self {
            Self::Independent(width) => {
                combine(&Tile::new(width, |_| 1.0), y, &Tile::new(width, |k| m[k][k]), x);
            }
            Self::ByLambda(lambdas) => add_mixed(lambdas.len(), y, x, m),
        }
    }
}

fn diagonal(values: PerLane) -> Square {
    from_fn(|i| from_fn(|k| if i == k { values[k] } else { 0.0 }))
}
