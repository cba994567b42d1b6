//! Internal to lithoray: readers and writers of other programs' files.

pub mod frame;
mod read;
pub mod write;

pub use read::*;
