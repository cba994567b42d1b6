//! The normal equations `H x = g` with the hypocentres eliminated (Pavlis and Booker 1980).
//!
//! Picks fix them far more tightly than the prior does, and with differential times LSQR
//! would take thousands of iterations. So conjugate gradients run on the other unknowns `f`, and each of their
//! directions carries the shifts `h = -Ĥ⁻¹ H_hf f` that go best with it. `Ĥ` need only be near `H_hh`, for
//! what it misses stays among the unknowns. No vector is as long as the differences.
//!
//! The right-hand sides of a block search one Krylov space together.

mod clusters;
mod precision;

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use model::Progress;
use prior::{EventPrior, Prior};
use solvers::tall::{Square, add_mixed, negated};
use solvers::{
    BLOCK, Coupling, Limits, Observer, Operator, Outcome, PerLane, Preconditioned, RowMatrix,
    RowPartition, Solved, Step, Stop, add_scaled, conjugate_gradients, dots, for_each_chunk,
    interleave, interleave_into, lanes, scale_rows,
};

use crate::problem::Problem;
use crate::regularise::column_squares;
use crate::sketch::{self, Nystrom, Sketch, around, without};
use clusters::Clusters;
use precision::Precision;

/// Convergence is judged by the last quarter of the steps, and by no fewer than these.
const MIN_WINDOW: usize = 8;
/// What the hypocentres add to the norm of a solution counts this much: they are mostly exact, and many.
const WEIGHT_OF_SHIFTS: f64 = 0.01;
/// Fewer numbers are not worth another thread.
const PIECE: usize = 1 << 16;

/// What elimination makes of one set of weights.
pub(crate) struct Factors {
    precision: Precision,
    clusters: Clusters,
    /// The inverse diagonal of `H` for the station terms and the defects, where that is a help.
    term_scales: Vec<f64>,
}

/// The solver of one weighted problem, for any right-hand side.
pub struct Elimination<'a> {
    rays: &'a dyn Operator,
    prior: &'a dyn Prior,
    root: &'a dyn Operator,
    events: &'a EventPrior,
    /// The columns of `h`, which is held in the model's units, and not whitened like `f`.
    shifts: Range<usize>,
    first_term: usize,
    factors: Arc<Factors>,
    /// The preconditioner of all `f`, where it is worth its cost.
    sketch: Option<&'a Nystrom>,
}

/// A block of right-hand sides.
#[derive(Clone, Copy)]
pub struct RightSides<'a> {
    /// The λ of each: 1, 2, 4 or 8 of them.
    pub lambdas: &'a [f64],
    /// Gives each `g = Bᵀ d`, and `|d|²` if the residual is wanted.
    pub right_side: &'a dyn Fn(usize) -> (Vec<f64>, f64),
    /// The first `x`, interleaved.
    pub start: Option<&'a [f64]>,
}

/// Products of a block with `Tᵀ H T`, where `T` adds to a direction the shifts that go best with it.
struct Transformed<'a> {
    of: &'a Elimination<'a>,
    width: usize,
    /// Where `h` stands in a block.
    h: Range<usize>,
    /// The diagonal of `LᵀL` in each lane.
    stiffness: Vec<f64>,
    /// `T p`, for the `p` of the last product.
    step: Vec<f64>,
    /// `Ĥ⁻¹` of the part for `h` of the last product.
    solved_shifts: Vec<f64>,
    model: Vec<f64>,
    image: Vec<f64>,
    /// A time for each ray.
    t: Vec<f64>,
}

/// The state of a solve.
struct Iteration<'a, 'o> {
    system: Transformed<'a>,
    x: Vec<f64>,
    /// `Ĥ⁻¹` of the residual's part for `h`.
    z_h: Vec<f64>,
    /// The objective at the start, and what it has fallen by after each step.
    objectives: PerLane,
    gains: Vec<PerLane>,
    outcomes: Vec<Outcome>,
    limits: Limits,
    observe: &'a mut Observer<'o>,
}

impl Factors {
    /// None unless the problem has free events, and a prior that sets those apart.
    pub(crate) fn new(problem: &Problem, prior: &dyn Prior, weights: &[f64]) -> Option<Self> {
        let (space, geometry) = (problem.space(), problem.geometry.as_ref()?);
        let (rays, pairs) = rays_and_pairs(problem);
        let (root, events, shifts) = (prior.root()?, prior.events()?, space.event_columns());
        if shifts.is_empty() {
            return None;
        }
        // A ray has one event, which has four unknowns at most, so four products give all derivatives.
        let (mut units, mut derivatives) =
            (vec![[0.0; 4]; rays.columns()], vec![[0.0; 4]; rays.rows()]);
        let of_event = events.deviations.len();
        units[shifts.clone()].iter_mut().enumerate().for_each(|(j, unit)| unit[j % of_event] = 1.0);
        rays.product(4, units.as_flattened(), derivatives.as_flattened_mut());
        let owner = |event| space.free_events().binary_search(event).ok().map(|place| place as u32);
        let owners = Vec::from_iter(geometry.pairs.iter().map(|pair| owner(&pair.event)));
        let places =
            Vec::from_iter(space.free_events().iter().map(|&e| geometry.events[e as usize]));
        let precision = Precision::new(weights, pairs);
        let deviations = &events.deviations;
        let clusters = Clusters::new(
            problem.partition(),
            &owners,
            &derivatives,
            &places,
            deviations,
            &precision,
        )?;
        // Beside free velocities, which can stand in for them, station terms are not what slows the solver.
        let term_scales = if holds_cells(problem, prior) {
            [scales_of_terms(problem, root, weights), scales_of_defects(problem, prior, weights)]
                .concat()
        } else {
            Vec::new()
        };
        Some(Self { precision, clusters, term_scales })
    }
}

impl<'a> Elimination<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        prior: &'a dyn Prior,
        factors: Arc<Factors>,
        sketch: Option<&'a Nystrom>,
    ) -> Option<Self> {
        let (space, rays) = (problem.space(), rays_and_pairs(problem).0);
        let (shifts, first_term) = (space.event_columns(), space.station_columns().start);
        let (root, events) = (prior.root()?, prior.events()?);
        Some(Self { rays, prior, root, events, shifts, first_term, factors, sketch })
    }

    /// The preconditioner of a problem with free velocities, if it has enough picks to gain from one.
    pub(crate) fn sketch(
        &self,
        problem: &Problem,
        weights: &[f64],
        earlier: &Sketch,
        progress: &dyn Progress,
    ) -> Option<Arc<Nystrom>> {
        let size = self.root.columns();
        let rank = sketch::rank(&problem.matrix, size - self.shifts.len())
            .filter(|_| !holds_cells(problem, self.prior))?;
        let level = problem.partition().norm(weights);
        let scales =
            without(self.prior.deviations(), &self.shifts).iter().map(|s| level * s).collect();
        let mut buffers = None;
        let product = &mut |f: &[f64], image: &mut [f64]| {
            let (system, [p, q]) = buffers.get_or_insert_with(|| {
                (Transformed::new(self, &[1.0; BLOCK]), from_fn(|_| vec![0.0; size * BLOCK]))
            });
            around(f, &system.h, p);
            system.product(p, q);
            image.copy_from_slice(&without(q, &system.h));
            add_scaled(image, -1.0, f);
        };
        earlier.preconditioner(scales, rank, product, progress)
    }

    /// `H⁻¹ g` for each right-hand side. The tolerance bounds the error in the norm of `H`, over the
    /// solution's norm under the prior.
    pub fn solve(&self, sides: RightSides, limits: Limits, observe: &mut Observer) -> Solved {
        let (mut system, width) = (Transformed::new(self, sides.lambdas), sides.lambdas.len());
        let (h, len) = (system.h.clone(), system.step.len());
        let (mut x, mut r, mut objectives) = (vec![0.0; len], vec![0.0; len], [0.0; BLOCK]);
        for k in 0..width {
            let (g, square) = (sides.right_side)(k);
            r.chunks_exact_mut(width).zip(g).for_each(|(r, g)| r[k] = g);
            objectives[k] = square;
        }
        system.whiten(1, &mut r[h.clone()]);
        let mut s = vec![0.0; system.t.len()];
        if let Some(start) = sides.start {
            // r ← g - H x, and the objective falls by xᵀ (2 g - H x).
            self.root.product(width, start, &mut system.model);
            x.copy_from_slice(start);
            x[h.clone()].copy_from_slice(&system.model[h.clone()]);
            self.rays.product(width, &system.model, &mut system.t);
            let mut pull = vec![0.0; len];
            system.penalty_times(&x, &mut pull);
            s = self.factors.precision.times(width, &system.t);
            let fit = RowPartition::of(self.rays).sums(dots(width, &system.t, &s));
            let [penalty, gain] = [&pull, &r].map(|other| dots(width, &x, other));
            objectives = from_fn(|k| objectives[k] + fit[k] + penalty[k] - 2.0 * gain[k]);
            add_scaled(&mut r, -1.0, &pull);
            s.iter_mut().for_each(|s| *s = -*s);
        }
        system.pull_back(s, &mut r);
        let z_h = std::mem::take(&mut system.solved_shifts);
        let outcomes =
            vec![Outcome { iterations: 0, stop: Stop::IterationLimit, residual: 0.0 }; width];
        let gains = vec![[0.0; BLOCK]];
        let mut state = Iteration { system, x, z_h, objectives, gains, outcomes, limits, observe };
        conjugate_gradients(&mut state, Coupling::ByLambda(sides.lambdas), &mut r);
        state.system.whiten(1, &mut state.x[h]);
        Solved { model: state.x, outcomes: state.outcomes }
    }
}

impl Preconditioned for Iteration<'_, '_> {
    fn product(&mut self, p: &[f64], q: &mut [f64]) {
        self.system.product(p, q);
    }

    /// `Ĥ⁻¹` on `h`, and on `f` a diagonal or the sketch.
    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> PerLane {
        let Transformed { of, width, ref h, .. } = self.system;
        match of.sketch {
            Some(sketch) => {
                let mut of_f = without(r, h);
                sketch.apply(width, &mut of_f);
                around(&of_f, h, z);
            }
            None => z.copy_from_slice(r),
        }
        z[h.clone()].copy_from_slice(&self.z_h);
        scale_rows(&of.factors.term_scales, width, &mut z[of.first_term * width..]);
        dots(width, r, z)
    }

    fn advance(&mut self, _: &[f64], alpha: &Square, gain: PerLane) {
        let Transformed { width, step, solved_shifts, .. } = &self.system;
        add_mixed(*width, &mut self.x, step, alpha);
        add_mixed(*width, &mut self.z_h, solved_shifts, &negated(*alpha));
        let before = self.gains[self.gains.len() - 1];
        self.gains.push(from_fn(|k| before[k] + gain[k]));
    }

    fn unfinished(&mut self, gamma: PerLane) -> [bool; BLOCK] {
        let Self { system, x, gains, outcomes, limits, .. } = self;
        let (h, steps) = (|| system.h.clone(), gains.len() - 1);
        let shifts = x[h()].to_vec();
        system.whiten(1, &mut x[h()]);
        let [norms, of_shifts] = [&x[..], &x[h()]].map(|x| dots(system.width, x, x));
        for (k, outcome) in outcomes.iter_mut().enumerate() {
            // What the last steps have gained bounds the error before them (Hestenes and Stiefel 1952).
            let earlier = steps.checked_sub(MIN_WINDOW.max(steps / 4));
            let lately = earlier.map_or(f64::INFINITY, |at| gains[steps][k] - gains[at][k]);
            let norm = norms[k] - (1.0 - WEIGHT_OF_SHIFTS) * of_shifts[k];
            if lately.min(1e4 * gamma[k]) <= limits.tolerance.powi(2) * norm {
                outcome.stop = Stop::Converged;
            }
            outcome.iterations = steps;
            outcome.residual = (self.objectives[k] - gains[steps][k]).max(0.0).sqrt();
        }
        (self.observe)(&Step { model: x, outcomes });
        x[h()].copy_from_slice(&shifts);
        // A lane that has converged still lends its directions to the others.
        let is_open = |(outcome, gamma): (&Outcome, f64)| !outcome.converged() && gamma.is_normal();
        [steps < limits.iterations && outcomes.iter().zip(gamma).any(is_open); BLOCK]
    }
}

impl<'a> Transformed<'a> {
    fn new(of: &'a Elimination<'a>, lambdas: &[f64]) -> Self {
        let (width, size) = (lambdas.len(), of.root.columns());
        let dampings = lambdas.iter().map(|&lambda| of.prior.penalty().diagonal(lambda));
        let mut stiffness = interleave(&Vec::from_iter(dampings), size);
        stiffness.iter_mut().for_each(|damping| *damping *= *damping);
        let [step, model, image] = from_fn(|_| vec![0.0; size * width]);
        let (h, t) =
            (of.shifts.start * width..of.shifts.end * width, vec![0.0; of.rays.rows() * width]);
        Self { of, width, h, stiffness, step, solved_shifts: Vec::new(), model, image, t }
    }

    /// `q ← Tᵀ H T p`
    fn product(&mut self, p: &[f64], q: &mut [f64]) {
        let (Factors { precision, clusters, .. }, width) = (&*self.of.factors, self.width);
        // T p is p with h ← h - Ĥ⁻¹ H_hf f.
        self.step.copy_from_slice(p);
        self.step[self.h.clone()].fill(0.0);
        self.of.root.product(width, &self.step, &mut self.model);
        self.of.rays.product(width, &self.model, &mut self.t);
        let best = clusters.solve(width, &self.pull(&precision.times(width, &self.t)));
        let shifts = &mut self.step[self.h.clone()];
        shifts.copy_from_slice(&p[self.h.clone()]);
        add_scaled(shifts, -1.0, &best);
        clusters.add_times(width, shifts, &mut self.t);
        self.penalty_times(&self.step, q);
        self.pull_back(precision.times(width, &self.t), q);
    }

    /// `q ← Tᵀ (q + Pᵀ Aᵀ s)`
    fn pull_back(&mut self, mut s: Vec<f64>, q: &mut [f64]) {
        let (Factors { precision, clusters, .. }, width) = (&*self.of.factors, self.width);
        add_scaled(&mut q[self.h.clone()], 1.0, &self.pull(&s));
        self.solved_shifts = clusters.solve(width, &q[self.h.clone()]);
        self.t.fill(0.0);
        clusters.add_times(width, &self.solved_shifts, &mut self.t);
        add(&mut s, -1.0, &precision.times(width, &self.t));
        self.of.rays.adjoint(width, &s, &mut self.image);
        self.of.root.adjoint(width, &self.image, &mut self.model);
        self.model[self.h.clone()].fill(0.0);
        add(q, 1.0, &self.model);
    }

    /// `A_hᵀ s`, over the rays of all processes.
    fn pull(&self, s: &[f64]) -> Vec<f64> {
        let mut pull = self.of.factors.clusters.pull(self.width, s);
        RowPartition::of(self.of.rays).add_up(&mut pull);
        pull
    }

    /// `pull ← LᵀL x`
    fn penalty_times(&self, x: &[f64], pull: &mut [f64]) {
        for_each_chunk(pull, [PIECE, 1], &|piece, pull| {
            let factors = x[piece * PIECE..].iter().zip(&self.stiffness[piece * PIECE..]);
            pull.iter_mut().zip(factors).for_each(|(pull, (x, l))| *pull = l * x);
        });
        self.whiten(2, &mut pull[self.h.clone()]);
    }

    /// Applies the inverse root of the events' prior covariance, so many times.
    fn whiten(&self, times: usize, shifts: &mut [f64]) {
        let mut each = lanes(shifts, self.width);
        each.iter_mut().for_each(|lane| (0..times).for_each(|_| self.of.events.whiten(lane)));
        interleave_into(&each, shifts);
    }
}

/// The rows of the rays, and the two of them that each further row is the difference of.
fn rays_and_pairs(problem: &Problem) -> (&dyn RowMatrix, &[[u32; 2]]) {
    let a: &dyn RowMatrix = &*problem.matrix.a;
    a.differences().unwrap_or((a, &[]))
}

/// Whether the prior pins every cell, as it does in a relocation.
fn holds_cells(problem: &Problem, prior: &dyn Prior) -> bool {
    prior.scales()[problem.space().slowness_columns()].iter().all(|&scale| scale == 0.0)
}

/// `1 / H_jj` of each whitened station term. Differences cancel it, and the prior ties only the phases of one station.
fn scales_of_terms(problem: &Problem, root: &dyn Operator, weights: &[f64]) -> Vec<f64> {
    let space = problem.space();
    let (columns, stations) = (space.station_columns(), space.stations_with_delays());
    let mut squares = vec![0.0; space.columns()];
    for (pair, weight) in problem.geometry.iter().flat_map(|geometry| &geometry.pairs).zip(weights)
    {
        space.station_delay(pair.phase, pair.station).inspect(|&j| squares[j] += weight * weight);
    }
    problem.partition().add_up(&mut squares[columns.clone()]);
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

/// `1 / H_jj` of each whitened unknown between the station terms and the changes. A fault that is
/// free and that differences bear on is far stiffer than all else.
fn scales_of_defects(problem: &Problem, prior: &dyn Prior, weights: &[f64]) -> Vec<f64> {
    let space = problem.space();
    let columns =
        space.station_columns().end.min(space.change_columns().start)..space.change_columns().start;
    if prior.scales()[columns.clone()].iter().all(|&scale| scale == 0.0) {
        return Vec::new();
    }
    let squares = column_squares(problem, weights);
    columns.map(|j| 1.0 / (1.0 + prior.scales()[j].powi(2) * squares[j])).collect()
}

/// `y ← y + a x`, in parallel.
fn add(y: &mut [f64], a: f64, x: &[f64]) {
    for_each_chunk(y, [PIECE, 1], &|piece, y| add_scaled(y, a, &x[piece * PIECE..]));
}
