//! Readers and writers of other programs' files.

mod read;
pub mod write;

pub use read::*;
