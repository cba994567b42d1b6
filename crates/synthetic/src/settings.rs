//! The `[synthetic]` section.

use model::{Epochs, InputError, Phase, Units};
use serde::{Deserialize, Serialize};

use crate::layout::Layout;
use crate::shape::Body;

/// A phantom, a survey and its noise.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The units of every number in the experiment.
    pub units: Units,
    pub(crate) phase: Phases,
    /// The phantom's cells along each side of one cell of the inversion.
    pub(crate) refine: usize,
    /// The standard deviation of the Gaussian noise, in the measure of `noise_scale`.
    pub(crate) noise: f64,
    pub(crate) noise_scale: NoiseScale,
    /// The error that the inversion is told, if not that of the noise.
    pub(crate) sigma: Option<f64>,
    /// The fraction of the picks that get `outlier_noise` as well.
    pub(crate) outliers: f64,
    pub(crate) outlier_noise: Option<f64>,
    /// Draws other noise on the same survey.
    pub(crate) noise_seed: Option<u64>,
    /// How far from its true place each earthquake is reported.
    pub(crate) displace: f64,
    /// The standard deviation of the error in each earthquake's origin time.
    pub(crate) origin_time_error: f64,
    /// How many times the survey is made.
    pub(crate) epochs: Option<usize>,
    pub(crate) survey: Layout,
    pub(crate) bodies: Vec<Body>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Phases {
    P,
    S,
    #[serde(rename = "PS", alias = "P+S", alias = "both")]
    Both,
}

/// What a noise of 1 means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum NoiseScale {
    /// One unit of time.
    Absolute,
    /// Each ray's travel time, as in Dobróka and Szegedi.
    Time,
    /// The RMS residual before noise is added, as in Nolet.
    Signal,
    /// The RMS residual after noise is added, as in Lees and Crosson.
    Residual,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            units: Units::default(),
            phase: Phases::P,
            refine: 1,
            noise: 0.0,
            noise_scale: NoiseScale::Absolute,
            sigma: None,
            outliers: 0.0,
            outlier_noise: None,
            noise_seed: None,
            displace: 0.0,
            origin_time_error: 0.0,
            epochs: None,
            survey: Layout::default(),
            bodies: Vec::new(),
        }
    }
}

impl Settings {
    /// The phases that are timed, P before S.
    pub fn phases(&self) -> Vec<Phase> {
        match self.phase {
            Phases::P => vec![Phase::P],
            Phases::S => vec![Phase::S],
            Phases::Both => vec![Phase::P, Phase::S],
        }
    }

    /// Refuses what no grid could honour.
    pub fn validate(&self) -> Result<(), InputError> {
        let refuse = |key: &str, cause: &str| Err(InputError::setting(key, cause));
        if self.refine == 0 {
            return refuse("synthetic.refine", "must be 1 or more");
        }
        InputError::require_not_negative("synthetic.noise", self.noise)?;
        if self.noise_scale == NoiseScale::Residual && self.noise >= 1.0 {
            return refuse(
                "synthetic.noise",
                "must be below 1 as a fraction of the noisy residual",
            );
        }
        if let Some(sigma) = self.sigma {
            InputError::require_positive("synthetic.sigma", sigma)?;
        }
        if !(0.0..=1.0).contains(&self.outliers) {
            return refuse("synthetic.outliers", "must be a fraction of the picks, from 0 to 1");
        }
        match self.outlier_noise {
            Some(size) => InputError::require_positive("synthetic.outlier_noise", size)?,
            None if self.outliers > 0.0 => {
                return refuse("synthetic.outliers", "needs `outlier_noise`, the size of them");
            }
            None => {}
        }
        for (key, value) in [
            ("synthetic.displace", self.displace),
            ("synthetic.origin_time_error", self.origin_time_error),
        ] {
            InputError::require_not_negative(key, value)?;
            if value > 0.0 && !self.survey.has_earthquakes() {
                return refuse(key, "needs earthquakes, which only the layout \"random\" has");
            }
        }
        if self.epochs.is_some_and(|count| !(2..=Epochs::MAX).contains(&count)) {
            return refuse("synthetic.epochs", &format!("must be from 2 to {}", Epochs::MAX));
        }
        let is_never = |body: &Body| {
            body.since.is_some_and(|first| !(1..=self.epochs.unwrap_or(0)).contains(&first))
        };
        if let Some(index) = self.bodies.iter().position(is_never) {
            return Err(Body::fault(
                index,
                "`since` must be one of synthetic.epochs, counted from 1",
            ));
        }
        self.survey.validate()?;
        let has_both = self.phase == Phases::Both;
        self.bodies.iter().enumerate().try_for_each(|(index, body)| {
            body.validate(has_both).map_err(|cause| Body::fault(index, &cause))
        })
    }
}
