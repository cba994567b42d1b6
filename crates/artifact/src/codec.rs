//! How a stored type becomes bytes, and back.

use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The version of all cache entries. It enters every key, so entries of another version are never read.
///
/// Raise it in each release that changes the layout of a cached type.
pub const CACHE_VERSION: u32 = 5;

/// A type that is stored in the cache.
pub trait Artifact: Serialize + DeserializeOwned + Send + Sync {
    /// Its name in headers, and its folder in the cache.
    const KIND: &'static str;

    /// Labelled facts, for `lithoray inspect`.
    fn facts(&self) -> Vec<(&'static str, String)>;
}

/// Why an artifact could not be read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The file could not be opened or read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Its bytes are not those that were written.
    #[error("damaged or not an artifact: {0}")]
    Damaged(String),
    /// A later lithoray wrote it.
    #[error("holds a {kind} artifact of format {format}, which only a newer lithoray reads")]
    Newer {
        /// The kind that its header names.
        kind: String,
        /// The format that its header names.
        format: u32,
    },
}

pub(crate) fn damaged(cause: impl ToString) -> ReadError {
    ReadError::Damaged(cause.to_string())
}

pub(crate) fn encode<T: Serialize>(value: &T) -> anyhow::Result<Vec<u8>> {
    Ok(bincode::serde::encode_to_vec(value, bincode::config::legacy())?)
}

/// Decodes the start of `bytes`. The limit follows their size, which bounds what a length can claim.
pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, ReadError> {
    const SMALL: usize = 1 << 26;
    const LARGE: usize = 1 << 36;
    let config = bincode::config::legacy();
    let decoded = if bytes.len() < SMALL {
        bincode::serde::borrow_decode_from_slice(bytes, config.with_limit::<SMALL>())
    } else {
        bincode::serde::borrow_decode_from_slice(bytes, config.with_limit::<LARGE>())
    };
    decoded.map(|(value, _)| value).map_err(damaged)
}
