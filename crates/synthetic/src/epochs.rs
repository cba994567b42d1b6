//! A survey that is repeated while its phantom grows.

use artifact::{Geometry, Pair, Stored};
use model::Epochs;

use crate::{Settings, SyntheticSurvey};

impl Settings {
    /// The settings of each epoch, with the bodies that are there by then.
    pub fn of_each_epoch(&self) -> impl Iterator<Item = Self> {
        (1..=self.epochs.unwrap_or(1)).map(|epoch| {
            let mut own = self.clone();
            own.bodies.retain(|body| body.since.is_none_or(|first| first <= epoch));
            own
        })
    }
}

impl SyntheticSurvey {
    /// The rays of all epochs, one after another.
    pub fn repeated(self, settings: &Settings) -> Self {
        let Some(count) = settings.epochs.map(|count| count as u32) else {
            return self;
        };
        let sources = self.given.events.len() as u32;
        let repeated = |once: &Geometry| {
            let of_epoch = |epoch| {
                once.pairs
                    .iter()
                    .map(move |pair| Pair { event: pair.event + epoch * sources, ..*pair })
            };
            let (events, shots) =
                (once.events.repeat(count as usize), once.shots.repeat(count as usize));
            Stored::by_content(Geometry {
                events,
                shots,
                pairs: (0..count).flat_map(of_epoch).collect(),
                epochs: Epochs::new((1..=count).map(f64::from).collect(), false),
                epoch_of_event: (0..count * sources).map(|event| event / sources).collect(),
                ..once.clone()
            })
        };
        Self { given: repeated(&self.given), actual: repeated(&self.actual) }
    }
}
