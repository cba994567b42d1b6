//! The stages, and what each did in a run.

use std::collections::BTreeMap;
use std::path::Path;

use artifact::{Note, Status, Stored};
use serde::{Deserialize, Serialize};

/// The stages, in the order in which they run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stage {
    /// Reads the picks, or makes synthetic ones.
    Import,
    /// Traces the rays.
    Raytrace,
    /// Builds the Jacobian.
    MatrixBuild,
    /// Solves for the model.
    Invert,
    /// Solves for many values of λ.
    Sweep,
    /// Finds how well each cell is resolved.
    Resolution,
    /// Finds the standard errors.
    Errors,
    /// Draws the page and the figures.
    Report,
}

impl Stage {
    /// The name of its command.
    pub fn name(self) -> &'static str {
        match self {
            Self::Import => "import",
            Self::Raytrace => "raytrace",
            Self::MatrixBuild => "matrix-build",
            Self::Invert => "invert",
            Self::Sweep => "sweep",
            Self::Resolution => "resolution",
            Self::Errors => "errors",
            Self::Report => "report",
        }
    }
}

/// How far an experiment is taken.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// Every stage that the experiment asks for, but the sweep.
    #[default]
    All,
    /// One stage, and those that it needs.
    Only(Stage),
    /// The model, and its files in other programs' formats.
    Export,
}

impl Goal {
    pub(crate) fn includes(self, stage: Stage) -> bool {
        self == Self::Only(stage) || self == Self::All && stage != Stage::Sweep
    }

    /// The last stage, unless a model is wanted.
    pub(crate) fn short_of_model(self) -> Option<Stage> {
        match self {
            Self::Only(stage) if stage < Stage::Invert || stage == Stage::Sweep => Some(stage),
            _ => None,
        }
    }
}

/// What one stage did.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Whether it was reused.
    pub status: Status,
    /// The time that it took.
    pub seconds: f64,
    /// The last file that it made or reused: within the cache, or for the report within the run's folder.
    pub artifact: Option<String>,
}

/// What the stages of one experiment have done and said so far.
#[derive(Debug, Clone, Default)]
pub(crate) struct Log {
    pub(crate) stages: BTreeMap<Stage, Work>,
    pub(crate) notes: Vec<Note>,
    /// The time that the solver took; 0 for a cached solution.
    pub(crate) solve_seconds: f64,
    /// The bytes that the ranks exchanged meanwhile.
    pub(crate) exchanged_bytes: u64,
}

impl Log {
    pub(crate) fn record<T>(&mut self, stage: Stage, stored: &Stored<T>) {
        stored.path.iter().for_each(|path| self.add(stage, stored.status, stored.seconds, path));
    }

    /// Counts the time of a by-product, which does not stand for its stage.
    pub(crate) fn charge<T>(&mut self, stage: Stage, stored: &Stored<T>) {
        self.stages.entry(stage).or_default().seconds += stored.seconds;
    }

    pub(crate) fn add(&mut self, stage: Stage, status: Status, seconds: f64, artifact: &Path) {
        let work = self.stages.entry(stage).or_default();
        work.status = work.status.max(status);
        work.seconds += seconds;
        // The folder of its kind and its name say nothing of where the cache lies.
        let parts = Vec::from_iter(artifact.iter().map(|part| part.to_string_lossy()));
        work.artifact = Some(parts[parts.len().saturating_sub(2)..].join("/"));
    }

    /// The texts of the warnings, or else those of the other notes.
    pub(crate) fn texts(&self, warnings: bool) -> Vec<String> {
        let notes = self.notes.iter().filter(|note| note.warning == warnings);
        notes.map(|note| note.text.clone()).collect()
    }

    /// Keeps each note once, however many stages or passes repeat it.
    pub(crate) fn note(&mut self, notes: &[Note]) {
        for note in notes {
            if !self.notes.contains(note) {
                self.notes.push(note.clone());
            }
        }
    }
}
