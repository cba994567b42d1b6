//! The settings with every default decided.

use model::{Axis, ModelSpace};
use solvers::{Blend, Limits, Norm, Schedule};

use crate::{Filter, Lambda, Order, PriorKind, Robust, Settings, Solver};

/// The default limit of LSQR and CGLS, which is not meant to be reached.
pub(crate) const MAX_ITERATIONS: usize = 10_000;

/// What an inversion does.
#[derive(Debug, Clone)]
pub(crate) struct SolverPlan {
    pub(crate) solver: Solver,
    pub(crate) lambda: Lambda,
    pub(crate) damping: f64,
    pub(crate) smoothing: f64,
    pub(crate) vertical: f64,
    pub(crate) limits: Limits,
    pub(crate) norm: Option<Norm>,
    pub(crate) rounds: usize,
    pub(crate) folds: usize,
    pub(crate) hypocentre_damping: f64,
    pub(crate) station_damping: f64,
    pub(crate) schedule: Schedule,
    pub(crate) order: Order,
    pub(crate) rank: Option<usize>,
    pub(crate) single_pass: bool,
}

impl SolverPlan {
    pub(crate) fn new(given: &Settings, space: &ModelSpace) -> Self {
        let grid = space.grid.as_ref();
        let section = grid.is_some_and(|grid| grid.has(Axis::Z) && grid.dimensions() == 2);
        let smoothing = given
            .smoothing
            .unwrap_or(f64::from(grid.is_some() && !given.filters() && !given.has_dense_prior()));
        // SIRT and a truncated SVD are regularised by where they stop, unless a penalty is asked for.
        let penalised = given.damping.into_iter().chain(given.smoothing).any(|factor| factor > 0.0);
        let stops_early = !penalised && (given.solver == Solver::Sirt || given.rank.is_some());
        let iterations = match given.solver {
            Solver::Lsqr | Solver::Cgls => MAX_ITERATIONS,
            Solver::Art | Solver::Lanczos => 1000,
            Solver::Svd => given.rank.map_or(0, |rank| rank.saturating_mul(3)).max(500),
            Solver::Sirt => 200,
        };
        let filter = match given.filter {
            None | Some(Filter::None) => None,
            Some(Filter::LowPass) => Some(solvers::Filter::LowPass),
            Some(Filter::AlphaTrimmed) => {
                Some(solvers::Filter::AlphaTrimmed(given.trim.unwrap_or(0.25)))
            }
        };
        let blend = given.tied_blend.map_or(Blend::Fixed(given.blend.unwrap_or(1.0)), Blend::Tied);
        Self {
            solver: given.solver,
            lambda: match given.lambda {
                None | Some(Lambda::Auto) if given.has_dense_prior() => Lambda::Fixed(1.0),
                None if stops_early => Lambda::Fixed(0.0),
                lambda => lambda.unwrap_or(Lambda::Auto),
            },
            damping: given.damping.unwrap_or(if smoothing > 0.0 { 0.2 } else { 1.0 }),
            smoothing,
            vertical: given.vertical.unwrap_or(f64::from(section)),
            limits: Limits {
                iterations: given.iterations.unwrap_or(iterations),
                tolerance: given.tolerance.unwrap_or(if given.is_matern() { 1e-5 } else { 1e-8 }),
            },
            norm: given.norm(),
            rounds: given.rounds.unwrap_or(100),
            folds: given.folds.unwrap_or(5),
            hypocentre_damping: given.hypocentre_damping.unwrap_or(0.1),
            station_damping: given.station_damping.unwrap_or(0.1),
            schedule: Schedule {
                relaxation: given.relaxation.unwrap_or(1.0),
                decay: given.relaxation_decay,
                filter: filter.map(|filter| (filter, blend)),
            },
            order: given.order.unwrap_or(Order::Given),
            rank: given.rank,
            single_pass: given.passes.is_none_or(|passes| passes == 1),
        }
    }

    /// Whether the solver is ART or SIRT, which relax, filter and reweigh at every sweep.
    pub(crate) fn acts_on_rows(&self) -> bool {
        matches!(self.solver, Solver::Art | Solver::Sirt)
    }

    /// Whether the solver's limit is the minimiser of the objective.
    pub(crate) fn reaches_minimiser(&self) -> bool {
        let unregularised =
            self.lambda == Lambda::Fixed(0.0) || self.damping + self.smoothing == 0.0;
        let reweighs_rows = self.acts_on_rows() && unregularised;
        self.schedule.filter.is_none() && self.rank.is_none() && !reweighs_rows
    }
}

impl Settings {
    /// These settings with every default that applies to them filled in.
    pub fn resolved(&self, space: &ModelSpace) -> Self {
        let plan = SolverPlan::new(self, space);
        let filter = plan.schedule.filter;
        let tikhonov = |value: f64| (!self.is_matern()).then_some(value);
        let of_cells = |value: f64| (!self.has_dense_prior()).then_some(value);
        Settings {
            lambda: Some(plan.lambda),
            damping: of_cells(plan.damping),
            smoothing: of_cells(plan.smoothing),
            vertical: space.grid.as_ref().and(of_cells(plan.vertical)),
            iterations: Some(plan.limits.iterations),
            tolerance: Some(plan.limits.tolerance),
            robust: self.robust.or(Some(Robust::None)),
            rounds: (plan.norm.is_some() && !plan.acts_on_rows() && !self.is_matern())
                .then_some(plan.rounds),
            prior: self.prior.clone().or(Some(PriorKind::None)),
            folds: self.folds.or((plan.lambda == Lambda::CrossValidation).then_some(plan.folds)),
            passes: self.passes.or(Some(1)),
            hypocentre_damping: tikhonov(plan.hypocentre_damping)
                .filter(|_| !space.free_events().is_empty()),
            station_damping: tikhonov(plan.station_damping)
                .filter(|_| space.stations_with_delays() > 0),
            relaxation: plan.acts_on_rows().then_some(plan.schedule.relaxation),
            blend: match filter {
                Some((_, Blend::Fixed(blend))) => Some(blend),
                _ => None,
            },
            trim: match filter {
                Some((solvers::Filter::AlphaTrimmed(trim), _)) => Some(trim),
                _ => None,
            },
            order: (plan.solver == Solver::Art).then_some(plan.order),
            ..self.clone()
        }
    }

    /// Whether the solver, run to convergence, reaches the minimiser of the least-squares objective.
    pub fn is_least_squares(&self, space: &ModelSpace) -> bool {
        let plan = SolverPlan::new(self, space);
        plan.norm.is_none() && plan.reaches_minimiser()
    }
}
