//! The exit statuses of a command that fails.

/// A file, a setting or an argument is at fault.
pub(crate) const BAD_INPUT: u8 = 2;
/// Any other failure, such as a full disk.
pub(crate) const OTHER_FAILURE: u8 = 1;
