//! Internal to lithoray: the 1-D model and the hypocentres from which a 3-D inversion starts.
//!
//! The coupled hypocentre-velocity problem is solved as in VELEST, by robust Gauss-Newton steps with the events
//! eliminated. Every scale of length and time comes from the survey. See docs/start.md.

mod forward;
mod given;
mod guess;
mod joint;
mod layers;
mod locate;
mod mantle;
mod nodes;
mod noise;
mod prior;
mod run;
mod screen;
mod survey;
#[cfg(test)]
mod tests;

use artifact::{Geometry, Note, Observations, Velocity};
use model::Surface;

pub use run::run;

/// What a start is made from.
#[derive(Debug, Clone, Copy)]
pub struct Task<'a> {
    /// The ends of the rays.
    pub geometry: &'a Geometry,
    /// Their times. Only the used rows are fitted.
    pub observations: &'a Observations,
    /// The user's model, which becomes the mean of the prior.
    pub given: Option<&'a Velocity>,
    /// The ground from which depth counts. Without it, depth is z.
    pub surface: Option<&'a Surface>,
    /// Whether the events that are not shots are free.
    pub relocate: bool,
    /// The kind of survey.
    pub kind: Kind,
}

/// The kind of survey, which chooses the depths and the prior.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Local or regional earthquakes.
    Earthquakes,
    /// Shots and receivers along the ground.
    Refraction,
    /// Seismic or radar waves between boreholes.
    Crosshole,
}

/// A 1-D model, and the events located in it.
#[derive(Debug, Clone, PartialEq)]
pub struct Start {
    /// The depths of the profile's nodes: at least two, rising.
    pub depths: Vec<f64>,
    /// For each of [`Geometry::phases`], the velocity at each depth. `ln v` is linear between them, and level beyond.
    pub velocities: Vec<Vec<f64>>,
    /// The standard errors of those velocities.
    pub errors: Vec<Vec<f64>>,
    /// For every event, what to add to the catalogue's x, y, z and origin time. A pick is predicted by its travel
    /// time plus `shift[3]`. Shots and events that are set aside have 0.
    pub shifts: Vec<[f64; 4]>,
    /// Every row's time in this profile, from the catalogue's hypocentre.
    pub catalogue_times: Vec<f64>,
    /// The greatest z of every row's ray, from the shifted hypocentre.
    pub turning_depths: Vec<f64>,
    /// The used and held-out rows that are set aside, in rising order.
    pub rejected: Vec<(u32, Reason)>,
    /// For each phase, the robust scale of residual / sigma, after the station terms of the fit.
    pub noise: Vec<f64>,
    /// Choices and doubts.
    pub notes: Vec<Note>,
}

/// Why a row is set aside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// Its residual is far beyond what 3-D structure could explain.
    WildResidual,
    /// No hypocentre fits most picks of its event.
    UnlocatableEvent,
}

impl Reason {
    /// The name in snake case.
    pub fn name(self) -> &'static str {
        match self {
            Self::WildResidual => "wild_residual",
            Self::UnlocatableEvent => "unlocatable_event",
        }
    }
}
