//! Why a run failed.

use std::fmt;
use std::path::{Path, PathBuf};

use model::{InputError, Place};

/// A failure. Its text names the file, the line and the cause where those are known.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    text: String,
    file: Option<PathBuf>,
    line: Option<usize>,
}

/// Whether the input, the caller or something else caused the failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a setting is at fault.
    Input,
    /// The caller cancelled the run.
    Cancelled,
    /// Anything else, such as a full disk.
    Other,
}

impl Error {
    /// Whether the input, the caller or something else caused the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault, or the name of such an input in memory.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line at fault in [`Error::file`], counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub(crate) fn cancelled() -> Self {
        Self {
            kind: ErrorKind::Cancelled,
            text: "the run was cancelled".into(),
            file: None,
            line: None,
        }
    }

    pub(crate) fn of(error: impl Into<anyhow::Error>) -> Self {
        let error = error.into();
        let fault = error.chain().find_map(|cause| cause.downcast_ref::<InputError>());
        let (file, line) = match fault.map(|fault| fault.place.clone()) {
            Some(Place::File(file)) => (Some(file), None),
            Some(Place::Line(file, line)) => (Some(file), Some(line)),
            _ => (None, None),
        };
        let kind = if fault.is_some() { ErrorKind::Input } else { ErrorKind::Other };
        Self { kind, text: format!("{error:#}"), file, line }
    }

    /// Calls a file by another name.
    pub(crate) fn renaming(self, path: &Path, name: &Path) -> Self {
        let text = self.text.replace(&path.display().to_string(), &name.display().to_string());
        let file = self.file.map(|file| if file == path { name.into() } else { file });
        Self { text, file, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}
