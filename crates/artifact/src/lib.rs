//! Internal to lithoray: what the stages hand to one another, the cache that keeps it, and model.bin.
//!
//! This is the only crate that uses bincode. Cache entries may change freely with [`CACHE_VERSION`];
//! the layout of model.bin is frozen for each of its formats.

mod atomic;
mod codec;
mod communicator;
mod envelope;
mod inspect;
mod key;
mod kinds;
mod matrix_file;
mod memory;
mod model_file;
mod ranks;
mod row_share;
mod store;
mod stored;
#[cfg(test)]
mod tests;

pub use atomic::write_atomically;
pub use codec::{Artifact, CACHE_VERSION, ReadError};
pub use communicator::Communicator;
pub use envelope::Header;
pub use inspect::{Description, describe};
pub use key::{Key, Provenance, Recipe};
pub use kinds::*;
pub use matrix_file::{BlockWriter, Matrix};
pub use memory::{available_memory, bytes_in_words};
pub use model::Note;
pub use model_file::{read_model, write_model};
pub use ranks::Ranks;
pub use row_share::RowShare;
pub use store::{Entry, KEPT_INPUTS, RECORDS, Store, is_from_memory};
pub use stored::{Status, Stored};
