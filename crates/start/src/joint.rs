//! The joint fit of the profile, the terms and the events.
//!
//! Each event's four unknowns are eliminated from the normal equations by the Schur complement. The dense rest gives
//! the step of the profile and the terms, and the events are located anew at each trial of the line search.

use model::SurveyKind;
use model::statistics::median;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn, Vector4};
use rayon::prelude::*;

use crate::forward::depth_of;
use crate::locate::Locator;
use crate::nodes::Nodes;
use crate::noise::{Noise, student};
use crate::prior::ProfilePrior;
use crate::survey::{Event, Shift, UsedPicks, shifted};

/// The normal equations are summed in this many parts, whatever the number of threads.
const PARTS: usize = 8;

/// The greatest change of `ln v` in one step.
const MAX_STEP: f64 = 0.3;

/// The state of a fit to some events.
#[derive(Clone)]
pub(crate) struct JointFit<'a> {
    pub survey: &'a UsedPicks<'a>,
    events: &'a [&'a Event],
    /// The weight of the data beside the prior.
    tempering: f64,
    pub prior: ProfilePrior,
    shifts: Vec<Shift>,
    pub nodes: Nodes,
    /// In the order of [`ProfilePrior`].
    pub unknowns: DVector<f64>,
    pub noise: Noise,
}

impl<'a> JointFit<'a> {
    /// Locates the events in `profile`.
    pub(crate) fn new(
        survey: &'a UsedPicks,
        events: &'a [&'a Event],
        nodes: Nodes,
        prior: ProfilePrior,
        profile: &[f64],
    ) -> Self {
        let unknowns = DVector::from_fn(prior.mean.len(), |i, _| *profile.get(i).unwrap_or(&0.0));
        let (tempering, noise) = (tempering(survey, events), Noise::wide(survey));
        let shifts = Vec::new();
        let mut fit = Self { survey, events, tempering, prior, shifts, nodes, unknowns, noise };
        let locator = fit.locator(&fit.unknowns);
        let shifts = events.par_iter().map(|event| locator.locate(event)).collect();
        fit.shifts = shifts;
        fit
    }

    /// The part of the unknowns that is the profile.
    pub(crate) fn profile(&self) -> &[f64] {
        &self.unknowns.as_slice()[..self.profile_len()]
    }

    pub(crate) fn locator<'b>(&'b self, unknowns: &'b DVector<f64>) -> Locator<'b> {
        let (profile, terms) = unknowns.as_slice().split_at(self.profile_len());
        let cuts = if self.survey.kind == SurveyKind::Refraction { 6 } else { 4 };
        let media = self.survey.media(&self.nodes.depths, profile, cuts);
        Locator { survey: self.survey, media, terms, noise: &self.noise }
    }

    /// Takes Gauss-Newton steps until they gain nothing, but no more than `steps`.
    pub(crate) fn refine(&mut self, steps: usize) {
        for _ in 0..steps {
            let residuals = self.estimate_noise();
            self.jump_to_medians(&residuals);
            if self.step().is_none_or(|gain| gain < 0.1) {
                break;
            }
        }
        self.estimate_noise();
    }

    /// Makes the profile level below the deepest ray, which leaves the first arrivals as they are.
    pub(crate) fn level_off(&mut self) {
        let locator = self.locator(&self.unknowns);
        let mut deepest = f64::NEG_INFINITY;
        for (event, shift) in self.events.iter().zip(&self.shifts) {
            let source = shifted(event.place, shift);
            for pick in &event.picks {
                let medium = &locator.media[pick.phase];
                let turn = medium.turning_depth(&medium.arrival(source, pick.receiver));
                let ends = [source, pick.receiver].map(|end| depth_of(end, self.survey.surface));
                deepest = ends.into_iter().chain(turn).fold(deepest, f64::max);
            }
        }
        let n = self.nodes.len();
        let reached = self.nodes.depths.partition_point(|&depth| depth < deepest);
        let last = reached.max(self.nodes.moho.map_or(0, |moho| moho + 1)).min(n - 1);
        for block in self.unknowns.as_mut_slice().chunks_mut(n).take(self.survey.phases.len()) {
            let level = block[last];
            block[last..].fill(level);
        }
        // The bounds hold only to the tolerance of their solver.
        (1..n).for_each(|k| self.unknowns[k] = self.unknowns[k].max(self.unknowns[k - 1]));
    }

    /// The negative log-posterior under some noise, which lets fits be compared.
    pub(crate) fn cost(&self, noise: &Noise) -> f64 {
        let locator = Locator { noise, ..self.locator(&self.unknowns) };
        self.relocate(&locator, 3).1 + self.prior.cost(&self.unknowns)
    }

    /// The fit whose cost and penalty are least together, under the least noise that any of them leaves.
    pub(crate) fn best(fits: Vec<(f64, Self)>) -> Option<Self> {
        let noise = fits.iter().map(|own| own.1.noise.clone()).reduce(Noise::least)?;
        let tempering = fits.iter().map(|own| own.1.tempering).fold(0.0, f64::max);
        let alike = fits.into_iter().map(|(penalty, fit)| (penalty, Self { tempering, ..fit }));
        let costs = alike.map(|(penalty, fit)| (penalty + fit.cost(&noise), fit));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// The posterior deviations of `ln v`, for each phase and node.
    pub(crate) fn deviations(&self) -> Option<Vec<Vec<f64>>> {
        let (factor, n) = (self.normal_equations()?.0, self.nodes.len());
        let deviation = |phase: usize, k: usize| {
            let mut combination = DVector::zeros(self.unknowns.len());
            combination[k] = 1.0;
            if phase == 1 {
                combination[n + k] = -1.0;
            }
            combination.dot(&factor.solve(&combination)).sqrt()
        };
        let phases = 0..self.survey.phases.len();
        Some(phases.map(|phase| (0..n).map(|k| deviation(phase, k)).collect()).collect())
    }

    fn profile_len(&self) -> usize {
        self.nodes.len() * self.survey.phases.len()
    }

    /// Returns the residuals of each event.
    fn estimate_noise(&mut self) -> Vec<Vec<f64>> {
        let locator = self.locator(&self.unknowns);
        let events = self.events.par_iter().zip(&self.shifts);
        let residuals: Vec<_> = events.map(|(event, at)| locator.residuals(event, at)).collect();
        self.noise = Noise::estimate(self.survey, self.events, &residuals);
        if self.survey.kind == SurveyKind::Crosshole {
            let least = tempering(self.survey, self.events);
            self.tempering = independent_fraction(self.events, &residuals).max(least);
        }
        residuals
    }

    /// Adds to each delay the median of its picks' residuals, where that is large and lowers the cost.
    /// Picks that are all seconds late have so little weight that no descent would follow them.
    fn jump_to_medians(&mut self, residuals: &[Vec<f64>]) {
        let first = self.profile_len();
        let mut of_terms = vec![Vec::new(); self.unknowns.len() - first];
        for (event, residuals) in self.events.iter().zip(residuals) {
            for (pick, &residual) in event.picks.iter().zip(residuals) {
                pick.term
                    .iter()
                    .for_each(|&term| of_terms[term].push([residual, self.noise.of(pick)]));
            }
        }
        for (term, own) in of_terms.iter().enumerate().filter(|(_, own)| own.len() >= 3) {
            let [jump, scale] =
                [0, 1].map(|i| median(own.iter().map(|pick| pick[i])).unwrap_or(0.0));
            let cost = |jump: f64| {
                let costs =
                    own.iter().map(|[r, scale]| student(((r - jump) / scale).powi(2), 1.0).0);
                self.tempering * costs.sum::<f64>()
                    + self.prior.of_term(term, self.unknowns[first + term] + jump).0
            };
            if jump.abs() > 3.0 * scale && cost(jump) < cost(0.0) {
                self.unknowns[first + term] += jump;
            }
        }
    }

    /// One step with a line search. Returns the fall of the cost, or none if it cannot fall.
    fn step(&mut self) -> Option<f64> {
        let (factor, right, cost) = self.normal_equations()?;
        let mut target = &self.unknowns + factor.solve(&right);
        self.prior.project(&factor, &mut target);
        let step = target - &self.unknowns;
        let mut length = (MAX_STEP / step.rows(0, self.profile_len()).amax()).min(1.0);
        for _ in 0..4 {
            let unknowns = &self.unknowns + length * &step;
            let (shifts, misfit) = self.relocate(&self.locator(&unknowns), 3);
            let gain = cost - misfit - self.prior.cost(&unknowns);
            if gain > 0.0 {
                (self.unknowns, self.shifts) = (unknowns, shifts);
                return Some(gain);
            }
            length *= 0.4;
        }
        None
    }

    /// The events' shifts in another model, and their tempered cost.
    fn relocate(&self, locator: &Locator, trials: usize) -> (Vec<Shift>, f64) {
        let events = self.events.par_iter().zip(&self.shifts);
        let (shifts, costs): (_, Vec<f64>) =
            events.map(|(event, &shift)| locator.descend(event, shift, trials)).unzip();
        (shifts, self.tempering * costs.iter().sum::<f64>())
    }

    /// The factor of the reduced Hessian, the negative gradient, and the cost.
    fn normal_equations(&self) -> Option<(Cholesky<f64, Dyn>, DVector<f64>, f64)> {
        let locator = self.locator(&self.unknowns);
        let size = self.events.len().div_ceil(PARTS).max(1);
        let part = |(events, shifts): (&[&Event], &[Shift])| {
            let mut sum = Reduced::new(self.nodes.len(), self.profile_len(), self.unknowns.len());
            events.iter().zip(shifts).for_each(|(event, shift)| sum.add(&locator, event, shift));
            sum
        };
        let parts: Vec<Reduced> =
            self.events.par_chunks(size).zip(self.shifts.par_chunks(size)).map(part).collect();
        let mut matrix = self.prior.precision(&self.unknowns);
        let mut right = &matrix * (&self.prior.mean - &self.unknowns);
        let mut cost = self.prior.cost(&self.unknowns);
        for part in parts {
            matrix += part.matrix * self.tempering;
            right += part.right * self.tempering;
            cost += part.cost * self.tempering;
        }
        Some((matrix.cholesky()?, right, cost))
    }
}

/// Rays to one station cross the same 3-D structure, so their residuals are far from independent. The picks count as
/// no more than a few independent ones for each station, or the profile would chase that structure.
fn tempering(survey: &UsedPicks, events: &[&Event]) -> f64 {
    let mut stations: Vec<usize> =
        events.iter().flat_map(|event| &event.picks).map(|pick| pick.station).collect();
    let picks = stations.len().max(1);
    stations.sort_unstable();
    stations.dedup();
    let independent = match survey.kind {
        SurveyKind::Earthquakes => 10 * stations.len(),
        SurveyKind::Refraction => 6 * stations.len().clamp(20, 130),
        _ => 50,
    };
    (independent as f64 / picks as f64).min(1.0)
}

/// The fraction of the picks between wells that count as independent, from how often the residuals of
/// neighbouring receivers agree in sign. It takes them all to weigh a time zero against anisotropy.
fn independent_fraction(events: &[&Event], residuals: &[Vec<f64>]) -> f64 {
    let (mut agreeing, mut pairs) = (1.0, 1.0);
    for (event, residuals) in events.iter().zip(residuals) {
        let mut own = Vec::from_iter(event.picks.iter().map(|pick| pick.receiver).zip(residuals));
        own.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        agreeing += own.windows(2).filter(|two| two[0].1 * two[1].1 > 0.0).count() as f64;
        pairs += own.len().saturating_sub(1) as f64;
    }
    let correlation = (std::f64::consts::PI * (agreeing / pairs - 0.5)).sin().max(0.0);
    // The sources are as close together as the receivers.
    ((1.0 - correlation) / (1.0 + correlation)).powi(2)
}

/// The normal equations with the events eliminated. Only the lower triangle is filled.
struct Reduced {
    nodes: usize,
    profile: usize,
    matrix: DMatrix<f64>,
    right: DVector<f64>,
    cost: f64,
}

impl Reduced {
    fn new(nodes: usize, profile: usize, size: usize) -> Self {
        let (matrix, right) = (DMatrix::zeros(size, size), DVector::zeros(size));
        Self { nodes, profile, matrix, right, cost: 0.0 }
    }

    fn add(&mut self, locator: &Locator, event: &Event, shift: &Shift) {
        let (n, profile, size) = (self.nodes, self.profile, self.right.len());
        let (matrix, right) = (self.matrix.as_mut_slice(), self.right.as_mut_slice());
        // The block of the Hessian between each unknown and the event's own four.
        let mut coupling: Vec<(usize, Vector4<f64>)> =
            (0..profile).map(|i| (i, Vector4::zeros())).collect();
        let mut jacobian = vec![0.0; profile];
        let normal = locator.linearise(event, shift, |row| {
            jacobian.fill(0.0);
            locator.media[row.pick.phase].add_sensitivity(&row.arrival, &mut jacobian);
            if row.pick.phase == 1 {
                (0..n).for_each(|k| jacobian[n + k] = -jacobian[k]);
            }
            let stretch = row.pick.stretch(locator.terms);
            jacobian.iter_mut().for_each(|slope| *slope *= stretch);
            let terms = row
                .pick
                .terms(row.arrival.time / stretch)
                .map(|(term, slope)| (profile + term, slope));
            for (j, &value) in jacobian.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                let (weighted, column) = (row.weight * value, &mut matrix[j * size..][..size]);
                column[j..].iter_mut().zip(&jacobian[j..]).for_each(|(h, v)| *h += weighted * v);
                terms.clone().for_each(|(i, slope)| column[i] += weighted * slope);
                right[j] += weighted * row.residual;
                coupling[j].1 += weighted * row.by_shift;
            }
            for (j, slope) in terms.clone() {
                let weighted = row.weight * slope;
                let later = terms.clone().filter(|&(i, _)| i >= j);
                later.for_each(|(i, slope)| matrix[j * size + i] += weighted * slope);
                right[j] += weighted * row.residual;
                match coupling[profile..].iter_mut().find(|own| own.0 == j) {
                    Some(own) => own.1 += weighted * row.by_shift,
                    None => coupling.push((j, weighted * row.by_shift)),
                }
            }
        });
        self.cost += normal.cost;
        let has_unknowns = event.is_free || event.has_delay;
        let Some(factor) = normal.matrix.cholesky().filter(|_| has_unknowns) else { return };
        for (j, block) in &coupling {
            let solved = factor.solve(block);
            right[*j] -= solved.dot(&normal.right);
            for (i, other) in coupling.iter().filter(|(i, _)| i >= j) {
                matrix[j * size + i] -= solved.dot(other);
            }
        }
    }
}
