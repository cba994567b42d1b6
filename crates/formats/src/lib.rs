//! Readers and writers of other programs' files.

pub mod write;
