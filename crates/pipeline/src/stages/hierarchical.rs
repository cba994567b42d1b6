//! The linear solves under a Matérn prior. Between passes, its scales and the noise are estimated
//! anew, and the picks reweighted (IRLS), until all has settled together.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use artifact::{DifferenceKind, Estimate, Noise, Observations, Role, Scales, Solution};
use artifact::{Stored, Times};
use invert::{Belief, Inversion, Lambda, Misfit, Problem, Robust, Sketch, Traces};
use nonlinear::{LeastSquares, Objective, Step};
use prior::{Domain, Hyperprior};
use raytrace::Method;
use solvers::{Norm, Reweighting, RowPartition};

use super::capped::Cap;
use super::differential::DataSpace;
use super::rays::Traced;
use super::redundancy;
use super::sizes::Sizes;
use super::{Driver, Linear};
use crate::settings::Settings;

/// The estimates have settled when none changes by more than this logarithm from round to round.
const SETTLED: f64 = 0.04;
/// After so many rounds they are held as they are.
const MOST_ESTIMATES: usize = 10;
/// A step that the linear problem foretold to this fraction of σ shows that the shorter ones after it are linear.
const LINEAR: f64 = 0.3;
/// The objective is about the number of picks, and rays are not exact enough to lower it by less.
const LEAST_GAIN: f64 = 0.004;
/// Those in fixed layers are, and groups of events that few differences tie together are still moving then.
const LEAST_EXACT_GAIN: f64 = 2e-4;

/// The weights of differences are capped in so many passes at least, in which a new λ takes effect.
const LEAST_CAPPED_PASSES: usize = 3;

/// So many differences tell their noise well enough.
const NOISE_SAMPLE: usize = 50_000;

/// Solves each pass of one inversion.
pub(super) struct Hierarchical<'a> {
    driver: &'a Driver<'a>,
    settings: &'a Settings,
    /// All rows with their stated errors, and the place of each one's noise in an [`Estimate`].
    observations: &'a Observations,
    slots: Vec<u8>,
    parts: RowPartition<'a>,
    phases: usize,
    data_space: Option<&'a DataSpace>,
    /// For each row, the time with which its noise may grow: for a difference, that between its events.
    spans: Vec<f64>,
    /// None unless differences are fitted by both velocities and hypocentres.
    cap: Option<Cap>,
    domain: Arc<Domain>,
    hyperprior: Hyperprior,
    lambda: f64,
    /// What is not estimated any more.
    held: Option<Estimate>,
    sketch: Sketch,
}

/// A minimiser, with all under which it is one.
#[derive(Clone)]
pub(super) struct Solved {
    /// Its weights are the robust ones, times the factors for redundancy.
    pub(super) solution: Arc<Solution>,
    pub(super) estimate: Estimate,
    /// Those factors, of the differences alone.
    factors: Arc<[f32]>,
    /// None once the estimates are held.
    traces: Option<Arc<Traces>>,
    estimates: usize,
    /// Whether the weights of the differences are capped.
    is_capped: bool,
}

impl<'a> Hierarchical<'a> {
    pub(super) fn new(
        driver: &'a Driver<'a>,
        linear: &'a Linear,
        reference: &Traced,
    ) -> Result<Self> {
        let (settings, first, data_space) =
            (&linear.settings, &linear.problem, linear.data_space.as_ref());
        let (geometry, layout) = (&reference.geometry, &first.matrix.info.layout);
        let cluster = driver.context.cluster;
        let sizes = cluster.leads().then(|| Sizes::of(linear, reference));
        let sizes = cluster.of_leader(|_| sizes.context("the leader has no sizes"))?;
        let usual = sizes.usual();
        let surface = reference.velocity.models[0].surface.as_ref();
        let domain =
            Domain::new(layout, surface, &geometry.events, sizes.sources(), sizes.layering())?;
        let given = settings.prior.unwrap_or_default();
        let hyperprior = Hyperprior::new(&usual, sizes.trust(), &given, layout.term_stations);
        // The noise of a teleseism does not grow with its time. What its stated error leaves out is alike for all.
        let Observations { times, sigmas, .. } = &*first.observations;
        let is_relative = reference.world.measure.is_relative();
        let span = |(&time, &sigma): (&f64, &f64)| match time {
            _ if is_relative => sizes.time * sizes.sigma / sigma,
            _ if time.is_finite() => time,
            _ => 0.0,
        };
        let mut spans = Vec::from_iter(times.iter().zip(sigmas).map(span));
        let mut slots = Vec::from_iter(
            geometry.pairs.iter().map(|pair| reference.velocity.slot(pair.phase) as u8),
        );
        let mut cap = None;
        if let Some(space @ DataSpace { differences, .. }) = data_space {
            spans
                .extend(space.separations(geometry).map(|apart| apart * sizes.time / sizes.length));
            cap = (!settings.invert.holds_velocities() && !layout.free_events.is_empty())
                .then(|| Cap::new(geometry, &differences.rays, sizes.time, sizes.patch()));
            for (rays, &kind) in differences.rays.iter().zip(&differences.kinds) {
                slots.push(slots[rays[0] as usize] + (1 + kind as u8) * layout.phases.len() as u8);
            }
        }
        Ok(Self {
            driver,
            settings,
            observations: data_space.map_or(&first.observations, |space| &space.observations),
            spans,
            slots,
            parts: first.parts(),
            phases: layout.phases.len(),
            data_space,
            cap,
            domain: Arc::new(domain),
            hyperprior: hyperprior.no_rougher_than(sizes.roughest()),
            lambda: 1.0,
            held: None,
            sketch: Sketch::default(),
        })
    }

    /// The same with the prior of `estimate`, made `lambda` times as tight.
    pub(super) fn holding(self, estimate: Estimate, lambda: f64) -> Self {
        Self { held: Some(estimate), lambda, ..self.afresh() }
    }

    /// The same without what earlier solves have left, which a run from the cache would not have.
    pub(super) fn afresh(self) -> Self {
        Self { sketch: Sketch::default(), ..self }
    }

    /// The least-squares problem that a pass solves, with the robust weights in its errors.
    pub(super) fn weighted(
        &self,
        problem: &Problem,
        estimate: &Estimate,
        weights: &[f64],
    ) -> Result<(Problem, invert::Settings)> {
        let sigmas = self.sigmas(&estimate.noise).into_iter().zip(weights);
        let sigmas = sigmas.map(|(sigma, weight)| sigma / weight.max(1e-12).sqrt()).collect();
        let observations = Observations { sigmas, ..self.observations.clone() }.with_known_noise();
        let observations = self.driver.by_rows(observations)?;
        Ok((Problem { observations, ..problem.clone() }, self.settings_under(estimate)))
    }

    fn settings_under(&self, estimate: &Estimate) -> invert::Settings {
        let mut settings = self.settings.invert.with_lambda(Lambda::Fixed(self.lambda));
        settings.robust = Some(Robust::None);
        settings.belief = Some(Belief {
            domain: self.domain.clone(),
            scales: estimate.scales,
            sketch: self.sketch.clone(),
        });
        settings
    }

    /// The standard deviation of each pick.
    pub(super) fn sigmas(&self, noise: &[Noise]) -> Vec<f64> {
        let sigmas = &self.observations.sigmas;
        (0..sigmas.len())
            .map(|row| noise[usize::from(self.slots[row])].sigma(sigmas[row], self.spans[row]))
            .collect()
    }

    fn noise(&self, predicted: &[f64], last: Option<&Solved>) -> Vec<Noise> {
        let (phases, observed) = (self.phases, self.observations);
        // A difference of picks is weighted down, and its residual is as much smaller as theirs.
        let leverage = |row: usize| {
            let leverages = &last?.traces.as_ref()?.leverages;
            let of_picks = self.data_space.and_then(|space| space.picks_of(row));
            let [first, second] = of_picks.unwrap_or([row; 2]);
            Some(f64::from(leverages[first].midpoint(leverages[second])))
        };
        let misfit = |row: usize| Misfit {
            residual: observed.times[row] - predicted[row],
            stated: observed.sigmas[row],
            time: self.spans[row],
            leverage: leverage(row).unwrap_or(0.0),
        };
        let given = self.settings.prior.and_then(|prior| prior.noise.0);
        let of_slot = |slot: usize| {
            if let Some(factor) = given.filter(|_| slot < phases) {
                return Noise { level: factor * factor, growth: 0.0 };
            }
            let rows =
                observed.rows_with(Role::Used).filter(|&row| usize::from(self.slots[row]) == slot);
            let stride =
                if slot < phases { 1 } else { rows.clone().count().div_ceil(NOISE_SAMPLE).max(1) };
            invert::estimate_noise(
                self.parts,
                &rows.step_by(stride).map(misfit).collect::<Vec<_>>(),
            )
        };
        let kinds = self.data_space.map_or(1, |_| 1 + DifferenceKind::ALL.len());
        (0..kinds * phases).map(of_slot).collect()
    }

    /// The weight of each row about these predictions, and the factors for redundancy that are part of them.
    fn reweighted(
        &self,
        noise: &[Noise],
        predicted: &[f64],
        is_capped: bool,
    ) -> (Vec<f64>, Arc<[f32]>) {
        let mut weights = self.weights(&self.deviates(noise, predicted));
        let Some(space) = self.data_space else { return (weights, Arc::default()) };
        let mut factors =
            redundancy::factors(&space.differences, &self.observations.roles, &self.sigmas(noise));
        if is_capped {
            self.cap(noise, &mut factors);
        }
        weights[space.rows()]
            .iter_mut()
            .zip(&factors)
            .for_each(|(weight, factor)| *weight *= factor);
        (weights, factors.iter().map(|&factor| factor as f32).collect())
    }

    /// Caps the factors on the differences, with which `factors` ends.
    pub(super) fn cap(&self, noise: &[Noise], factors: &mut [f64]) {
        self.cap.iter().for_each(|cap| cap.apply(&self.sigmas(noise), factors));
    }

    /// The residual of each row over its standard deviation; 0 for one that is rejected.
    pub(super) fn deviates(&self, noise: &[Noise], predicted: &[f64]) -> Vec<f64> {
        let (sigmas, mut deviates) = (self.sigmas(noise), vec![0.0; predicted.len()]);
        for row in self.observations.usable_rows() {
            deviates[row] = (self.observations.times[row] - predicted[row]) / sigmas[row];
        }
        deviates
    }

    /// The robust weights.
    pub(super) fn weights(&self, deviates: &[f64]) -> Vec<f64> {
        match self.settings.invert.norm() {
            None => vec![1.0; deviates.len()],
            Some(Norm::Student) => deviates.iter().map(|&u| Norm::student_weight(u)).collect(),
            Some(norm) => {
                let mut reweighting = Reweighting::new(norm);
                let fitted = self.observations.rows_with(Role::Used).map(|row| deviates[row]);
                reweighting.fit_among(self.parts, &Vec::from_iter(fitted));
                deviates.iter().map(|&u| reweighting.weight(u) / norm.peak()).collect()
            }
        }
    }

    /// The estimates for this pass, and whether they are the last.
    fn estimate(&self, predicted: &[f64], last: Option<&Solved>) -> (Estimate, bool) {
        let Some(last) = last else {
            let first = || Estimate {
                scales: self.hyperprior.centre(),
                noise: self.noise(predicted, None),
            };
            return (self.held.clone().unwrap_or_else(first), self.held.is_some());
        };
        let Some(traces) = &last.traces else {
            let mut estimate = last.estimate.clone();
            // Differences show their noise only once they have their full weight.
            if self.cap.is_some() && !last.is_capped {
                estimate.noise[self.phases..]
                    .copy_from_slice(&self.noise(predicted, None)[self.phases..]);
            }
            return (estimate, true);
        };
        let noise = self.noise(predicted, Some(last));
        let (scales, step) = self.hyperprior.step(
            &self.domain,
            &last.estimate.scales,
            &traces.x,
            &traces.resolution,
        );
        let [old, new] = [&last.estimate.noise, &noise].map(|noise| self.sigmas(noise));
        let drift = old.iter().zip(&new).map(|(old, new)| (new / old).ln().abs()).sum::<f64>();
        let [drift, rows] = self.parts.sums([drift, old.len() as f64]);
        let is_settled = step.max(drift / rows) < SETTLED;
        (Estimate { scales, noise }, is_settled || last.estimates >= MOST_ESTIMATES)
    }

    /// New estimates and weights, and the minimiser under them. With `keeps_cap`, the velocities stay free.
    fn round(&self, problem: &Problem, last: Option<Solved>, keeps_cap: bool) -> Result<Solved> {
        let predicted = &problem.times.times;
        let (estimate, is_final) = self.estimate(predicted, last.as_ref());
        let estimates = last.as_ref().map_or(1, |last| last.estimates + 1);
        // The last round's vectors of the data make room for this one's.
        let draws = last.and_then(|last| last.traces).map(|traces| traces.draws.clone());
        let is_capped =
            self.cap.is_some() && (keeps_cap || !is_final || estimates <= LEAST_CAPPED_PASSES);
        let (weights, factors) = self.reweighted(&estimate.noise, predicted, is_capped);
        let (problem, settings) = self.weighted(problem, &estimate, &weights)?;
        let solution = match self.cap.is_some() && !is_capped {
            true => self.driver.relocate(&problem, &settings),
            false => self.driver.solve(&problem, &settings),
        }
        .map(|solution| Arc::new(Solution { weights, ..Solution::clone(&solution) }))?;
        let progress = self.driver.context.progress;
        let traces = || invert::traces(&problem, &settings, &solution, draws.as_deref(), progress);
        let traces = (!is_final).then(traces).transpose()?.map(Arc::new);
        Ok(Solved { solution, estimate, factors, traces, estimates, is_capped })
    }

    /// The weighted RMS, in σ, by which the times of the new rays differ from what the `last` solve foretold.
    fn linearisation_error(&self, problem: &Problem, last: &Solved, noise: &[Noise]) -> f64 {
        let (sigmas, [mut squares, mut total]) = (self.sigmas(noise), [0.0; 2]);
        for row in self.observations.rows_with(Role::Used) {
            let miss = (problem.times.times[row] - last.solution.predicted[row]) / sigmas[row];
            squares += last.solution.weights[row] * miss * miss;
            total += last.solution.weights[row];
        }
        let [squares, total] = self.parts.sums([squares, total]);
        (squares / total).sqrt()
    }
}

impl LeastSquares<Problem> for Hierarchical<'_> {
    type Solution = Solved;

    fn least_gain(&self) -> f64 {
        let is_exact = self.settings.raytrace.method != Some(Method::Eikonal);
        if is_exact && self.settings.invert.holds_velocities() {
            LEAST_EXACT_GAIN
        } else {
            LEAST_GAIN
        }
    }

    fn minimiser(Solved { solution, .. }: &Solved) -> (&[f64], &[f64]) {
        (&solution.model, &solution.predicted)
    }

    fn solve(&self, problem: &Problem, last: Option<&Solved>, _: bool) -> Result<Solved> {
        let mut solved = self.round(problem, last.cloned(), false)?;
        // The estimates settle more slowly than the rays, and need no new ones to do so.
        let error =
            last.map(|last| self.linearisation_error(problem, last, &solved.estimate.noise));
        while error.is_some_and(|error| error < LINEAR) && solved.traces.is_some() {
            let start = Some(Stored::by_content(solved.solution.model.clone()));
            let times = self.driver.by_rows(Times { times: solved.solution.predicted.clone() })?;
            solved =
                self.round(&Problem { start, times, ..problem.clone() }, Some(solved), true)?;
        }
        Ok(solved)
    }

    fn drift(&self, _: &Solved, _: &Solved) -> Option<f64> {
        None
    }

    fn is_final(solved: &Solved) -> bool {
        solved.traces.is_none() && !solved.is_capped
    }

    /// Adding `(1/α - 1) |δ|²` to the objective gives that of a prior whose deviations are `√α` times as
    /// large, from a start that is `α` times the unknowns.
    fn damped_step(
        &self,
        problem: &Problem,
        solved: &Solved,
        unknowns: &[f64],
        alpha: f64,
    ) -> Result<Step> {
        let (mut estimate, root) = (solved.estimate.clone(), alpha.sqrt());
        let Scales { amplitude, profile, vp_vs, stations, hypocentres, change, .. } =
            &mut estimate.scales;
        [amplitude, profile, vp_vs, stations, hypocentres]
            .into_iter()
            .chain(change.as_mut().map(|change| &mut change.amplitude))
            .for_each(|scale| *scale *= root);
        let (problem, settings) = self.weighted(problem, &estimate, &solved.solution.weights)?;
        // A step of the events alone has nothing to be smoothed.
        if self.cap.is_some() && !solved.is_capped {
            let change =
                solved.solution.model.iter().zip(unknowns).map(|(to, from)| to - from).collect();
            return Ok(Step { change, predicted: solved.solution.predicted.clone() });
        }
        self.driver.step_from(&problem, &settings, unknowns.iter().map(|x| alpha * x).collect())
    }

    /// With Student's weights this is their own loss, so that a wild event cannot veto a step.
    fn objective<'b>(&'b self, problem: &'b Problem, solved: &Solved) -> Result<Objective<'b>> {
        let Solved { estimate, factors, solution, .. } = solved.clone();
        let settings = self.settings_under(&estimate);
        let inversion = Inversion::restore(problem, &settings, &solution)?;
        let is_student = self.settings.invert.norm() == Some(Norm::Student);
        Ok(Box::new(move |unknowns, predicted| {
            let deviates = self.deviates(&estimate.noise, predicted);
            let loss = |row: usize| match is_student {
                true => factor(&factors, deviates.len(), row) * Norm::student_loss(deviates[row]),
                false => solution.weights[row] * deviates[row].powi(2),
            };
            self.parts.sum(self.observations.rows_with(Role::Used).map(loss).sum())
                + inversion.objective(unknowns, &self.observations.times)
        }))
    }
}

/// The factor for redundancy of one of so many `rows`, of which the last have `factors`.
fn factor(factors: &[f32], rows: usize, row: usize) -> f64 {
    row.checked_sub(rows - factors.len()).map_or(1.0, |difference| factors[difference].into())
}
