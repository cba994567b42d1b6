//! The values that the keys of `[invert]` can take.

use std::fmt;
use std::path::PathBuf;

use model::InputError;
use prior::NumberOrWord;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How the linear problem is solved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Solver {
    /// Paige and Saunders' LSQR.
    #[default]
    Lsqr,
    /// Bayesian ART, which with λ = 0 is Kaczmarz' method.
    Art,
    /// SIRT, which is also Dines and Lytle's method.
    Sirt,
    /// Conjugate gradients on the normal equations.
    Cgls,
    /// Lanczos' method on the normal equations.
    Lanczos,
    /// Truncated or damped SVD.
    Svd,
}

impl Solver {
    /// Its name in the settings.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lsqr => "lsqr",
            Self::Art => "art",
            Self::Sirt => "sirt",
            Self::Cgls => "cgls",
            Self::Lanczos => "lanczos",
            Self::Svd => "svd",
        }
    }
}

/// λ, or the rule that chooses it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lambda {
    /// This value.
    Fixed(f64),
    /// The rule that has proved most dependable.
    Auto,
    /// Generalised cross-validation.
    Gcv,
    /// The least error in predicting each fold of the picks from the others.
    CrossValidation,
    /// The corner of the curve of misfit against roughness.
    LCurve,
    /// χ² equal to the number of picks.
    Discrepancy,
    /// Hoerl, Kennard and Baldwin's ratio of variances.
    Hoerl,
}

const RULES: [(Lambda, &str); 6] = [
    (Lambda::Auto, "auto"),
    (Lambda::Gcv, "gcv"),
    (Lambda::CrossValidation, "cross-validation"),
    (Lambda::LCurve, "l-curve"),
    (Lambda::Discrepancy, "discrepancy"),
    (Lambda::Hoerl, "hoerl"),
];

impl fmt::Display for Lambda {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(value) => value.fmt(f),
            _ => {
                RULES.iter().filter(|(rule, _)| rule == self).try_for_each(|(_, name)| f.pad(name))
            }
        }
    }
}

impl Serialize for Lambda {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Fixed(value) => serializer.serialize_f64(*value),
            rule => serializer.collect_str(rule),
        }
    }
}

impl<'de> Deserialize<'de> for Lambda {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = &format!("a number, or one of {}", RULES.map(|(_, name)| name).join(", "));
        deserializer.deserialize_any(NumberOrWord { number: Self::Fixed, words: &RULES, expected })
    }
}

/// The norm of the residuals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Robust {
    /// Least squares.
    None,
    /// Cauchy's weights with Steiner's scale.
    CauchySteiner,
    /// Squares for small residuals, absolute values for large ones.
    Huber,
    /// Absolute values.
    L1,
    /// Student's t, which is the norm of the presets.
    Student,
}

/// `invert.prior`: the size that each cell's perturbation is expected to have. The unknown is `ds` over it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PriorKind {
    /// 1.
    None,
    /// The reference slowness.
    Relative,
    /// Larger where more rays pass.
    Coverage,
    /// A deviation for each cell, from a table.
    File(PathBuf),
    /// A Matérn field of log slowness, whose scales `[prior]` gives or the data choose.
    Matern,
    /// The covariance of all cells, from a Matrix Market file.
    Covariance(PathBuf),
}

/// The smoothing between the sweeps of ART or SIRT.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Filter {
    /// No smoothing.
    None,
    /// The complement of the Laplacian.
    LowPass,
    /// The mean of the neighbours without their extremes.
    AlphaTrimmed,
}

/// The order in which ART takes the picks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Order {
    /// The order of the input.
    Given,
    /// A seeded random order.
    Shuffled,
}

/// `invert.covariance`: the fractions of a pick's variance that it has in common with others.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DataCovariance {
    /// The fraction in common with the picks of its event.
    pub event: Option<f64>,
    /// The fraction in common with the picks of its station and phase.
    pub station: Option<f64>,
    /// The fraction in common with the picks of its phase whose ends lie near its own.
    pub distance: Option<f64>,
    /// The distance beyond which picks have none of the fraction `distance` in common.
    pub length: Option<f64>,
    /// In place of the fractions, a Matrix Market file of the covariance itself.
    pub file: Option<PathBuf>,
}

impl DataCovariance {
    /// The fractions by event, by station and by distance.
    pub(crate) fn fractions(&self) -> [f64; 3] {
        [self.event, self.station, self.distance].map(Option::unwrap_or_default)
    }

    /// Whether its whitening mixes each pick with all others.
    pub fn is_dense(&self) -> bool {
        let [event, station, distance] = self.fractions();
        self.file.is_some() || distance > 0.0 || event * station > 0.0
    }

    pub(crate) fn validate(&self) -> Result<(), InputError> {
        let fractions = self.fractions();
        if self.file.is_some() && *self != (Self { file: self.file.clone(), ..Self::default() }) {
            refuse("covariance.file", "holds the whole covariance, so it goes with no other key")
        } else if !(fractions.iter().all(|&part| part >= 0.0)
            && fractions.iter().sum::<f64>() < 1.0)
        {
            refuse(
                "covariance",
                "needs event, station and distance of 0 or more, whose sum is below 1",
            )
        } else if self.distance.is_some() != self.length.is_some() {
            refuse("covariance", "needs both `distance`, a correlation, and `length`, its reach")
        } else {
            self.length.map_or(Ok(()), |length| {
                InputError::require_positive("invert.covariance.length", length)
            })
        }
    }
}

/// The error for a key of `[invert]` that cannot be honoured.
pub(crate) fn refuse<T>(key: &str, cause: impl Into<String>) -> Result<T, InputError> {
    Err(InputError::setting(format!("invert.{key}"), cause))
}

/// What is found of the velocities.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "true, false or \"profile\"")]
pub enum Velocities {
    /// All of them, or none.
    Free(bool),
    /// One part of them.
    Only(VelocityPart),
}

/// A part of the velocities that can be found alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum VelocityPart {
    /// The 1-D model.
    Profile,
}
