//! LSQR (Paige and Saunders 1982): the least `|b - A x|`, in one pass over `A` for each iteration.

use rayon::prelude::*;

use crate::iteration::Norms;
use crate::lanes::{Tile, combine, in_pieces, ratio};
use crate::operator::in_fused_order;
use crate::{Limits, MAX_WIDTH, Observer, Operator, Outcome, RowPartition, Solved, Start, Weights};

/// Solves a block of least-squares problems. Each stops changing when it has converged.
pub fn lsqr(a: &dyn Operator, start: Start, limits: Limits, observe: &mut Observer) -> Solved {
    let width = start.width;
    let (model, data) = (start.models(a.columns()), in_fused_order(a, width, start.data));
    let data_squares = RowPartition::of(a).squares(width, &data);
    let mut process = GolubKahan::begin(a, width, &model, data);
    let mut factors: Vec<Factor> =
        (0..width).map(|k| Factor::new(&process, k, 0.0, data_squares.sum(k).sqrt())).collect();
    let outcomes = factors.iter().map(|factor| Outcome::of(0, &factor.norms, limits)).collect();
    let mut solved = Solved { model, outcomes };
    let mut w = vec![0.0; solved.model.len()];
    let mut steps = [Update::NONE; MAX_WIDTH];
    process.normalise_and_update(&steps, &mut solved.model, &mut w);

    while solved.goes_on(limits, observe) {
        process.step();
        for (k, factor) in factors.iter_mut().enumerate() {
            let done = solved.outcomes[k].converged();
            steps[k] = if done { Update::NONE } else { factor.extend(&process, k) };
        }
        let model_squares = process.normalise_and_update(&steps, &mut solved.model, &mut w);
        for (k, outcome) in solved.outcomes.iter_mut().enumerate() {
            if !outcome.converged() {
                factors[k].norms.model = model_squares.sum(k).sqrt();
                *outcome = Outcome::of(outcome.iterations + 1, &factors[k].norms, limits);
            } else if outcome.runs(limits) {
                outcome.iterations += 1;
            }
        }
    }
    solved
}

/// For each `μ` of `dampings`, the least `|b - A x|² + μ² |x|²`, all from one bidiagonalisation.
pub fn lsqr_shifted(
    a: &dyn Operator,
    data: &[f64],
    dampings: &[f64],
    limits: Limits,
) -> Vec<Solved> {
    let (zero, data) = (vec![0.0; a.columns()], in_fused_order(a, 1, data));
    let mut process = GolubKahan::begin(a, 1, &zero, data);
    process.normalise();
    let begin = |&damping: &f64| {
        let factor = Factor::new(&process, 0, damping, process.beta[0]);
        let outcome = Outcome::of(0, &factor.norms, limits);
        (factor, outcome, zero.clone(), process.v.clone())
    };
    let mut shifts: Vec<_> = dampings.iter().map(begin).collect();

    for iteration in 1..=limits.iterations {
        if shifts.iter().all(|(_, outcome, ..)| outcome.converged()) {
            break;
        }
        process.step();
        process.normalise();
        let live = shifts.par_iter_mut().filter(|(_, outcome, ..)| !outcome.converged());
        live.for_each(|(factor, outcome, x, w)| {
            let Update { advance, turn } = factor.extend(&process, 0);
            let mut model_squares = Tile::zero(1);
            let tiles = x.chunks_mut(MAX_WIDTH).zip(w.chunks_mut(MAX_WIDTH));
            for ((x, w), v) in tiles.zip(process.v.chunks(MAX_WIDTH)) {
                let (x, w) = (&mut x[..v.len()], &mut w[..v.len()]);
                model_squares.add(v.len(), |i| {
                    x[i] += advance * w[i];
                    w[i] = v[i] + turn * w[i];
                    x[i] * x[i]
                });
            }
            factor.norms.model = model_squares.sum(0).sqrt();
            *outcome = Outcome::of(iteration, &factor.norms, limits);
        });
    }
    let finish = |(_, outcome, model, _)| Solved { model, outcomes: vec![outcome] };
    shifts.into_iter().map(finish).collect()
}

/// The recurrences `β u ← A v - α u` and `α v ← Aᵀ u - β v`.
///
/// `u` is kept at its length `β`, so that `Aᵀ u` can be summed while `u` is still being formed.
struct GolubKahan<'a> {
    a: &'a dyn Operator,
    width: usize,
    u: Vec<f64>,
    v: Vec<f64>,
    z: Vec<f64>,
    alpha: [f64; MAX_WIDTH],
    beta: [f64; MAX_WIDTH],
}

impl<'a> GolubKahan<'a> {
    /// Begins with `β u = A x - b`, where `b` is in the order of [`Operator::fused`].
    fn begin(a: &'a dyn Operator, width: usize, x: &[f64], b: Vec<f64>) -> Self {
        let (v, z, zero) = (vec![0.0; x.len()], vec![0.0; x.len()], [0.0; MAX_WIDTH]);
        let mut process = Self { a, width, u: b, v, z, alpha: zero, beta: zero };
        a.fused(Weights::Unit, x, &[-1.0; MAX_WIDTH][..width], &mut process.u, &mut process.z);
        process.finish_step();
        process
    }

    /// Takes a unit `v`, and leaves the next one at its length `α`.
    fn step(&mut self) {
        let keep: [f64; MAX_WIDTH] = std::array::from_fn(|k| -ratio(self.alpha[k], self.beta[k]));
        self.a.fused(Weights::Unit, &self.v, &keep[..self.width], &mut self.u, &mut self.z);
        self.finish_step();
    }

    fn finish_step(&mut self) {
        let width = self.width;
        let u_squares = RowPartition::of(self.a).squares(width, &self.u);
        (0..width).for_each(|k| self.beta[k] = u_squares.sum(k).sqrt());
        let of_v = Tile::new(width, |k| -self.beta[k]);
        let of_z = Tile::new(width, |k| ratio(1.0, self.beta[k]));
        let v_squares = combine(&of_v, &mut self.v, &of_z, &self.z);
        (0..width).for_each(|k| self.alpha[k] = v_squares.sum(k).sqrt());
    }

    /// For a block of one.
    fn normalise(&mut self) {
        let unit = ratio(1.0, self.alpha[0]);
        self.v.iter_mut().for_each(|v| *v *= unit);
    }

    /// Normalises `v` and applies the updates in the same loop. Returns the squared norms of `x`.
    fn normalise_and_update(&mut self, updates: &[Update], x: &mut [f64], w: &mut [f64]) -> Tile {
        let width = self.width;
        let unit = Tile::new(width, |k| ratio(1.0, self.alpha[k]));
        let advance = Tile::new(width, |k| updates[k].advance);
        let turn = Tile::new(width, |k| updates[k].turn);
        in_pieces(width, x.len(), [&mut self.v, x, w], &|_, _, [v, x, w]| {
            let (mut squares, tile) = (Tile::zero(width), unit.len());
            for ((v, x), w) in v.chunks_mut(tile).zip(x.chunks_mut(tile)).zip(w.chunks_mut(tile)) {
                let len = v.len();
                let (x, w) = (&mut x[..len], &mut w[..len]);
                let (unit, advance, turn) = (unit.first(len), advance.first(len), turn.first(len));
                squares.add(len, |i| {
                    v[i] *= unit[i];
                    x[i] += advance[i] * w[i];
                    w[i] = v[i] + turn[i] * w[i];
                    x[i] * x[i]
                });
            }
            squares
        })
    }
}

/// `x ← x + advance · w`, then `w ← v + turn · w`.
#[derive(Clone, Copy)]
struct Update {
    advance: f64,
    turn: f64,
}

impl Update {
    const NONE: Self = Self { advance: 0.0, turn: 0.0 };
}

/// The corner of the QR factorisation of one damped bidiagonal matrix.
struct Factor {
    damping: f64,
    alpha: f64,
    rho_bar: f64,
    phi_bar: f64,
    /// The norm of the part of the residual that lies in the rows of the damping.
    damped: f64,
    norms: Norms,
}

impl Factor {
    fn new(process: &GolubKahan, lane: usize, damping: f64, data: f64) -> Self {
        let (alpha, beta) = (process.alpha[lane], process.beta[lane]);
        let norms = Norms { data, residual: beta, gradient: alpha * beta, ..Norms::default() };
        // The process began with the negative of the residual.
        Self { damping, alpha, rho_bar: alpha, phi_bar: -beta, damped: 0.0, norms }
    }

    /// Takes in the next column: one rotation removes the damping, and one the subdiagonal `β`.
    fn extend(&mut self, process: &GolubKahan, lane: usize) -> Update {
        let (alpha, beta) = (process.alpha[lane], process.beta[lane]);
        let rho_hat = self.rho_bar.hypot(self.damping);
        self.damped = self.damped.hypot(ratio(self.damping, rho_hat) * self.phi_bar);
        let phi_hat = ratio(self.rho_bar, rho_hat) * self.phi_bar;

        let rho = rho_hat.hypot(beta);
        let (c, s) = (ratio(rho_hat, rho), ratio(beta, rho));
        (self.rho_bar, self.phi_bar) = (-c * alpha, s * phi_hat);

        self.norms.matrix = self.norms.matrix.hypot(self.alpha).hypot(beta).hypot(self.damping);
        self.norms.residual = self.phi_bar.hypot(self.damped);
        self.norms.gradient = (alpha * c * self.phi_bar).abs();
        self.alpha = alpha;
        Update { advance: ratio(c * phi_hat, rho), turn: -ratio(s * alpha, rho) }
    }
}
