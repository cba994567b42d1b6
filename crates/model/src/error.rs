//! The one error that is the user's to mend.

use std::fmt;
use std::path::{Path, PathBuf};

/// A bad file or setting. The command line ends with status 2 when it finds one in an error's chain.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{place}{cause}")]
pub struct InputError {
    /// Where the fault lies.
    pub place: Place,
    /// What is wrong and, where known, how to mend it.
    pub cause: String,
}

/// Where a fault in the input lies.
#[derive(Debug, Clone, PartialEq)]
pub enum Place {
    /// A file as a whole.
    File(PathBuf),
    /// A line of a file, counted from 1.
    Line(PathBuf, usize),
    /// A dotted key of the experiment, such as `invert.lambda`. The command line finds its line.
    Setting(String),
    /// The data taken together.
    Data,
}

impl InputError {
    /// A fault of a whole file.
    pub fn in_file(path: impl AsRef<Path>, cause: impl Into<String>) -> Self {
        Self { place: Place::File(path.as_ref().into()), cause: cause.into() }
    }

    /// A fault on one line of a file.
    pub fn at_line(path: impl AsRef<Path>, line: usize, cause: impl Into<String>) -> Self {
        Self { place: Place::Line(path.as_ref().into(), line), cause: cause.into() }
    }

    /// A fault of the setting with this dotted key.
    pub fn setting(key: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { place: Place::Setting(key.into()), cause: cause.into() }
    }

    /// A fault that no single line or setting holds.
    pub fn in_data(cause: impl Into<String>) -> Self {
        Self { place: Place::Data, cause: cause.into() }
    }

    /// Refuses a setting that is not a finite number above zero.
    pub fn require_positive(key: &str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value > 0.0 {
            return Ok(());
        }
        Err(Self::setting(key, format!("must be a number above 0, not {value}")))
    }

    /// Refuses a setting that is negative or not finite.
    pub fn require_not_negative(key: &str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value >= 0.0 {
            return Ok(());
        }
        Err(Self::setting(key, format!("must be a number of 0 or more, not {value}")))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => write!(f, "{}: ", path.display()),
            Self::Line(path, line) => write!(f, "{}:{line}: ", path.display()),
            Self::Setting(key) => write!(f, "{key}: "),
            Self::Data => Ok(()),
        }
    }
}
