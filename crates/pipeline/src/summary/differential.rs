//! The figures of the differential times.

use std::collections::BTreeMap;

use artifact::{DifferenceKind, Role};
use model::statistics;
use serde::{Deserialize, Serialize};

use super::Summary;

/// The differential times, and how well they are explained.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Differential {
    /// Those of cross-correlation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cc: Option<DifferentialFit>,
    /// Those of the catalogue.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ct: Option<DifferentialFit>,
    /// How many cross-correlation times are taken for cycle skips.
    pub cycle_skips: usize,
    /// How many were left out, for each reason.
    pub dropped: BTreeMap<String, usize>,
}

/// One kind of differential times. Medians are of absolute residuals.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DifferentialFit {
    /// How many are fitted.
    pub used: usize,
    /// How many are only predicted.
    pub held_out: usize,
    /// The median of the fitted ones at the start of the passes.
    pub median_before: f64,
    /// The same at their end.
    pub median_after: f64,
    /// That of the held-out ones at the end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub median_held_out: Option<f64>,
    /// The median of the estimated standard deviations.
    pub noise: f64,
}

impl Summary {
    pub(crate) fn with_differential(self, fit: Option<&report::Differential>) -> Self {
        let Some(fit) = fit else { return self };

        let [cc, ct] = DifferenceKind::ALL.map(|kind| {
            let with = |role| fit.rows(kind, role);
            let median = |role, value: &dyn Fn(usize) -> f64| {
                let values = Vec::from_iter(with(role).map(|row| value(row).abs()));
                statistics::median(values)
            };
            Some(DifferentialFit {
                used: with(Role::Used).count(),
                held_out: with(Role::HeldOut).count(),
                median_before: median(Role::Used, &|row| fit.before[row].into())?,
                median_after: median(Role::Used, &|row| fit.residuals[row])?,
                median_held_out: median(Role::HeldOut, &|row| fit.residuals[row]),
                noise: median(Role::Used, &|row| fit.sigmas[row].into())?,
            })
        });
        let mut dropped = BTreeMap::<String, usize>::new();
        fit.differences
            .dropped
            .iter()
            .for_each(|one| *dropped.entry(one.reason.clone()).or_default() += 1);
        let cycle_skips = (0..fit.roles.len()).filter(|&row| fit.is_cycle_skip(row)).count();
        Self { differential: Some(Differential { cc, ct, cycle_skips, dropped }), ..self }
    }
}
