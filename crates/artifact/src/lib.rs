//! What the stages hand to one another, and the store that keeps it.
//!
//! This is the only crate that uses bincode. Each type that implements [`Artifact`] is a promise:
//! a change to its fields needs a new [`Artifact::FORMAT`] and a migration from the old one.

mod envelope;
mod inspect;
mod key;
mod kinds;
mod matrix_file;
mod store;
mod team;
#[cfg(test)]
mod tests;
mod twins;

pub use envelope::{Artifact, Header, ReadError, read_file, write_file};
pub use inspect::{Description, describe};
pub use key::{Key, Provenance, Recipe};
pub use kinds::*;
pub use matrix_file::{BlockWriter, Matrix};
pub use store::{Entry, Status, Store, Stored, write_atomically};
pub use team::Team;
