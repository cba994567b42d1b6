//! The scales that a survey has as a rule. All are multiples of its own sizes, so they hold in any units.

use artifact::{ChangeScales, DelayScales, Scales, Structure, SurveySizes};
use model::SurveyKind::{self, Crosshole, Earthquakes, Refraction, SurfaceWaves, Teleseismic};

use crate::matern::Sources;

/// What is expected of a survey before its residuals are looked at.
#[derive(Debug, Clone, Copy)]
pub struct Usual {
    /// Its typical ray.
    pub sizes: SurveySizes,
    /// Its kind. One of no known kind has the scales of local earthquakes.
    pub kind: Option<SurveyKind>,
    /// Whether its velocities may vary sideways from those of the start.
    pub is_lateral: bool,
}

/// How far the data may move the scales, in multiples of what is right for a local survey.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trust {
    /// The multiple for the scales of the velocities.
    pub(crate) field: f64,
    /// The multiple for the scale of the stations' delays.
    pub(crate) stations: f64,
    /// The deviation of the logarithm of the events' scale.
    pub(crate) events: f64,
}

impl Usual {
    /// What the unknowns of its events are.
    pub fn sources(&self) -> Sources {
        match self.kind {
            Some(Teleseismic) => Sources::Distant(3.0 * self.sizes.time),
            Some(SurfaceWaves) => Sources::Sites,
            _ => Sources::Local(self.sizes.time / self.sizes.length),
        }
    }

    /// The correlation length of the 1-D part. Rays from earthquakes rise through the shallow rock and
    /// see only its sum, so there a shorter one would let layers trade with each other.
    pub fn layering(&self) -> f64 {
        self.scales(false).vertical * if self.kind == Some(Refraction) { 0.45 } else { 2.0 }
    }

    /// How far the evidence may move the scales. Refracted rays gather where the model is fast, which
    /// the linearised evidence does not know: it takes sharp layers for a gentle field.
    pub(crate) fn trust(&self) -> Trust {
        // Local events have been located by the same picks, which would wrongly vouch for them.
        let local = Trust { field: 1.0, stations: 1.0, events: 0.0 };
        match self.kind {
            _ if !self.is_lateral => Trust { field: 0.0, stations: 0.0, ..local },
            Some(Refraction) => Trust { field: 0.05, ..local },
            Some(Teleseismic) => Trust { stations: 10.0, events: 0.7, ..local },
            Some(SurfaceWaves) => Trust { field: 2.0, stations: 20.0, ..local },
            _ => local,
        }
    }

    /// The factor by which the field may be found rougher than usual.
    ///
    /// Thousands of rays that run side by side have errors in common, which the likelihood takes for
    /// fine structure, and so many data outweigh any log-normal prior.
    pub(crate) fn max_roughening(&self) -> f64 {
        match self.kind {
            Some(Earthquakes | Teleseismic | SurfaceWaves) => 2.0,
            _ => f64::INFINITY,
        }
    }

    /// The scales that such a survey has as a rule.
    pub(crate) fn scales(&self, has_epochs: bool) -> Scales {
        let SurveySizes { length, time, depth, scatter, .. } = self.sizes;
        let earthquakes = Scales {
            amplitude: 0.05,
            horizontal: 0.4 * length,
            vertical: (0.25 * depth).min(0.4 * length),
            profile: 0.07,
            vp_vs: 0.025,
            // Without lateral structure, they must stand for all of it.
            stations: if self.is_lateral { 0.006 } else { 0.05 } * time,
            hypocentres: 0.12 * length,
            delays: DelayScales {
                stations_s: None,
                time_zero: 0.01 * time,
                shots: 0.004 * time,
                epochs: 0.001 * time,
                paths: 0.01 * time,
            },
            without: if self.is_lateral {
                Vec::new()
            } else {
                vec![Structure::Velocity, Structure::Ratio]
            },
            ..Scales::default()
        };
        let scales = match self.kind {
            Some(Refraction) => Scales {
                amplitude: 0.35,
                horizontal: 0.8 * length,
                vertical: 0.17 * depth,
                profile: 0.25,
                vp_vs: 0.1,
                // A wider core would share a late time zero with the soil, and neither would stand out.
                delays: DelayScales { time_zero: 0.002 * time, ..earthquakes.delays },
                ..earthquakes
            },
            Some(Crosshole) => {
                Scales { horizontal: 0.5 * length, vertical: 0.2 * length, ..earthquakes }
            }
            Some(Teleseismic) => Scales {
                amplitude: 0.015,
                horizontal: 0.2 * length,
                vertical: 0.2 * length,
                profile: 1e-4,
                vp_vs: 0.01,
                stations: 0.3 * time,
                hypocentres: 30.0,
                ..earthquakes
            },
            Some(SurfaceWaves) => Scales {
                amplitude: scatter,
                horizontal: 0.4 * length,
                profile: scatter,
                stations: 0.15 * scatter * time,
                ..earthquakes
            },
            _ => earthquakes,
        };
        let Scales { amplitude, horizontal, vertical, .. } = scales;
        let change = ChangeScales {
            amplitude: 0.2 * amplitude,
            horizontal,
            vertical,
            steadiness: 1.0,
            speed: None,
        };
        Scales { change: has_epochs.then_some(change), ..scales }
    }
}
