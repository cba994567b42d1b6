//! The normal equations `H x = g` with the hypocentres eliminated (Pavlis and Booker 1980).
//!
//! Picks fix them far more tightly than the prior does, and with differential times LSQR
//! would take thousands of iterations. So conjugate gradients run on the other unknowns `f`, and each of their
//! directions carries the shifts `h = -Ĥ⁻¹ H_hf f` that go best with it. `Ĥ` need only be near `H_hh`, for
//! what it misses stays among the unknowns. No vector is as long as the differences.

mod clusters;
mod precision;

use std::array::from_fn;
use std::ops::Range;

use prior::{Hypocentres, Prior};
use solvers::{Observer, Operator, Outcome, RowMatrix, Solved, Step, Stop};

use crate::Problem;
use clusters::Clusters;
use precision::Precision;

/// Convergence is judged by the last quarter of the steps, and by no fewer than these.
const LEAST_WINDOW: usize = 8;
/// What the hypocentres add to the norm of a solution counts this much: they are mostly exact, and many.
const WEIGHT_OF_SHIFTS: f64 = 0.01;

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
    pub(crate) fn new(problem: &'a Problem, prior: &'a dyn Prior, weights: &[f64]) -> Option<Self> {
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
        let clusters =
            Clusters::new(&owners, &derivatives, &places, hypocentres.deviations, &precision)?;
        // Beside free velocities, which can stand in for them, they are not what slows the solver.
        let is_alone = prior.scales()[layout.slowness_columns()].iter().all(|&scale| scale == 0.0);
        let terms = (
            if is_alone { scales_of_terms(problem, root, weights) } else { Vec::new() },
            layout.station_columns(),
        );
        Some(Self { rays, prior, root, hypocentres, shifts, precision, clusters, terms })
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
            let pull = self.penalty_times(&stiffness, &x);
            s = self.precision.times(&t);
            let [fit, penalty, gain] = [dots(&t, &s), dots(&x, &pull), dots(&x, &r)];
            objectives = from_fn(|k| objectives[k] + fit[k] + penalty[k] - 2.0 * gain[k]);
            add(&mut r, &pull, [-1.0; W]);
            s.as_flattened_mut().iter_mut().for_each(|s| *s = -*s);
        }
        // The preconditioner is Ĥ⁻¹ on h, and a diagonal on f.
        let mut z_h = self.pull_back(s, &mut r);
        let (mut p, mut gamma) = (vec![[0.0; W]; size], [f64::INFINITY; W]);
        let (mut gains, mut is_done) = (vec![[0.0; W]], [false; W]);
        let mut outcomes =
            [Outcome { iterations: 0, stop: Stop::IterationLimit, residual: 0.0 }; W];
        loop {
            let (steps, mut model) = (gains.len() - 1, x.clone());
            self.whiten(&mut model[h()]);
            let (norms, of_shifts) = (dots(&model, &model), dots(&model[h()], &model[h()]));
            let mut z = r.clone();
            z[h()].copy_from_slice(&z_h);
            z[self.terms.1.clone()]
                .iter_mut()
                .zip(&self.terms.0)
                .for_each(|(z, scale)| *z = z.map(|z| scale * z));
            let next = dots(&r, &z);
            for k in (0..W).filter(|&k| !is_done[k]).collect::<Vec<_>>() {
                // What the last steps have gained bounds the error before them (Hestenes and Stiefel 1952).
                let earlier = steps.checked_sub(LEAST_WINDOW.max(steps / 4));
                let lately = earlier.map_or(f64::INFINITY, |at| gains[steps][k] - gains[at][k]);
                let norm = norms[k] - (1.0 - WEIGHT_OF_SHIFTS) * of_shifts[k];
                is_done[k] = lately.min(1e4 * next[k]) <= task.accuracy.powi(2) * norm;
                let stop = if is_done[k] { Stop::Converged } else { Stop::IterationLimit };
                let residual = (objectives[k] - gains[steps][k]).max(0.0).sqrt();
                outcomes[k] = Outcome { iterations: steps, stop, residual };
                is_done[k] |= !next[k].is_normal();
            }
            observe(&Step { model: model.as_flattened(), outcomes: &outcomes });
            if steps >= task.iterations || !is_done.contains(&false) {
                return Solved { model: model.into_flattened(), outcomes: outcomes.into() };
            }
            // p ← z + β p, q ← Tᵀ H T p, x ← x + α T p, r ← r - α q
            add(&mut z, &p, from_fn(|k| if is_done[k] { 0.0 } else { next[k] / gamma[k] }));
            (p, gamma) = (z, next);
            let (step, t) = self.with_best_shifts(&p);
            let mut q = self.penalty_times(&stiffness, &step);
            let v = self.pull_back(self.precision.times(&t), &mut q);
            let curvature = dots(&p, &q);
            let moves = |k: usize| !is_done[k] && curvature[k] > 0.0;
            let alpha = from_fn(|k| if moves(k) { gamma[k] / curvature[k] } else { 0.0 });
            add(&mut x, &step, alpha);
            add(&mut r, &q, alpha.map(|alpha| -alpha));
            add(&mut z_h, &v, alpha.map(|alpha| -alpha));
            gains.push(from_fn(|k| gains[steps][k] + alpha[k] * gamma[k]));
        }
    }

    /// `T p`, which is `p` with `h ← h - Ĥ⁻¹ H_hf f`, and the times of the rays for it.
    fn with_best_shifts<const W: usize>(&self, p: &[[f64; W]]) -> (Vec<[f64; W]>, Vec<[f64; W]>) {
        let (mut step, mut model) = (p.to_vec(), vec![[0.0; W]; p.len()]);
        step[self.shifts.clone()].fill([0.0; W]);
        self.root.product(W, step.as_flattened(), model.as_flattened_mut());
        let mut t = vec![[0.0; W]; self.rays.rows()];
        self.rays.product(W, model.as_flattened(), t.as_flattened_mut());
        let shifts = &mut step[self.shifts.clone()];
        self.clusters.add_pull(&self.precision.times(&t), shifts);
        let answer = self.clusters.solve(shifts);
        shifts.copy_from_slice(&p[self.shifts.clone()]);
        add(shifts, &answer, [-1.0; W]);
        self.clusters.add_times(shifts, &mut t);
        (step, t)
    }

    /// `q ← Tᵀ (q + Pᵀ Aᵀ s)`. Returns `Ĥ⁻¹` of its part for `h`.
    fn pull_back<const W: usize>(&self, mut s: Vec<[f64; W]>, q: &mut [[f64; W]]) -> Vec<[f64; W]> {
        self.clusters.add_pull(&s, &mut q[self.shifts.clone()]);
        let (v, mut t) = (self.clusters.solve(&q[self.shifts.clone()]), vec![[0.0; W]; s.len()]);
        self.clusters.add_times(&v, &mut t);
        add(&mut s, &self.precision.times(&t), [-1.0; W]);
        let [mut image, mut z] = from_fn(|_| vec![[0.0; W]; q.len()]);
        self.rays.adjoint(W, s.as_flattened(), image.as_flattened_mut());
        self.root.adjoint(W, image.as_flattened(), z.as_flattened_mut());
        z[self.shifts.clone()].fill([0.0; W]);
        add(q, &z, [1.0; W]);
        v
    }

    /// `LᵀL x`
    fn penalty_times<const W: usize>(
        &self,
        stiffness: &[[f64; W]],
        x: &[[f64; W]],
    ) -> Vec<[f64; W]> {
        let mut pull =
            Vec::from_iter(x.iter().zip(stiffness).map(|(x, l)| from_fn(|k| l[k] * x[k])));
        (0..2).for_each(|_| self.whiten(&mut pull[self.shifts.clone()]));
        pull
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

fn add<const W: usize>(sums: &mut [[f64; W]], values: &[[f64; W]], factors: [f64; W]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum = from_fn(|k| sum[k] + factors[k] * value[k]);
    }
}
