//! Conjugate gradients on the normal equations: CGLS, or CGRAD in Dobróka and Szegedi (2014).
//!
//! Their W-CGRAD is this solver on weighted rows, which puts `(q, W q)` in the step length.

use crate::iteration::Norms;
use crate::lanes::{Tile, combine, ratio, squares};
use crate::{Limits, Observer, Operator, Outcome, RowPartition, Solved, Start};

/// Solves a block of least-squares problems. Each stops changing when it has converged.
pub fn cgls(a: &dyn Operator, start: Start, limits: Limits, observe: &mut Observer) -> Solved {
    let (width, parts) = (start.width, RowPartition::of(a));
    let each = |value: f64| Tile::new(width, |_| value);
    let (model, mut r) = start.vectors(a.rows(), a.columns());
    let (mut q, mut s) = (vec![0.0; r.len()], vec![0.0; model.len()]);
    let data_squares = parts.squares(width, &r);
    a.product(width, &model, &mut q);
    let r_squares = parts.combine(&mut r, &each(-1.0), &q);
    a.adjoint(width, &r, &mut s);
    let mut gamma = squares(width, &s);
    let mut p = s.clone();

    let begin = |k| Norms {
        data: data_squares.sum(k).sqrt(),
        residual: r_squares.sum(k).sqrt(),
        gradient: gamma.sum(k).sqrt(),
        ..Norms::default()
    };
    let mut norms: Vec<Norms> = (0..width).map(begin).collect();
    let outcomes = norms.iter().map(|norms| Outcome::of(0, norms, limits)).collect();
    let mut solved = Solved { model, outcomes };

    while solved.goes_on(limits, observe) {
        a.product(width, &p, &mut q);
        let q_squares = parts.squares(width, &q);
        let live = |k: usize| f64::from(!solved.outcomes[k].converged());
        // α = |s|² / |A p|²
        let alpha = |k| live(k) * ratio(gamma.sum(k), q_squares.sum(k));
        let (forward, back) = (Tile::new(width, alpha), Tile::new(width, |k| -alpha(k)));
        let x_squares = combine(&each(1.0), &mut solved.model, &forward, &p);
        let r_squares = parts.combine(&mut r, &back, &q);
        a.adjoint(width, &r, &mut s);
        let next = squares(width, &s);
        // β = |s|² over the last |s|²
        let beta = Tile::new(width, |k| live(k) * ratio(next.sum(k), gamma.sum(k)));
        combine(&beta, &mut p, &each(1.0), &s);

        for (k, (norms, outcome)) in norms.iter_mut().zip(&mut solved.outcomes).enumerate() {
            if !outcome.converged() {
                // The Lanczos matrix of AᵀA has the trace Σ (1 + β) / α, less the last β / α.
                let trace = ratio(1.0 + beta.first(width)[k], forward.first(width)[k]);
                norms.matrix = norms.matrix.hypot(trace.sqrt());
                norms.model = x_squares.sum(k).sqrt();
                norms.residual = r_squares.sum(k).sqrt();
                norms.gradient = next.sum(k).sqrt();
                *outcome = Outcome::of(outcome.iterations + 1, norms, limits);
            } else if outcome.runs(limits) {
                outcome.iterations += 1;
            }
        }
        gamma = next;
    }
    solved
}
