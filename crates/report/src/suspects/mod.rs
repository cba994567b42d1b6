//! The stations, shots and events that a run finds at fault, and what is wrong with a survey as a whole.

mod faults;
mod rejected;
mod suspect;

use std::collections::HashSet;

use artifact::Note;

use crate::Run;
pub(crate) use suspect::Suspect;

impl Run {
    /// All suspects; none unless defects had unknowns.
    pub(crate) fn suspects(&self) -> Option<Vec<Suspect>> {
        let geometry = self.geometry.as_ref().filter(|_| self.space().has_defects())?;
        let (mut all, rejected) = (faults::suspects(self, geometry), rejected::suspects(self, geometry));
        // What the last picks of a rejected station fit means nothing. A site of surface waves has
        // its faults twice: as a source, and as a receiver.
        let mut seen = HashSet::new();
        all.retain(|own| {
            rejected.iter().all(|other| (other.kind, &other.name) != (own.kind, &own.name))
                && seen.insert((own.kind, own.name.clone(), own.epoch.clone(), own.finding))
        });
        Some([all, rejected].concat())
    }

    /// A warning for each suspect.
    pub fn warnings_of_suspects(&self) -> Vec<Note> {
        let suspects = self.suspects().into_iter().flatten();
        suspects.map(|suspect| Note::warning(suspect.text)).collect()
    }
}
