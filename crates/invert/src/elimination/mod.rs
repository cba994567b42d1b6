//! The normal equations `H x = g` with the hypocentres eliminated (Pavlis and Booker 1980).
//!
//! Picks fix them far more tightly than the prior does, and with differential times LSQR
//! would take thousands of iterations. So conjugate gradients run on the other unknowns `f`, and each of their
//! directions carries the shifts `h = -Ĥ⁻¹ H_hf f` that go best with it. `Ĥ` need only be near `H_hh`, for
//! what it misses stays among the unknowns. No vector is as long as the differences.
//!
//! The right-hand sides of a block search one Krylov space together.

mod clusters;
mod envelope;
mod precision;
mod sketch;

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use model::Progress;
use prior::{Hypocentres, Prior};
use rayon::prelude::*;
use solvers::tall::{PANEL, Square, add_mixed, gram, solve_semidefinite};
use solvers::{Observer, Operator, Outcome, RowMatrix, RowPartition, Solved, Step, Stop};

use crate::{Belief, Problem};
use clusters::Clusters;
use precision::Precision;
pub(crate) use sketch::Preconditioner;
pub use sketch::Sketch;
use sketch::{around, without};

/// Convergence is judged by the last quarter of the steps, and by no fewer than these.
const LEAST_WINDOW: usize = 8;
/// What the hypocentres add to the norm of a solution counts this much: they are mostly exact, and many.
const WEIGHT_OF_SHIFTS: f64 = 0.01;

/// Fewer numbers are not worth another thread.
const PIECE: usize = 1 << 16;

/// The solver of one weighted problem, for any right-hand side.
pub struct Elimination<'a> {
    rays: &'a dyn Operator,
    prior: &'a dyn Prior,
    root: &'a dyn Operator,
    hypocentres: &'a Hypocentres,
    /// The columns of `h`, which is held in the model's units, and not whitened like `f`.
    shifts: Range<usize>,
    precision: Precision,
    clusters: Clusters,
    /// The inverse diagonal of `H` for the station terms, where that is a help, and their columns.
    terms: (Vec<f64>, Range<usize>),
    /// That of all `f`, where it is worth its cost.
    preconditioner: Option<&'a Preconditioner>,
}

/// The buffers of a step.
struct Work<const W: usize> {
    model: Vec<[f64; W]>,
    image: Vec<[f64; W]>,
    /// A time for each ray.
    t: Vec<[f64; W]>,
}

/// A block of right-hand sides.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The λ of each: 1, 2, 4 or 8 of them.
    pub lambdas: &'a [f64],
    /// Gives each `g = Bᵀ d`, and `|d|²` if the residual is wanted.
    pub right_side: &'a dyn Fn(usize) -> (Vec<f64>, f64),
    /// The first `x`, interleaved.
    pub start: Option<&'a [f64]>,
    /// The error that may remain, in the norm of `H`, over the solution's norm under the prior.
    pub accuracy: f64,
    /// The most iterations.
    pub iterations: usize,
}

impl<'a> Elimination<'a> {
    /// None unless the problem has free events, and a prior that sets those apart.
    pub(crate) fn new(
        problem: &'a Problem,
        prior: &'a dyn Prior,
        weights: &[f64],
        preconditioner: Option<&'a Preconditioner>,
    ) -> Option<Self> {
        let (layout, geometry) = (&problem.matrix.info.layout, problem.geometry.as_ref()?);
        let a: &dyn RowMatrix = &*problem.matrix.a;
        let (rays, pairs) = a.differences().unwrap_or((a, &[]));
        let (root, hypocentres, shifts) =
            (prior.root()?, prior.hypocentres()?, layout.event_columns());
        if shifts.is_empty() {
            return None;
        }
        // A ray has one event, so four products give all derivatives.
        let (mut units, mut derivatives) =
            (vec![[0.0; 4]; rays.columns()], vec![[0.0; 4]; rays.rows()]);
        units[shifts.clone()].iter_mut().enumerate().for_each(|(j, unit)| unit[j % 4] = 1.0);
        rays.product(4, units.as_flattened(), derivatives.as_flattened_mut());
        let owner = |event| layout.free_events.binary_search(event).ok().map(|place| place as u32);
        let owners = Vec::from_iter(geometry.pairs.iter().map(|pair| owner(&pair.event)));
        let places =
            Vec::from_iter(layout.free_events.iter().map(|&e| geometry.events[e as usize]));
        let precision = Precision::new(weights, pairs);
        let deviations = hypocentres.deviations;
        let clusters =
            Clusters::new(problem.parts(), &owners, &derivatives, &places, deviations, &precision)?;
        // Beside free velocities, which can stand in for them, they are not what slows the solver.
        let is_alone = prior.scales()[layout.slowness_columns()].iter().all(|&scale| scale == 0.0);
        let terms = (
            if is_alone { scales_of_terms(problem, root, weights) } else { Vec::new() },
            layout.station_columns(),
        );
        Some(Self {
            rays,
            prior,
            root,
            hypocentres,
            shifts,
            precision,
            clusters,
            terms,
            preconditioner,
        })
    }

    /// The preconditioner of a problem with free velocities, if it has enough picks to gain from one.
    pub(crate) fn preconditioner(
        problem: &'a Problem,
        prior: &'a dyn Prior,
        weights: &[f64],
        Belief { domain, scales, sketch }: &Belief,
        progress: &dyn Progress,
    ) -> Option<Arc<Preconditioner>> {
        let (a, gap) = (&problem.matrix.a, &problem.matrix.info.layout.event_columns());
        let rank = sketch::rank(&problem.matrix, a.columns() - gap.len())?;
        let own = Self::new(problem, prior, weights, None)?;
        let (level, zero) = (problem.parts().norm(weights), || vec![[0.0; PANEL]; a.columns()]);
        let scales = without(&domain.deviations(scales), gap).iter().map(|s| level * s).collect();
        let mut buffers = None;
        let product = &mut |f: &[[f64; PANEL]], image: &mut [[f64; PANEL]]| {
            let ([p, step, q, unit], work) = buffers.get_or_insert_with(|| {
                let t = vec![[0.0; PANEL]; own.rays.rows()];
                (
                    [zero(), zero(), zero(), vec![[1.0; PANEL]; a.columns()]],
                    Work { model: zero(), image: zero(), t },
                )
            });
            around(f, gap, p);
            own.times(unit, p, step, q, work);
            image.copy_from_slice(&without(q, gap));
            add(image, f, -1.0);
        };
        sketch.preconditioner(scales, rank, product, progress)
    }

    /// `H⁻¹ g` for each right-hand side.
    pub fn solve(&self, task: Task, observe: &mut Observer) -> Solved {
        match task.lambdas.len() {
            1 => self.solve_block::<1>(task, observe),
            2 => self.solve_block::<2>(task, observe),
            4 => self.solve_block::<4>(task, observe),
            _ => self.solve_block::<8>(task, observe),
        }
    }

    fn solve_block<const W: usize>(&self, task: Task, observe: &mut Observer) -> Solved {
        let (size, h) = (self.root.columns(), || self.shifts.clone());
        let penalties: [_; W] = from_fn(|k| self.prior.penalty().diagonal(task.lambdas[k]));
        let stiffness = Vec::from_iter((0..size).map(|j| from_fn(|k| penalties[k][j].powi(2))));
        let (mut x, mut r, mut objectives) = (vec![[0.0; W]; size], vec![[0.0; W]; size], [0.0; W]);
        for k in 0..W {
            let (g, square) = (task.right_side)(k);
            r.iter_mut().zip(g).for_each(|(r, g)| r[k] = g);
            objectives[k] = square;
        }
        self.whiten(&mut r[h()]);
        let mut s = vec![[0.0; W]; self.rays.rows()];
        if let Some(start) = task.start {
            // r ← g - H x, and the objective falls by xᵀ (2 g - H x).
            let mut model = vec![[0.0; W]; size];
            self.root.product(W, start, model.as_flattened_mut());
            x.as_flattened_mut().copy_from_slice(start);
            x[h()].copy_from_slice(&model[h()]);
            let mut t = vec![[0.0; W]; s.len()];
            self.rays.product(W, model.as_flattened(), t.as_flattened_mut());
            let mut pull = model;
            self.penalty_times(&stiffness, &x, &mut pull);
            s = self.precision.times(&t);
            let [mut fit, penalty, gain] = [dots(&t, &s), dots(&x, &pull), dots(&x, &r)];
            RowPartition::of(self.rays).add_up(&mut fit);
            objectives = from_fn(|k| objectives[k] + fit[k] + penalty[k] - 2.0 * gain[k]);
            add(&mut r, &pull, -1.0);
            s.as_flattened_mut().iter_mut().for_each(|s| *s = -*s);
        }
        // The preconditioner is Ĥ⁻¹ on h, and on f a diagonal or that of a sketch.
        let mut work = Work { model: vec![[0.0; W]; size], image: vec![[0.0; W]; size], t: s };
        let mut z_h = self.pull_back(work.t.clone(), &mut r, &mut work);
        let [mut p, mut q, mut z, mut step] = from_fn(|_| vec![[0.0; W]; size]);
        let (mut gains, mut curvature) = (vec![[0.0; W]], [[0.0; W]; W]);
        let mut outcomes =
            [Outcome { iterations: 0, stop: Stop::IterationLimit, residual: 0.0 }; W];
        // Each lane takes its step along the directions of all that have its λ, and so its H.
        let products = |a: &[[f64; W]], b: &[[f64; W]]| -> Square<W> {
            let all = gram(a, b);
            from_fn(|i| {
                from_fn(|k| if task.lambdas[i] == task.lambdas[k] { all[i][k] } else { 0.0 })
            })
        };
        loop {
            z.copy_from_slice(&r);
            z[h()].copy_from_slice(&z_h);
            if let Some(preconditioner) = self.preconditioner {
                let mut of_f = without(&r, &self.shifts);
                preconditioner.apply(&mut of_f);
                around(&of_f, &self.shifts, &mut z);
            }
            let terms = z[self.terms.1.clone()].iter_mut().zip(&self.terms.0);
            terms.for_each(|(z, scale)| *z = z.map(|z| scale * z));
            let (steps, shifts) = (gains.len() - 1, x[h()].to_vec());
            self.whiten(&mut x[h()]);
            let (next, norms) = rayon::join(|| dots(&r, &z), || dots(&x, &x));
            let of_shifts = dots(&x[h()], &x[h()]);
            for (k, outcome) in outcomes.iter_mut().enumerate() {
                // What the last steps have gained bounds the error before them (Hestenes and Stiefel 1952).
                let earlier = steps.checked_sub(LEAST_WINDOW.max(steps / 4));
                let lately = earlier.map_or(f64::INFINITY, |at| gains[steps][k] - gains[at][k]);
                let norm = norms[k] - (1.0 - WEIGHT_OF_SHIFTS) * of_shifts[k];
                if lately.min(1e4 * next[k]) <= task.accuracy.powi(2) * norm {
                    outcome.stop = Stop::Converged;
                }
                outcome.iterations = steps;
                outcome.residual = (objectives[k] - gains[steps][k]).max(0.0).sqrt();
            }
            observe(&Step { model: x.as_flattened(), outcomes: &outcomes });
            if steps >= task.iterations
                || (0..W).all(|k| outcomes[k].converged() || !next[k].is_normal())
            {
                return Solved { model: x.into_flattened(), outcomes: outcomes.into() };
            }
            x[h()].copy_from_slice(&shifts);
            // P ← Z - P (PᵀQ)⁻¹ QᵀZ, Q ← Tᵀ H T P, α ← (PᵀQ)⁻¹ PᵀR, X ← X + T P α, R ← R - Q α
            let beta = solve_semidefinite(curvature, products(&q, &z));
            add_mixed(&mut z, &p, negative(beta));
            std::mem::swap(&mut p, &mut z);
            let v = self.times(&stiffness, &p, &mut step, &mut q, &mut work);
            curvature = products(&p, &q);
            let slopes = products(&p, &r);
            let alpha = solve_semidefinite(curvature, slopes);
            add_mixed(&mut x, &step, alpha);
            add_mixed(&mut r, &q, negative(alpha));
            add_mixed(&mut z_h, &v, negative(alpha));
            gains.push(from_fn(|k| {
                gains[steps][k] + (0..W).map(|i| slopes[i][k] * alpha[i][k]).sum::<f64>()
            }));
        }
    }

    /// `step ← T p` and `q ← Tᵀ H T p`. Returns `Ĥ⁻¹` of the part of `q` for `h`.
    fn times<const W: usize>(
        &self,
        stiffness: &[[f64; W]],
        p: &[[f64; W]],
        step: &mut [[f64; W]],
        q: &mut [[f64; W]],
        work: &mut Work<W>,
    ) -> Vec<[f64; W]> {
        self.with_best_shifts(p, step, work);
        self.penalty_times(stiffness, step, q);
        self.pull_back(self.precision.times(&work.t), q, work)
    }

    /// `step ← T p`, which is `p` with `h ← h - Ĥ⁻¹ H_hf f`. Leaves the times of the rays for it in `t`.
    fn with_best_shifts<const W: usize>(
        &self,
        p: &[[f64; W]],
        step: &mut [[f64; W]],
        Work { model, t, .. }: &mut Work<W>,
    ) {
        step.copy_from_slice(p);
        step[self.shifts.clone()].fill([0.0; W]);
        self.root.product(W, step.as_flattened(), model.as_flattened_mut());
        self.rays.product(W, model.as_flattened(), t.as_flattened_mut());
        let shifts = &mut step[self.shifts.clone()];
        self.add_pull(&self.precision.times(t), shifts);
        let answer = self.clusters.solve(shifts);
        shifts.copy_from_slice(&p[self.shifts.clone()]);
        add(shifts, &answer, -1.0);
        self.clusters.add_times(shifts, t);
    }

    /// `q ← Tᵀ (q + Pᵀ Aᵀ s)`. Returns `Ĥ⁻¹` of its part for `h`.
    fn pull_back<const W: usize>(
        &self,
        mut s: Vec<[f64; W]>,
        q: &mut [[f64; W]],
        Work { model, image, t }: &mut Work<W>,
    ) -> Vec<[f64; W]> {
        self.add_pull(&s, &mut q[self.shifts.clone()]);
        let v = self.clusters.solve(&q[self.shifts.clone()]);
        t.fill([0.0; W]);
        self.clusters.add_times(&v, t);
        add(&mut s, &self.precision.times(t), -1.0);
        self.rays.adjoint(W, s.as_flattened(), image.as_flattened_mut());
        self.root.adjoint(W, image.as_flattened(), model.as_flattened_mut());
        model[self.shifts.clone()].fill([0.0; W]);
        add(q, model, 1.0);
        v
    }

    /// `h ← h + A_hᵀ s`
    fn add_pull<const W: usize>(&self, s: &[[f64; W]], h: &mut [[f64; W]]) {
        let mut pull = vec![[0.0; W]; h.len()];
        self.clusters.add_pull(s, &mut pull);
        RowPartition::of(self.rays).add_up(pull.as_flattened_mut());
        add(h, &pull, 1.0);
    }

    /// `pull ← LᵀL x`
    fn penalty_times<const W: usize>(
        &self,
        stiffness: &[[f64; W]],
        x: &[[f64; W]],
        pull: &mut [[f64; W]],
    ) {
        let rows = (&mut *pull, x, stiffness).into_par_iter().with_min_len(PIECE / W);
        rows.for_each(|(pull, x, l)| *pull = from_fn(|k| l[k] * x[k]));
        (0..2).for_each(|_| self.whiten(&mut pull[self.shifts.clone()]));
    }

    fn whiten<const W: usize>(&self, shifts: &mut [[f64; W]]) {
        for k in 0..W {
            let mut lane = Vec::from_iter(shifts.iter().map(|shift| shift[k]));
            self.hypocentres.whiten(&mut lane);
            shifts.iter_mut().zip(lane).for_each(|(shift, white)| shift[k] = white);
        }
    }
}

/// `1 / H_jj` of each whitened station term. Differences cancel it, and the prior ties only the phases of one station.
fn scales_of_terms(problem: &Problem, root: &dyn Operator, weights: &[f64]) -> Vec<f64> {
    let layout = &problem.matrix.info.layout;
    let (columns, stations) = (layout.station_columns(), layout.term_stations);
    let mut squares = vec![0.0; layout.columns()];
    for (pair, weight) in problem.geometry.iter().flat_map(|geometry| &geometry.pairs).zip(weights)
    {
        layout
            .space()
            .station_term(pair.phase, pair.station)
            .inspect(|&j| squares[j] += weight * weight);
    }
    problem.parts().add_up(&mut squares[columns.clone()]);
    let of_phase = |first: usize| {
        let (mut unit, mut terms) = (vec![0.0; squares.len()], vec![0.0; squares.len()]);
        unit[first..][..stations].fill(1.0);
        root.product(1, &unit, &mut terms);
        let of_station = |station| columns.clone().skip(station).step_by(stations);
        let fit = |station| of_station(station).map(|j| terms[j].powi(2) * squares[j]).sum::<f64>();
        Vec::from_iter((0..stations).map(|station| 1.0 / (1.0 + fit(station))))
    };
    columns.clone().step_by(stations.max(1)).flat_map(of_phase).collect()
}

fn dots<const W: usize>(a: &[[f64; W]], b: &[[f64; W]]) -> [f64; W] {
    if W == 1 {
        return [solvers::dot(a.as_flattened(), b.as_flattened()); W];
    }
    a.iter().zip(b).fold([0.0; W], |sum, (a, b)| from_fn(|k| sum[k] + a[k] * b[k]))
}

fn add<const W: usize>(sums: &mut [[f64; W]], values: &[[f64; W]], factor: f64) {
    let rows = sums.par_iter_mut().zip(values).with_min_len(PIECE / W);
    rows.for_each(|(sum, value)| *sum = from_fn(|k| sum[k] + factor * value[k]));
}

fn negative<const W: usize>(m: Square<W>) -> Square<W> {
    m.map(|row| row.map(|value| -value))
}
