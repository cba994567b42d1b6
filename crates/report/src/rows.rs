//! The rows of the matrix that the tables and the exports show.

use artifact::Role;

use crate::Run;

/// The rows of the matrix that are those of residuals.csv.
pub(crate) enum UsableRows {
    All(usize),
    Usable(Vec<u32>),
}

impl UsableRows {
    pub(crate) fn of(run: &Run) -> Self {
        let observations = &run.observations;
        match observations.roles.contains(&Role::Rejected) {
            true => Self::Usable(observations.usable_rows().map(|row| row as u32).collect()),
            false => Self::All(observations.roles.len()),
        }
    }

    pub(crate) fn count(&self) -> usize {
        match self {
            Self::All(count) => *count,
            Self::Usable(rows) => rows.len(),
        }
    }

    /// The matrix' row of a line of the table.
    pub(crate) fn at(&self, line: usize) -> usize {
        match self {
            Self::All(_) => line,
            Self::Usable(rows) => rows[line] as usize,
        }
    }
}
