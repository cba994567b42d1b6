//! What a start is made from.

use artifact::{Geometry, Observations, Velocity};
use model::{Surface, SurveyKind};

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
    /// The kind of survey, which chooses the depths and the prior.
    pub kind: SurveyKind,
}

impl Task<'_> {
    /// Whether the place and the origin time of an event are unknowns.
    pub(crate) fn is_free(&self, event: usize) -> bool {
        self.relocate && self.geometry.shots.get(event) != Some(&true)
    }
}
