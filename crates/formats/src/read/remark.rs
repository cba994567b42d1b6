//! What a reader reports beside its data: a remark, or an error that names the file and the line.

/// The outcome of reading a user's file.
pub(super) type Result<T> = std::result::Result<T, model::InputError>;

/// An assumption that a reader made, or a warning about a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Remark {
    /// Whether the file may have been misread.
    pub warning: bool,
    /// A sentence that names no path.
    pub text: String,
}

impl Remark {
    /// A remark that only informs.
    pub fn info(text: impl Into<String>) -> Self {
        Self { warning: false, text: text.into() }
    }

    /// A remark that the user should check.
    pub fn warning(text: impl Into<String>) -> Self {
        Self { warning: true, text: text.into() }
    }
}
