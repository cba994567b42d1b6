//! The normal equations at any size, by conjugate gradients with the diagonal of `H` as `M`.
//!
//! LSQR would hold two more vectors of `L`'s rows for each right-hand side, and could not take one
//! that is no back-projection.

use std::array::from_fn;

use rayon::prelude::*;
use solvers::{Operator, Weights};

use crate::Normal;

const ITERATIONS: usize = 3000;
/// Sums over the unknowns are taken in pieces of this many, whatever the number of threads.
const PIECE: usize = 4096;
/// A relative residual this small is rounding error, from which further steps would diverge.
const ROUNDING: f64 = 1e-13;

/// Solutions of the normal equations.
pub struct Solved {
    /// One for each right-hand side.
    pub x: Vec<Vec<f64>>,
    /// The sum of their `xᵀ H x`.
    pub energy: f64,
    /// Whether all met the tolerance.
    pub converged: bool,
}

/// How one right-hand side has fared.
struct Lane {
    /// `rᵀ M⁻¹ r`, and its first value.
    gamma: f64,
    first_gamma: f64,
    /// The same measure of `S x`, for the diagonal `S` of `LᵀL`: the regulariser's pull on `x`.
    pull: f64,
    /// `|x|²` after each step.
    lengths: Vec<f64>,
}

impl Lane {
    /// The residual is ruled by the best-resolved patterns, and can be small while the others are
    /// still wrong. So it must also be small beside the pull, which is all that decides those, and
    /// `x` must have stopped growing in the last quarter of the steps.
    fn has_converged(&self, tolerance: f64) -> bool {
        let within = |share: f64, whole: f64| self.gamma <= share * share * whole;
        let steps = self.lengths.len() - 1;
        let (earlier, now) = (self.lengths[3 * steps / 4], self.lengths[steps]);
        let settled = (now - earlier).abs() <= 10.0 * tolerance * now;
        within(ROUNDING, self.first_gamma)
            || within(tolerance, self.first_gamma) && within(3.0 * tolerance, self.pull) && settled
    }
}

impl Normal<'_> {
    /// `H⁻¹ g(k)` for `k` below `count`, at most 8, as one block, to a relative residual of `tolerance`.
    pub fn solve(&self, count: usize, g: &dyn Fn(usize) -> Vec<f64>, tolerance: f64) -> Solved {
        self.solve_with(self.b, count, g, tolerance)
    }

    /// The same with another `B`, which may differ between the lanes of the padded block.
    pub(crate) fn solve_with(
        &self,
        b: &dyn Operator,
        count: usize,
        g: &dyn Fn(usize) -> Vec<f64>,
        tolerance: f64,
    ) -> Solved {
        match count {
            0..=1 => self.solve_block::<1>(b, count, g, tolerance),
            2 => self.solve_block::<2>(b, count, g, tolerance),
            3..=4 => self.solve_block::<4>(b, count, g, tolerance),
            _ => self.solve_block::<8>(b, count, g, tolerance),
        }
    }

    fn solve_block<const W: usize>(
        &self,
        b: &dyn Operator,
        count: usize,
        g: &dyn Fn(usize) -> Vec<f64>,
        tolerance: f64,
    ) -> Solved {
        let regularised = self.lambda > 0.0 && self.stiffness.iter().any(|&square| square > 0.0);
        let (size, scales) = (self.columns(), self.preconditioner(regularised));
        let [mut x, mut r, mut q] = from_fn(|_| vec![[0.0; W]; size]);
        for k in 0..count {
            r.iter_mut().zip(g(k)).for_each(|(r, g)| r[k] = g);
        }
        // The kernels would copy a block that does not begin on a cache line.
        let mut padded = vec![0.0; size * W + 8];
        let skip = padded.as_ptr().align_offset(64).min(8);
        let p = padded[skip..][..size * W].as_chunks_mut::<W>().0;
        let mut work = vec![0.0; self.data.len().max(size) * W];
        let mut lanes: [Lane; W] = from_fn(|k| {
            let gamma = r.iter().zip(&scales).map(|(r, scale)| scale * r[k] * r[k]).sum();
            Lane { gamma, first_gamma: gamma, pull: 0.0, lengths: vec![0.0] }
        });
        let (mut beta, mut energy) = ([0.0; W], 0.0);

        for _ in 0..ITERATIONS {
            let active = lanes.each_ref().map(|lane| !lane.has_converged(tolerance));
            if !active.contains(&true) {
                break;
            }
            // p ← M⁻¹ r + β p, q ← H p, α ← γ / pᵀq
            (&mut *p, &r, &scales).into_par_iter().with_min_len(PIECE).for_each(|(p, r, scale)| {
                *p = from_fn(|k| scale * r[k] + beta[k] * p[k]);
            });
            let (flat_p, flat_q) = (p.as_flattened(), q.as_flattened_mut());
            b.fused(Weights::Unit, flat_p, &[0.0; W], &mut work[..b.rows() * W], flat_q);
            self.penalty.add_normal(self.lambda, W, flat_p, &mut work[..size * W], flat_q);
            let [curvature] = total(p.par_chunks(PIECE).zip(q.par_chunks(PIECE)).map(|(p, q)| {
                [p.iter().zip(q).fold([0.0; W], |sum, (p, q)| from_fn(|k| sum[k] + p[k] * q[k]))]
            }));
            let moves: [bool; W] = from_fn(|k| active[k] && curvature[k] > 0.0);
            let alpha: [f64; W] =
                from_fn(|k| if moves[k] { lanes[k].gamma / curvature[k] } else { 0.0 });
            // x ← x + α p, r ← r - α q
            let pieces = x.par_chunks_mut(PIECE).zip(r.par_chunks_mut(PIECE)).enumerate();
            let [gamma, pull, length] = total(pieces.map(|(piece, (x, r))| {
                let (at, [mut gamma, mut pull, mut length]) = (piece * PIECE, [[0.0; W]; 3]);
                let diagonals = scales[at..].iter().zip(&self.stiffness[at..]);
                let read = p[at..].iter().zip(&q[at..]).zip(diagonals);
                for ((x, r), ((p, q), (scale, s))) in x.iter_mut().zip(r).zip(read) {
                    *x = from_fn(|k| x[k] + alpha[k] * p[k]);
                    *r = from_fn(|k| r[k] - alpha[k] * q[k]);
                    gamma = from_fn(|k| gamma[k] + scale * r[k] * r[k]);
                    pull = from_fn(|k| pull[k] + scale * s * s * (x[k] * x[k]));
                    length = from_fn(|k| length[k] + x[k] * x[k]);
                }
                [gamma, pull, length]
            }));
            beta = from_fn(|k| if moves[k] { gamma[k] / lanes[k].gamma } else { 0.0 });
            for (k, lane) in lanes.iter_mut().enumerate().filter(|(k, _)| active[*k]) {
                energy += alpha[k] * lane.gamma;
                lane.gamma = gamma[k];
                lane.pull = if regularised { pull[k] } else { f64::INFINITY };
                lane.lengths.push(length[k]);
            }
        }
        drop((r, q, padded, work));
        let x = (0..count).map(|k| x.iter().map(|x| x[k]).collect()).collect();
        Solved { x, energy, converged: lanes.iter().all(|lane| lane.has_converged(tolerance)) }
    }

    /// The diagonal of `M⁻¹`. Without regularisation `H` may be singular, and scaling would then
    /// lead away from the solution of least norm, which is the one that the solvers find.
    fn preconditioner(&self, regularised: bool) -> Vec<f64> {
        let scale =
            |sum: f64| if sum > 0.0 && regularised { sum.recip() } else { f64::from(sum > 0.0) };
        self.coverage.iter().zip(&self.stiffness).map(|(a, b)| scale(a + b)).collect()
    }
}

/// The sums of the pieces' `N` numbers for each lane, in the order of the pieces.
fn total<const W: usize, const N: usize>(
    pieces: impl IndexedParallelIterator<Item = [[f64; W]; N]>,
) -> [[f64; W]; N] {
    let pieces: Vec<_> = pieces.collect();
    from_fn(|n| from_fn(|k| pieces.iter().map(|piece| piece[n][k]).sum()))
}
