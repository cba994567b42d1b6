//! Runs the chosen solver, and repeats it with new weights in a robust fit (IRLS).

use artifact::Stop;
use solvers::{
    BLOCK, Limits, Norm, Observer, Reweigh, Reweighting, RowPartition, RowProblem, Solved,
    Weighted, interleave, lane,
};

use crate::inversion::{Inversion, residuals, weighed};
use crate::least_squares::{LeastSquares, WeightedData};
use crate::{Order, Solver};

/// The rounds of a robust fit before the last are solved to this tolerance only.
const ROUGH_TOLERANCE: f64 = 1e-5;
/// The weights have settled when their mean change is this fraction of their mean.
const SETTLED: f64 = 1e-3;

/// A variation of the problem. The default is the problem itself.
#[derive(Debug, Clone, Copy, Default)]
pub struct Case<'a> {
    /// A residual for each row, in place of the observed ones.
    pub data: Option<&'a [f64]>,
    /// How many times each row counts: 0 leaves it out. Rows that are not fitted never count.
    pub counts: Option<&'a [f64]>,
}

/// The answer to a [`Case`].
#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    /// The whole perturbation of each column.
    pub model: Vec<f64>,
    /// The iterations that it took.
    pub iterations: usize,
    /// Why the solver stopped.
    pub stop: Stop,
}

/// One problem for the solver.
#[derive(Clone, Copy)]
pub(crate) struct SolveJob<'a> {
    /// `t`, unweighted.
    pub(crate) data: &'a [f64],
    pub(crate) counts: Option<&'a [f64]>,
    pub(crate) lambda: f64,
    /// The first `x`.
    pub(crate) start: Option<&'a [f64]>,
}

/// What the solver makes of a [`SolveJob`].
pub(crate) struct Minimiser {
    pub(crate) x: Vec<f64>,
    pub(crate) iterations: usize,
    pub(crate) stop: Stop,
    /// The state of a robust fit.
    pub(crate) robust: Option<RobustFit>,
    pub(crate) singular_values: Vec<f64>,
}

/// The robust weights of one job.
pub(crate) struct RobustFit {
    pub(crate) reweighting: Reweighting,
    /// The weight of each row of `B` in the last solve.
    pub(crate) weights: Vec<f64>,
    pub(crate) settled: bool,
    /// How many times each row of `B` counts.
    counts: Vec<f64>,
}

impl RobustFit {
    fn new(norm: Norm, live: impl Iterator<Item = bool>, counts: Option<&[f64]>) -> Self {
        let count = |(row, live): (usize, bool)| f64::from(live) * counts.map_or(1.0, |n| n[row]);
        let counts: Vec<f64> = live.enumerate().map(count).collect();
        let weights = vec![1.0; counts.len()];
        Self { reweighting: Reweighting::new(norm), weights, settled: false, counts }
    }

    /// Takes new weights from the residuals of `B`, in which a row is scaled by its count's root.
    fn update(&mut self, parts: RowPartition, residuals: &[f64]) {
        let live = residuals.iter().zip(&self.counts).enumerate().filter(|(_, (_, n))| **n > 0.0);
        let own = live.map(|(row, (r, &count))| (row, r / count.sqrt(), count.ceil() as usize));
        let sample = own.clone().flat_map(|(_, r, count)| std::iter::repeat_n(r, count));
        self.reweighting.fit_among(parts, &Vec::from_iter(sample));
        let (mut change, mut total) = (0.0, 0.0);
        for (row, r, _) in own {
            let weight = self.reweighting.weight(r);
            change += (weight - std::mem::replace(&mut self.weights[row], weight)).abs();
            total += weight;
        }
        let [change, total] = parts.sums([change, total]);
        self.settled = change <= SETTLED * total;
    }
}

impl Minimiser {
    pub(crate) fn new(x: Vec<f64>, iterations: usize, converged: bool) -> Self {
        let stop = if converged { Stop::Converged } else { Stop::IterationLimit };
        Self { x, iterations, stop, robust: None, singular_values: Vec::new() }
    }

    pub(crate) fn of_lane(solved: &Solved, k: usize) -> Self {
        let (x, outcome) = (lane(&solved.model, solved.outcomes.len(), k), solved.outcomes[k]);
        Self::new(x, outcome.iterations, outcome.converged())
    }
}

impl Inversion<'_> {
    /// Runs the solver on each case, eight at a time if it can. A robust fit finds its weights afresh.
    pub fn solve_many(&self, cases: &[Case]) -> Vec<Estimate> {
        let job = |&Case { data, counts }| {
            let observed = SolveJob { counts, ..self.job(self.lambda) };
            data.map_or(observed, |data| SolveJob { data, start: None, ..observed })
        };
        let jobs: Vec<SolveJob> = cases.iter().map(job).collect();
        let fits = self.fit(&jobs, &mut |_| {}).into_iter();
        fits.map(|fit| Estimate {
            model: self.prior.colour(&fit.x),
            iterations: fit.iterations,
            stop: fit.stop,
        })
        .collect()
    }

    /// The problem itself at this λ.
    pub(crate) fn job(&self, lambda: f64) -> SolveJob<'_> {
        SolveJob { data: &self.data, counts: None, lambda, start: self.start.as_deref() }
    }

    /// Solves each job with the solver and the limits of the settings.
    pub(crate) fn fit(&self, jobs: &[SolveJob], observe: &mut Observer) -> Vec<Minimiser> {
        let (solver, limits) = (self.plan.solver, self.plan.limits);
        if self.plan.acts_on_rows() {
            return jobs.iter().map(|job| self.sweep_rows(job, observe)).collect();
        }
        let mut fits = Vec::with_capacity(jobs.len());
        let width = if matches!(solver, Solver::Lsqr | Solver::Cgls) { BLOCK } else { 1 };
        for block in blocks(jobs, width) {
            fits.extend(self.fit_block(solver, block, limits, self.plan.rounds, observe));
        }
        fits
    }

    /// Solves up to [`BLOCK`] jobs together, reweighing them at most `rounds` times.
    pub(crate) fn fit_block(
        &self,
        solver: Solver,
        jobs: &[SolveJob],
        limits: Limits,
        rounds: usize,
        observe: &mut Observer,
    ) -> Vec<Minimiser> {
        let (width, rows) = (padded(jobs.len()), self.data.len());
        let lanes = || jobs.iter().cycle().take(width);
        let shared = self.plan.norm.is_none() && jobs.iter().all(|job| job.counts.is_none());
        let counts: Vec<_> =
            lanes().take(if shared { 1 } else { width }).map(|job| job.counts).collect();
        let lambdas: Vec<f64> = lanes().map(|job| job.lambda).collect();
        let data = interleave(&lanes().map(|job| job.data).collect::<Vec<_>>(), rows);
        let starts: Vec<&[f64]> = lanes().map(|job| job.start.unwrap_or_default()).collect();
        let mut start = interleave(&starts, self.prior.scales().len());
        let b = self.matrix_with(&counts);
        let mut solve = |b: &Weighted, mut data: Vec<f64>, start: &[f64], limits: Limits| {
            b.weigh(width, &mut data);
            let (data, start) = (WeightedData::Block(&data), Some(start));
            let block = LeastSquares { solver, b, lambdas: &lambdas, data, start, limits };
            self.system().least_squares(block, observe)
        };
        let Some(norm) = self.plan.norm else {
            let (solved, values) = solve(&b, data, &start, limits);
            return fits(&solved, jobs.len(), values);
        };

        let (live, weighted_data) = (b.live_rows(), weighed(&b, &data));
        let begin =
            |k| RobustFit::new(norm, live.iter().copied().skip(k).step_by(width), counts[k]);
        let mut robust: Vec<RobustFit> = (0..width).map(begin).collect();
        let (cold, mut iterations) = (start.clone(), vec![0; width]);
        // The SVD's work does not depend on the tolerance.
        let strict = limits.tolerance == 0.0 || solver == Solver::Svd;
        let rough = if strict { limits.tolerance } else { limits.tolerance.max(ROUGH_TOLERANCE) };
        let mut round = 0;
        loop {
            let last = round == rounds || robust.iter().all(|lane| lane.settled);
            let limits =
                Limits { tolerance: if last { limits.tolerance } else { rough }, ..limits };
            let weights: Vec<&[f64]> = robust.iter().map(|lane| &lane.weights[..]).collect();
            let factors: Vec<f64> = interleave(&weights, rows).into_iter().map(f64::sqrt).collect();
            let reweighted = self.matrix_with(&counts).times(&factors);
            let (solved, values) = solve(&reweighted, data.clone(), &start, limits);
            iterations.iter_mut().zip(&solved.outcomes).for_each(|(sum, o)| *sum += o.iterations);
            if last {
                let fits =
                    fits(&solved, jobs.len(), values).into_iter().zip(robust).zip(iterations);
                let finish = |((fit, robust), iterations)| Minimiser {
                    robust: Some(robust),
                    iterations,
                    ..fit
                };
                return fits.map(finish).collect();
            }
            let r = residuals(&b, width, &solved.model, &weighted_data);
            for (k, robust) in robust.iter_mut().enumerate().filter(|(_, lane)| !lane.settled) {
                robust.update(self.problem.partition(), &lane(&r, width, k));
            }
            // A solve that is cut short is regularised by its count of iterations, which warm starts
            // would add up.
            for (i, start) in start.iter_mut().enumerate() {
                *start =
                    if solved.outcomes[i % width].converged() { solved.model[i] } else { cold[i] };
            }
            round += 1;
        }
    }

    /// ART or SIRT, which take new robust weights at every sweep.
    fn sweep_rows(&self, job: &SolveJob, observe: &mut Observer) -> Minimiser {
        let (plan, b) = (&self.plan, self.matrix_with(&[job.counts]));
        let data = &weighed(&b, job.data);
        let problem = RowProblem {
            b: &b,
            data,
            penalty: self.penalty(),
            lambda: job.lambda,
            start: job.start,
        };
        let mut robust =
            plan.norm.map(|norm| RobustFit::new(norm, b.live_rows().into_iter(), job.counts));
        let mut reweigh = robust.as_mut().map(|robust| {
            |residuals: &[f64], weights: &mut [f64]| {
                robust.update(self.problem.partition(), residuals);
                weights.copy_from_slice(&robust.weights);
            }
        });
        let reweigh = reweigh.as_mut().map(|reweigh| reweigh as &mut Reweigh);
        let solved = if plan.solver == Solver::Art {
            let shuffle = (plan.order == Order::Shuffled).then_some(self.problem.seed);
            solvers::art(problem, &plan.schedule, shuffle, plan.limits, reweigh, observe)
        } else {
            solvers::sirt(problem, &plan.schedule, job.counts, plan.limits, reweigh, observe)
        };
        Minimiser { robust, ..Minimiser::of_lane(&solved, 0) }
    }
}

fn fits(solved: &Solved, count: usize, singular_values: Vec<f64>) -> Vec<Minimiser> {
    let fit =
        |k| Minimiser { singular_values: singular_values.clone(), ..Minimiser::of_lane(solved, k) };
    (0..count).map(fit).collect()
}

/// Cuts work into blocks of at most `width`. Two vectors are quicker one by one than in a block.
pub(crate) fn blocks<T>(work: &[T], width: usize) -> impl Iterator<Item = &[T]> {
    work.chunks(width).flat_map(|block| block.chunks(if block.len() > 2 { block.len() } else { 1 }))
}

/// The width at which this many vectors are solved; the spare lanes repeat the first ones.
pub(crate) fn padded(count: usize) -> usize {
    count.next_power_of_two()
}
