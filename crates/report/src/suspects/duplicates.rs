//! The events that repeat others.

use super::suspect::Suspect;
use crate::Run;

pub(super) fn suspects(run: &Run) -> Vec<Suspect> {
    let suspect = |[copy, original]: &[String; 2]| Suspect {
        kind: "event",
        name: copy.clone(),
        epoch: String::new(),
        finding: "duplicate",
        value: f64::NAN,
        error: f64::NAN,
        text: format!("“{copy}” repeats “{original}”"),
    };
    run.observations.duplicate_events.iter().map(suspect).collect()
}
