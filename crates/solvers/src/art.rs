//! Kaczmarz' method and Bayesian ART: (2.2) and (2.3) of Lees and Crosson (1991).
//!
//! With a damping `μ`, the equations `μ r + B x = t` are consistent, and their solution of least
//! norm has the `x` of the least `|t - B x|² + μ² |x|²`. The rows of `λ F` join those of `B`.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::{Limits, Observer, Operator, Reweigh, RowMatrix, RowProblem, Schedule, Solved};

/// Projects on one row after another.
///
/// Either every unknown is damped or none is. With none this is Kaczmarz' method, which cannot
/// smooth, and in which a row's scale has no effect. Only that method begins from `problem.start`:
/// in Bayesian ART the model is a sum of rows, and must begin at 0. With a `shuffle` seed, every
/// sweep takes the rows in one random order.
pub fn art(
    problem: RowProblem,
    schedule: &Schedule,
    shuffle: Option<u64>,
    limits: Limits,
    reweigh: Option<&mut Reweigh>,
    observe: &mut Observer,
) -> Solved {
    let RowProblem { b, data, penalty, lambda, start } = problem;
    let damping = penalty.diagonal(lambda);
    let mu = damping.first().copied().unwrap_or(0.0);
    // An unknown with a damping of its own is scaled to have μ, and so moves (μ / d)² as far.
    let mobility: Vec<f64> =
        damping.iter().map(|&d| if mu > 0.0 { (mu / d).powi(2) } else { 1.0 }).collect();
    let rough = penalty.rows(&[], lambda);
    let mut order: Vec<usize> = (0..b.rows()).collect();
    if let Some(seed) = shuffle {
        order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    }

    let uniform = mobility.iter().all(|&mobility| mobility == 1.0);
    let project = |row: Row, t: f64, w: f64, rho: f64, r: &mut f64, x: &mut [f64]| {
        let equation = Equation { row, t, w, mu };
        if uniform {
            equation.project(rho, |_| 1.0, r, x);
        } else {
            equation.project(rho, |j| mobility[j], r, x);
        }
    };
    let (mut r, mut r_rough) = (vec![0.0; b.rows()], vec![0.0; rough.rows()]);
    let problem = RowProblem { start: start.filter(|_| mu == 0.0), ..problem };
    schedule.run(problem, limits, reweigh, observe, |rho, _, weights, x| {
        b.visit_rows(&mut order.iter().copied(), &mut |i, columns, values| {
            project((columns, values), data[i], weights[i], rho, &mut r[i], x);
        });
        rough.visit_rows(&mut (0..rough.rows()), &mut |i, columns, values| {
            project((columns, values), 0.0, 1.0, rho, &mut r_rough[i], x);
        });
    })
}

/// The columns and the values of `b`.
type Row<'a> = (&'a [u32], &'a [f64]);

/// `μ r + bᵀx = t`, with the robust weight `w`.
struct Equation<'a> {
    row: Row<'a>,
    t: f64,
    w: f64,
    mu: f64,
}

impl Equation<'_> {
    /// `γ = ρ (w (t - bᵀx) - μ r) / (μ² + |b|²)`, then `r ← r + γ μ` and `x ← x + γ b`. The robust
    /// weight scales the residual that is projected back, and leaves the fixed point of a weighted row.
    fn project(&self, rho: f64, mobility: impl Fn(usize) -> f64, r: &mut f64, x: &mut [f64]) {
        let Self { row, t, w, mu } = *self;
        let predicted = sum_over(row, |j, b| b * x[j]);
        let square = sum_over(row, |j, b| b * b * mobility(j));
        if square > 0.0 {
            let gamma = rho * (w * (t - predicted) - mu * *r) / (mu * mu + w.max(1.0) * square);
            *r += gamma * mu;
            let entries = row.0.iter().map(|&j| j as usize).zip(row.1);
            entries.for_each(|(j, b)| x[j] += gamma * b * mobility(j));
        }
    }
}

/// `Σ term(j, b_j)` in four sums, so that no addition waits for the one before.
fn sum_over((columns, values): Row, term: impl Fn(usize, f64) -> f64) -> f64 {
    let ((j, j_rest), (b, b_rest)) = (columns.as_chunks::<4>(), values.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (j, b) in j.iter().zip(b) {
        sums = std::array::from_fn(|i| sums[i] + term(j[i] as usize, b[i]));
    }
    let rest = j_rest.iter().zip(b_rest).map(|(&j, &b)| term(j as usize, b));
    sums.into_iter().chain(rest).sum()
}
