//! The `[errors]` table of an experiment.

use appraisal::{AppraisalPlan, AppraisalTask};
use artifact::Note;
use model::InputError;
use serde::{Deserialize, Serialize};

use crate::units::{Unit, Units};

/// As in Lees and Crosson.
const FOLDS: usize = 30;
const SAMPLES: usize = 200;
const MAX_SAMPLES: usize = 1_000_000;

/// A way to find standard errors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// No errors.
    None,
    /// The scatter of inversions that each leave out one fold of the data.
    Jackknife,
    /// The jackknife with a fold for each pick, event or station, in closed form.
    LeaveOneOut,
    /// The scatter of inversions of data drawn with replacement.
    Bootstrap,
    /// The noise of the data, carried through the normal equations.
    Covariance,
}

/// How to find the errors. The manual's page on resolution has the table of keys.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The method; by default `covariance` where that describes the model, and else `jackknife`.
    pub method: Option<Method>,
    /// The number of folds of the jackknife.
    pub folds: Option<usize>,
    /// What is left out or drawn as a whole.
    pub by: Option<Unit>,
    /// The number of draws of the bootstrap, or of a covariance that is sampled.
    pub samples: Option<usize>,
    /// Whether a sampled covariance also gives the posterior errors, as the exact one always does.
    pub posterior: bool,
}

impl Method {
    /// Its name in the settings.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Jackknife => "jackknife",
            Self::LeaveOneOut => "leave-one-out",
            Self::Bootstrap => "bootstrap",
            Self::Covariance => "covariance",
        }
    }
}

impl Settings {
    /// Refuses values that no problem could honour.
    pub fn validate(&self) -> Result<(), InputError> {
        for (key, count) in [("errors.folds", self.folds), ("errors.samples", self.samples)] {
            if let Some(count) = count.filter(|count| !(2..=MAX_SAMPLES).contains(count)) {
                let cause = format!("must be from 2 to {MAX_SAMPLES}, not {count}");
                return Err(InputError::setting(key, cause));
            }
        }
        Ok(())
    }

    /// Whether the stage has anything to do.
    pub fn is_enabled(&self) -> bool {
        self.method != Some(Method::None)
    }

    /// These settings, with the method and its counts filled in to suit the inversion.
    ///
    /// `inverse_at_hand` says that the dense inverse is made in any case, however long it takes.
    pub fn resolved(&self, task: AppraisalTask, inverse_at_hand: bool) -> Self {
        let (AppraisalTask { problem, inversion, .. }, plan) = (task, AppraisalPlan::new(task));
        // Picks that share an error must leave together, or that error would never show.
        let given = inversion.covariance.clone().unwrap_or_default();
        let [of_event, of_station] =
            [inversion.correlation.or(given.event), given.station].map(Option::unwrap_or_default);
        let by = self.by.unwrap_or(match of_event.max(of_station) {
            0.0 => Unit::Pick,
            most if most == of_event => Unit::Event,
            _ => Unit::Station,
        });
        let units = || Units::new(problem, by).map(|units| units.count);
        let resampled =
            self.folds.is_some() || self.by.is_some() || !plan.least_squares && units().is_ok();
        let method = self.method.unwrap_or(match (resampled, self.samples) {
            (false, _) => Method::Covariance,
            (true, Some(_)) if self.folds.is_none() => Method::Bootstrap,
            (true, _) => Method::Jackknife,
        });
        let mut resolved = Self { method: Some(method), ..self.clone() };
        let sampled = match self.method.is_some() || inverse_at_hand {
            true => plan.no_room_for_inverse().is_some(),
            false => !plan.prefers_inverse(),
        };
        if !matches!(method, Method::Covariance | Method::None) {
            resolved.by = Some(by);
        }
        match method {
            Method::Jackknife => {
                // The whole data set takes one place in a block.
                let most = if self.method.is_some() { FOLDS } else { plan.affordable() - 1 };
                resolved.folds.get_or_insert(FOLDS.min(most).min(units().unwrap_or(FOLDS)));
            }
            Method::Bootstrap => _ = resolved.samples.get_or_insert(SAMPLES),
            Method::Covariance if inversion.has_dense_prior() => {
                resolved.samples = self.samples.or(plan.posterior_samples());
            }
            Method::Covariance if sampled => {
                resolved.samples.get_or_insert(plan.affordable());
            }
            _ => {}
        }
        resolved
    }

    /// Whether these resolved settings need all rows in each process, as a dense inverse does.
    pub fn needs_all_rows(&self, task: AppraisalTask) -> bool {
        match self.method {
            Some(Method::Covariance) => self.samples.is_none(),
            Some(Method::LeaveOneOut) => true,
            _ => task.inversion.is_matern() && AppraisalPlan::new(task).prefers_inverse(),
        }
    }

    /// The number of inversions of resampled data that resolved settings ask for.
    pub(crate) fn resamples(&self) -> usize {
        match self.method {
            Some(Method::Jackknife) => self.folds.unwrap_or(FOLDS),
            Some(Method::Bootstrap) => self.samples.unwrap_or(SAMPLES),
            _ => 0,
        }
    }

    /// A warning for each key that is set, but that `method` does not read.
    pub(crate) fn idle_keys(&self, method: Method) -> Vec<Note> {
        let keys = [
            ("folds", self.folds.is_some() && method != Method::Jackknife),
            ("posterior", self.posterior && method != Method::Covariance),
            ("by", self.by.is_some() && method == Method::Covariance),
            (
                "samples",
                self.samples.is_some() && !matches!(method, Method::Bootstrap | Method::Covariance),
            ),
        ];
        let warn = |key| Note::warning(format!("errors.{key} has no effect on {}.", method.name()));
        keys.into_iter().filter(|(_, idle)| *idle).map(|(key, _)| warn(key)).collect()
    }
}
