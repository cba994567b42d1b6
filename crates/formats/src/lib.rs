//! Readers and writers of other programs' files.

#[doc(hidden)]
pub mod frame;
mod read;
pub mod write;

pub use read::*;
