//! What each stage did in a run.

use std::collections::BTreeMap;
use std::path::PathBuf;

use artifact::{Status, Stored};

/// The stages, in the order in which they run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Import,
    Raytrace,
    MatrixBuild,
    Invert,
    Sweep,
    Resolution,
    Errors,
    Report,
}

impl Stage {
    pub(crate) fn name(self) -> &'static str {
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

/// A line for each stage that ran.
#[derive(Debug, Default)]
pub(crate) struct Ledger(pub(crate) BTreeMap<Stage, Line>);

/// A stage that runs several times, as in passes, counts as built if it built anything.
#[derive(Debug, Default)]
pub(crate) struct Line {
    pub(crate) built: bool,
    pub(crate) seconds: f64,
    /// The last file that it made or reused.
    pub(crate) artifact: Option<PathBuf>,
}

impl Line {
    pub(crate) fn status(&self) -> &'static str {
        if self.built { "built" } else { "cached" }
    }
}

impl Ledger {
    pub(super) fn record<T>(&mut self, stage: Stage, stored: &Stored<T>) {
        if let Some(path) = &stored.path {
            self.add(stage, stored.status == Status::Built, stored.seconds, path.clone());
        }
    }

    /// Counts the time of a by-product, which does not stand for its stage.
    pub(super) fn charge<T>(&mut self, stage: Stage, stored: &Stored<T>) {
        self.0.entry(stage).or_default().seconds += stored.seconds;
    }

    pub(crate) fn add(&mut self, stage: Stage, built: bool, seconds: f64, artifact: PathBuf) {
        let line = self.0.entry(stage).or_default();
        line.built |= built;
        line.seconds += seconds;
        line.artifact = Some(artifact);
    }
}
