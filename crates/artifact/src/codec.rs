//! How a stored type becomes bytes, and how the bytes of each format become that type.

use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A type that is stored.
pub trait Artifact: Serialize + DeserializeOwned + Send + Sync {
    /// Its name in headers, and its folder in the cache.
    const KIND: &'static str;
    /// The newest version of its encoding.
    const FORMAT: u32 = 1;

    /// Labelled facts, for `lithoray inspect`.
    fn facts(&self) -> Vec<(&'static str, String)>;

    /// The oldest format that holds this value, so that an older lithoray can share the cache.
    #[doc(hidden)]
    fn format(&self) -> u32 {
        Self::FORMAT
    }

    /// Reads a body that is in an older format than [`Artifact::FORMAT`].
    #[doc(hidden)]
    fn migrate(format: u32, _body: &[u8]) -> Result<Self, ReadError> {
        Err(damaged(format!("there is no format {format} of {}", Self::KIND)))
    }
}

/// Why an artifact could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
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

/// Reads a body in the format that its header names.
pub(crate) fn decode_body<T: Artifact>(format: u32, body: &[u8]) -> Result<T, ReadError> {
    match format.cmp(&T::FORMAT) {
        std::cmp::Ordering::Equal => decode(body),
        std::cmp::Ordering::Less => T::migrate(format, body),
        std::cmp::Ordering::Greater => Err(ReadError::Newer { kind: T::KIND.into(), format }),
    }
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
