//! What a reader or a stage reports beside its result.

use serde::{Deserialize, Serialize};

/// Something that the user should hear. It is stored with the result, so a cached run repeats it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Note {
    /// Whether it is a warning, and not mere information.
    pub warning: bool,
    /// A sentence that names no path.
    pub text: String,
}

impl Note {
    /// A choice that the run made.
    pub fn info(text: impl Into<String>) -> Self {
        Self { warning: false, text: text.into() }
    }

    /// A reason not to trust the result.
    pub fn warning(text: impl Into<String>) -> Self {
        Self { warning: true, text: text.into() }
    }
}
