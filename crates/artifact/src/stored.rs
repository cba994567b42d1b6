//! A value with the key by which recipes name it.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::key::Key;

/// Whether a stage had work to do. One that runs in every pass is built if any pass built it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// Its result was in the cache.
    #[default]
    Cached,
    /// Its result was computed.
    Built,
}

/// A value with its key. Clones share the value.
#[derive(Debug)]
pub struct Stored<T> {
    /// The key by which other recipes name it.
    pub key: Key,
    /// Its file, unless it lives in memory only.
    pub path: Option<PathBuf>,
    /// Whether it was reused.
    pub status: Status,
    /// The time taken to build and write it, or to read it.
    pub seconds: f64,
    pub(crate) value: Arc<T>,
}

impl<T> Stored<T> {
    /// A value that is too cheap to store, but that recipes name by `key`.
    pub fn in_memory(key: Key, value: T) -> Self {
        Self { key, path: None, status: Status::Built, seconds: 0.0, value: Arc::new(value) }
    }
}

impl<T: Serialize> Stored<T> {
    /// A value in memory, keyed by its content.
    pub fn by_content(value: T) -> Self {
        Self::in_memory(Key::of_value(&value), value)
    }
}

impl<T> Clone for Stored<T> {
    fn clone(&self) -> Self {
        Self { path: self.path.clone(), value: self.value.clone(), ..*self }
    }
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// A value travels between ranks with its key, and without its file.
impl<T: Serialize> Serialize for Stored<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.key, &*self.value).serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Stored<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(|(key, value)| Self::in_memory(key, value))
    }
}
