//! Why a run failed.

use std::fmt;

use model::InputError;

/// A failure. Its text names the file, the line and the cause where those are known.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    text: String,
}

/// Whose failure it is.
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
    /// Whose failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn cancelled() -> Self {
        Self { kind: ErrorKind::Cancelled, text: "the run was cancelled".into() }
    }

    pub(crate) fn of(error: impl Into<anyhow::Error>) -> Self {
        let error = error.into();
        let is_input = error.chain().any(|cause| cause.is::<InputError>());
        let kind = if is_input { ErrorKind::Input } else { ErrorKind::Other };
        Self { kind, text: format!("{error:#}") }
    }

    /// Calls a file by another name.
    pub(crate) fn renaming(self, path: &std::path::Path, name: &str) -> Self {
        Self { text: self.text.replace(&path.display().to_string(), name), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}
