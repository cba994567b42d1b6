//! The noise of all data: its estimate from the residuals, and the weights that follow from it.

use std::ops::Range;

use artifact::{Noise, Observations, Role, SurveySizes};
use solvers::{Norm, Reweighting, RowPartition};

use crate::data::Data;
use crate::set::{DataSet, StatedErrors};
use crate::variance::{Misfit, estimate_noise};

/// So many differential times tell their noise well enough.
const SAMPLE: usize = 50_000;

/// Where the noise of the picks comes from. That of differential times is always estimated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoiseSource {
    /// Their stated errors, as they are.
    Stated,
    /// Their stated errors, times this factor.
    Scaled(f64),
    /// Their stated errors where those are standard deviations, and otherwise their residuals.
    StatedIfKnown,
    /// Their residuals.
    Residuals,
}

/// Turns residuals into a [`Noise`] for each group of rows, and those into weights.
pub struct NoiseModel<'a> {
    data: &'a Data,
    partition: RowPartition<'a>,
    source: NoiseSource,
    /// The norm whose weights are found here. None leaves them to the linear solver.
    norm: Option<Norm>,
    groups: Vec<Group<'a>>,
    /// For each row, its group and the time with which its noise may grow.
    group_of_row: Vec<u32>,
    spans: Vec<f64>,
    /// The rows whose weight is limited while the velocities are found, with their modelling variances.
    limits: Vec<(Range<usize>, Vec<f32>)>,
}

/// Rows that have one noise.
struct Group<'a> {
    set: &'a dyn DataSet,
    /// None if it is estimated.
    given: Option<Noise>,
    is_sampled: bool,
    is_limited: bool,
}

/// The factor on each row's `1 / σ²`.
#[derive(Debug, Clone, Default)]
pub struct Weights {
    /// The robust weight times `factors`.
    pub total: Vec<f64>,
    /// What redundancy and any limit leave of a row's weight.
    pub factors: Vec<f32>,
}

impl<'a> NoiseModel<'a> {
    /// `is_joint` says whether velocities and hypocentres are found together, so that the
    /// modelling variances of the data sets apply.
    pub fn new(
        data: &'a Data,
        partition: RowPartition<'a>,
        sizes: &SurveySizes,
        (source, norm): (NoiseSource, Option<Norm>),
        is_joint: bool,
    ) -> Self {
        let (groups, group_of_row, spans, limits) = Default::default();
        let mut model = Self { data, partition, source, norm, groups, group_of_row, spans, limits };
        for set in data.sets() {
            let (own, first) = (set.noise_groups(&data.observations, sizes), model.groups.len());
            let limit = is_joint.then(|| set.modelling_variances(sizes)).flatten();
            model.groups.extend(own.stated.into_iter().map(|stated| {
                let factor = match (source, stated) {
                    (_, StatedErrors::Ranks) => None,
                    (NoiseSource::Scaled(factor), _) => Some(factor),
                    (NoiseSource::Stated, _)
                    | (NoiseSource::StatedIfKnown, StatedErrors::Absolute) => Some(1.0),
                    _ => None,
                };
                let given = factor.map(|factor| Noise { level: factor * factor, growth: 0.0 });
                let is_sampled = stated == StatedErrors::Ranks;
                Group { set, given, is_sampled, is_limited: limit.is_some() }
            }));
            model.group_of_row.extend(own.of_row.iter().map(|group| first as u32 + group));
            model.spans.extend(own.spans);
            model.limits.extend(limit.map(|variances| (set.rows(), variances)));
        }
        model
    }

    /// Whether the noise of any group comes from its residuals.
    pub fn is_estimated(&self) -> bool {
        self.groups.iter().any(|group| group.given.is_none())
    }

    /// Whether the weights are found here, and not by the linear solver.
    pub fn finds_weights(&self) -> bool {
        self.norm.is_some() || self.data.sets().count() > 1
    }

    /// Whether some weights are limited until the velocities have been found.
    pub fn has_limits(&self) -> bool {
        !self.limits.is_empty()
    }

    /// The noise of each group, from the residual of each row and, if known, its leverage.
    pub fn estimate(&self, residuals: &[f64], leverages: Option<&[f32]>) -> Vec<Noise> {
        let of_group = |index: usize| self.estimate_group(index, residuals, leverages);
        (0..self.groups.len()).map(of_group).collect()
    }

    /// Estimates anew the noise of the data whose weight was limited, which shows only at full weight.
    pub fn reestimate_limited(&self, noise: &mut [Noise], residuals: &[f64]) {
        for index in (0..self.groups.len()).filter(|&index| self.groups[index].is_limited) {
            noise[index] = self.estimate_group(index, residuals, None);
        }
    }

    fn estimate_group(&self, index: usize, residuals: &[f64], leverages: Option<&[f32]>) -> Noise {
        let (group, observations) = (&self.groups[index], &self.data.observations);
        let misfit = |row: usize| Misfit {
            residual: residuals[row],
            stated: observations.sigmas[row],
            time: self.spans[row],
            leverage: leverages.map_or(0.0, |all| group.set.leverage(row, all).into()),
        };
        group.given.unwrap_or_else(|| {
            let rows = group.set.rows().filter(|&row| {
                self.group_of_row[row] as usize == index && observations.roles[row] == Role::Used
            });
            let stride = if group.is_sampled { rows.clone().count().div_ceil(SAMPLE) } else { 1 };
            estimate_noise(self.partition, &Vec::from_iter(rows.step_by(stride.max(1)).map(misfit)))
        })
    }

    /// The standard deviation of each row.
    pub fn sigmas(&self, noise: &[Noise]) -> Vec<f64> {
        let rows = self.data.observations.sigmas.iter().zip(&self.group_of_row).zip(&self.spans);
        rows.map(|((&stated, &group), &span)| noise[group as usize].sigma(stated, span)).collect()
    }

    /// The mean change of the logarithm of σ from one estimate to another.
    pub fn change(&self, old: &[Noise], new: &[Noise]) -> f64 {
        let [old, new] = [old, new].map(|noise| self.sigmas(noise));
        let change = old.iter().zip(&new).map(|(old, new)| (new / old).ln().abs()).sum::<f64>();
        let [change, rows] = self.partition.sums([change, old.len() as f64]);
        change / rows
    }

    /// The robust weight of each row, from 0 to 1 (IRLS).
    pub fn robust_weights(&self, noise: &[Noise], predicted: &[f64]) -> Vec<f64> {
        let Some(norm) = self.norm else { return vec![1.0; predicted.len()] };
        let deviates = self.deviates(noise, predicted);
        // Student's t has the noise itself as its scale. The other norms find their own.
        if norm == Norm::Student {
            return deviates.into_iter().map(Norm::student_weight).collect();
        }
        let fitted = self.data.observations.rows_with(Role::Used).map(|row| deviates[row]);
        let mut reweighting = Reweighting::new(norm);
        reweighting.fit_among(self.partition, &Vec::from_iter(fitted));
        deviates.iter().map(|&deviate| reweighting.weight(deviate) / norm.peak()).collect()
    }

    /// The weights about these predictions, with or without the limits.
    pub fn weights(&self, noise: &[Noise], predicted: &[f64], is_limited: bool) -> Weights {
        let (observations, sigmas) = (&self.data.observations, self.sigmas(noise));
        let of_sets = self.data.sets().map(|set| set.redundancy_factors(observations, &sigmas));
        let mut factors = Vec::from_iter(of_sets.flatten());
        if is_limited {
            self.limit(noise, &mut factors);
        }
        let mut total = self.robust_weights(noise, predicted);
        total.iter_mut().zip(&factors).for_each(|(weight, factor)| *weight *= factor);
        Weights { total, factors: factors.iter().map(|&factor| factor as f32).collect() }
    }

    /// Lowers each of `weights` as if its row's modelling variance were added to its variance.
    pub fn limit(&self, noise: &[Noise], weights: &mut [f64]) {
        for (rows, variances) in &self.limits {
            let sigmas = self.sigmas(noise);
            for (row, &variance) in rows.clone().zip(variances) {
                weights[row] /= 1.0 + weights[row] * f64::from(variance) / sigmas[row].powi(2);
            }
        }
    }

    /// The observations whose errors hold this noise, and the `weights` if it [finds](Self::finds_weights)
    /// those. None if the stated errors stand.
    pub fn weighted(&self, noise: &[Noise], weights: &[f64]) -> Option<Observations> {
        (self.source != NoiseSource::Stated).then(|| {
            let mut sigmas = self.sigmas(noise);
            let weights = if self.finds_weights() { weights } else { &[] };
            for (sigma, weight) in sigmas.iter_mut().zip(weights) {
                *sigma /= weight.max(1e-12).sqrt();
            }
            self.data.observations.with_known_sigmas(sigmas)
        })
    }

    /// The misfit under Student's t, in which a wild event cannot veto a step. None under any other norm.
    pub fn student_loss(&self, noise: &[Noise], factors: &[f32], predicted: &[f64]) -> Option<f64> {
        (self.norm == Some(Norm::Student)).then(|| {
            let deviates = self.deviates(noise, predicted);
            let loss = |row: usize| f64::from(factors[row]) * Norm::student_loss(deviates[row]);
            self.partition.sum(self.data.observations.rows_with(Role::Used).map(loss).sum())
        })
    }

    /// The residual of each row over its standard deviation; 0 for one that is rejected.
    fn deviates(&self, noise: &[Noise], predicted: &[f64]) -> Vec<f64> {
        let residuals = self.data.observations.residuals(predicted).into_iter();
        residuals.zip(self.sigmas(noise)).map(|(residual, sigma)| residual / sigma).collect()
    }
}
