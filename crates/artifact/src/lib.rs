//! What the stages hand to one another, and the store that keeps it.
//!
//! This is the only crate that uses bincode. A released type that implements [`Artifact`] is frozen.
//! Its successor has the same kind and a higher [`Artifact::FORMAT`], and migrates from it.

mod atomic;
mod codec;
mod compat;
mod envelope;
mod inspect;
mod key;
mod kinds;
mod matrix_file;
mod memory;
mod store;
mod team;
#[cfg(test)]
mod tests;
mod twins;

pub use atomic::write_atomically;
pub use codec::{Artifact, ReadError};
pub use envelope::{Header, read_file, write_file};
pub use inspect::{Description, describe};
#[doc(hidden)]
pub use key::Section;
pub use key::{Key, Provenance, Recipe};
pub use kinds::*;
pub use matrix_file::{BlockWriter, Matrix};
#[doc(hidden)]
pub use memory::{available_memory, bytes_in_words};
pub use store::{Entry, Status, Store, Stored};
pub use team::Communicator;
#[doc(hidden)]
pub use team::{GridAndEarth, from_message, to_message};
