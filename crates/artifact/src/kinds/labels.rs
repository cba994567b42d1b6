//! What the rays of a geometry are, where they are more than first arrivals at one time.

use model::{Epochs, Route};
use serde::{Deserialize, Serialize};

use crate::Artifact;

/// What was measured.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Measure {
    /// The travel times of body waves.
    #[default]
    Times,
    /// The same, of which only the differences within an event count.
    RelativeTimes,
    /// Such times less those of the reference model.
    Residuals,
    /// The travel times of surface waves.
    SurfaceWaves,
}

/// The route and the epoch of each event. A source that has several is as many events.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Labels {
    /// What was measured.
    pub measure: Measure,
    /// Empty if all rays are first arrivals.
    #[serde(with = "crate::twins")]
    pub routes: Vec<Route>,
    /// None unless the survey was repeated.
    #[serde(with = "crate::twins")]
    pub epochs: Option<Epochs>,
    /// Each event's place among those.
    pub epoch_of_event: Vec<u32>,
}

impl Measure {
    /// Whether each event has an unknown delay, as a distant earthquake has.
    pub fn is_relative(self) -> bool {
        matches!(self, Self::RelativeTimes | Self::Residuals)
    }
}

impl Labels {
    /// The route of an event's rays.
    pub fn route(&self, event: u32) -> Route {
        route_of(&self.routes, event)
    }

    /// The number of an event's epoch.
    pub fn epoch(&self, event: u32) -> usize {
        self.epoch_of_event.get(event as usize).map_or(0, |&epoch| epoch as usize)
    }
}

pub(crate) fn route_of(routes: &[Route], event: u32) -> Route {
    routes.get(event as usize).copied().unwrap_or_default()
}

impl Artifact for Labels {
    const KIND: &'static str = "labels";

    fn facts(&self) -> Vec<(&'static str, String)> {
        let measure = match self.measure {
            Measure::Times => "travel times",
            Measure::RelativeTimes => "relative times",
            Measure::Residuals => "relative residuals",
            Measure::SurfaceWaves => "surface waves",
        };
        let epochs = self.epochs.as_ref().map_or(1, |epochs| epochs.times().len());
        vec![("data", measure.into()), ("epochs", epochs.to_string())]
    }
}
