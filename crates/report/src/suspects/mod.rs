//! The stations, shots and events that a run finds at fault, and what is wrong with a survey as a whole.

mod faults;
mod rejected;
mod suspect;

use artifact::Note;

use crate::Run;
pub(crate) use suspect::Suspect;

impl Run {
    /// All suspects; none unless defects had unknowns.
    pub(crate) fn suspects(&self) -> Option<Vec<Suspect>> {
        let geometry = self.geometry.as_ref().filter(|_| self.space().has_defects())?;
        Some([faults::suspects(self, geometry), rejected::suspects(self, geometry)].concat())
    }

    /// A warning for each suspect.
    pub fn warnings_of_suspects(&self) -> Vec<Note> {
        let suspects = self.suspects().into_iter().flatten();
        suspects.map(|suspect| Note::warning(suspect.text)).collect()
    }
}
