//! The stations, shots and events that a run finds at fault, and what is wrong with a survey as a whole.

mod duplicates;
mod faults;
mod rejected;
mod suspect;

use std::collections::HashSet;

use artifact::Note;
use plot::grouped;

use crate::Run;
pub(crate) use suspect::Suspect;

/// A warning lists so many duplicate events.
const MAX_LISTED: usize = 200;

impl Run {
    /// All suspects; none unless defects had unknowns.
    pub(crate) fn suspects(&self) -> Option<Vec<Suspect>> {
        let geometry = self.geometry.as_ref().filter(|_| self.space().has_defects())?;
        let (mut all, rejected) =
            (faults::suspects(self, geometry), rejected::suspects(self, geometry));
        // What the last picks of a rejected station fit means nothing. A site of surface waves has
        // its faults twice: as a source, and as a receiver.
        let mut seen = HashSet::new();
        all.retain(|own| {
            rejected.iter().all(|other| (other.kind, &other.name) != (own.kind, &own.name))
                && seen.insert((own.kind, own.name.clone(), own.epoch.clone(), own.finding))
        });
        Some([all, rejected, duplicates::suspects(self)].concat())
    }

    /// A sentence for each suspect, but one for all duplicate events.
    pub(crate) fn suspects_in_words(&self) -> Vec<String> {
        let suspects = self.suspects().into_iter().flatten();
        let (copies, others): (Vec<_>, Vec<_>) =
            suspects.partition(|own| own.finding == "duplicate");
        let listed =
            Vec::from_iter(copies.iter().take(MAX_LISTED).map(|own| own.text.as_str())).join(", ");
        let more = if copies.len() > MAX_LISTED { "; suspects.csv has the rest" } else { "" };
        let of_copies = (!copies.is_empty()).then(|| {
            format!(
                "Duplicate events count once, and there are {}: {listed}{more}.",
                grouped(copies.len())
            )
        });
        others.into_iter().map(|own| own.text).chain(of_copies).collect()
    }

    /// A warning of all suspects, by their names.
    pub fn warnings_of_suspects(&self) -> Vec<Note> {
        self.suspects_in_words().into_iter().map(Note::warning).collect()
    }
}
