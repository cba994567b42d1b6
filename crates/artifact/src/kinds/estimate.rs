//! What a preset estimates beside the model: its start, the scales of its prior, and the noise.

use model::BlockId;
use serde::{Deserialize, Serialize};

use crate::{Artifact, Note, Structure};

/// The 1-D model and the hypocentres from which the passes start.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Start {
    /// Rising, and counted from the ground where there is one.
    pub depths: Vec<f64>,
    /// For each phase, the velocity at each depth. Its logarithm is linear between them.
    pub velocities: Vec<Vec<f64>>,
    /// The standard errors of those.
    pub errors: Vec<Vec<f64>>,
    /// For each event, what is added to the catalogue's x, y, z and origin time.
    pub shifts: Vec<[f64; 4]>,
    /// The time of each row in this model, from the catalogue's hypocentre, or from the one that was
    /// found if the catalogue's depth is a placeholder.
    pub catalogue_times: Vec<f64>,
    /// What the fit adds to the time of each row: its station's term, or its shot's delay and the time
    /// zero. The picks keep these, for the inversion to estimate anew.
    pub delays: Vec<f64>,
    /// The greatest depth of each row's ray.
    pub turning_depths: Vec<f64>,
    /// The rows that are set aside, each with its reason.
    pub rejected: Vec<(u32, String)>,
    /// For each phase, the robust scale of residual / sigma, after the station terms of the fit.
    pub noise: Vec<f64>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

impl Artifact for Start {
    const KIND: &'static str = "start";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let (depths, rejected) = (self.depths.len(), self.rejected.len());
        vec![
            ("depths", depths.to_string()),
            ("picks set aside", rejected.to_string()),
            ("residuals over sigma", format!("{:.2?}", self.noise)),
        ]
    }
}

/// The hyperparameters of a Matérn prior.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    /// The standard deviation of the logarithm of velocity about the 1-D model.
    pub amplitude: f64,
    /// Its correlation length on the map.
    pub horizontal: f64,
    /// Its correlation length in depth.
    pub vertical: f64,
    /// The standard deviation of the logarithm of the 1-D model itself.
    pub profile: f64,
    /// That of the logarithm of Vp/Vs.
    pub vp_vs: f64,
    /// That of a station's term for P.
    pub stations: f64,
    /// That of a hypocentre about its start, along each axis.
    pub hypocentres: f64,
    /// Those of the change between epochs, if there are several.
    pub change: Option<ChangeScales>,
    /// Those of the other delays that a sound survey has.
    pub delays: DelayScales,
    /// The places whose defect has a deviation of its own, in the order in which they were last tested.
    pub faults: Vec<Fault>,
    /// The structure that is held at 0, in a model that is a rival of the one found.
    pub without: Vec<Structure>,
}

/// The standard deviations of the delays that are no fault.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct DelayScales {
    /// The scale of the part of a station's S term that is its own; none if it is that of the P terms.
    pub stations_s: Option<f64>,
    /// That of the time zero of all shots.
    pub time_zero: f64,
    /// That of a shot's trigger.
    pub shots: f64,
    /// That of a station's delay in one epoch.
    pub epochs: f64,
    /// That of the P rays from one swarm to one station.
    pub paths: f64,
}

/// A place whose defect the data have shown to be beyond the ordinary.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// Its block. The delays of P and S at a station are one fault, under the block of the first.
    pub block: BlockId,
    /// Its place in the block's support.
    pub place: usize,
    /// Its unknowns.
    pub columns: Vec<usize>,
    /// Their prior deviation.
    pub deviation: f64,
    /// The standard error of each, when it was last tested.
    pub errors: Vec<f64>,
    /// The logarithm of the odds that it is a fault, when it was last tested.
    pub log_odds: f64,
}

impl Fault {
    /// Whether the data still call for it.
    pub fn is_likely(&self) -> bool {
        self.log_odds > 0.0
    }
}

impl Scales {
    /// These scales with every standard deviation multiplied by `factor`.
    pub fn with_deviations_times(mut self, factor: f64) -> Self {
        let Self {
            amplitude, profile, vp_vs, stations, hypocentres, change, delays, faults, ..
        } = &mut self;
        let DelayScales { stations_s, time_zero, shots, epochs, paths } = delays;
        [amplitude, profile, vp_vs, stations, hypocentres, time_zero, shots, epochs, paths]
            .into_iter()
            .chain(change.as_mut().map(|change| &mut change.amplitude))
            .chain(stations_s)
            .chain(faults.iter_mut().map(|fault| &mut fault.deviation))
            .for_each(|deviation| *deviation *= factor);
        self
    }
}

/// The hyperparameters of the change of the logarithm of velocity.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ChangeScales {
    /// Its standard deviation from one epoch to the next.
    pub amplitude: f64,
    /// Its correlation length on the map.
    pub horizontal: f64,
    /// Its correlation length in depth.
    pub vertical: f64,
    /// Without a `speed`, its correlation time over half the time that the epochs span.
    pub steadiness: f64,
    /// Nolet's velocity, which turns time into a fourth length in place of that spectrum.
    pub speed: Option<f64>,
}

/// The variance of a pick of one group, over that which its file states: `level + growth · time²`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    /// At no distance.
    pub level: f64,
    /// Its rise with the square of the travel time.
    pub growth: f64,
}

impl Noise {
    /// The standard deviation of a pick.
    pub fn sigma(self, stated: f64, time: f64) -> f64 {
        stated * (self.level + self.growth * time * time).sqrt()
    }
}

/// The typical sizes of a survey's rays, from which the usual scales of a prior follow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct SurveySizes {
    /// The median length of a ray; for teleseisms, the width of the array.
    pub length: f64,
    /// The median travel time; for teleseisms, the size of the residuals.
    pub time: f64,
    /// The median stated error of a pick.
    pub sigma: f64,
    /// The range of depth that most rays span.
    pub depth: f64,
    /// The scatter of the mean velocities of the rays, as a fraction.
    pub scatter: f64,
    /// The time that the shortest rays give when they are extrapolated to no length.
    pub intercept: f64,
}

/// The Gaussian posterior of a linearised problem, kept so that two stages need only one.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Posterior {
    /// The variance of each unknown.
    pub variances: Vec<f64>,
    /// That of the logarithm of Vp/Vs in each cell; empty with one phase.
    pub ratio_variances: Vec<f64>,
    /// The diagonal of R. This and what follows are there only if the posterior is exact.
    pub resolution: Vec<f64>,
    /// The leverage of each row.
    pub leverages: Vec<f64>,
    /// The logarithm of the marginal likelihood of the data.
    pub log_evidence: Option<f64>,
    /// Whether every draw met its tolerance.
    pub converged: bool,
}

impl Artifact for Posterior {
    const KIND: &'static str = "posterior";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let evidence = self.log_evidence.map(|value| ("log evidence", value.to_string()));
        [("unknowns", self.variances.len().to_string())].into_iter().chain(evidence).collect()
    }
}
