//! Content keys: the name of an artifact is the hash of all that went into it.

use std::fmt;
use std::io::{self, Read};

use serde::{Deserialize, Serialize};

use crate::CACHE_VERSION;

/// A BLAKE3 hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Key([u8; 32]);

impl Key {
    /// The key of all that a reader yields, such as a user's file.
    pub fn of_reader(reader: impl Read) -> io::Result<Self> {
        Ok(Self(blake3::Hasher::new().update_reader(reader)?.finalize().into()))
    }

    /// The key of a value, by its content. The bytes of a file are a value too.
    pub fn of_value<T: Serialize + ?Sized>(value: &T) -> Self {
        let mut hasher = io::BufWriter::with_capacity(1 << 16, blake3::Hasher::new());
        bincode::serde::encode_into_std_write(value, &mut hasher, bincode::config::legacy())
            .expect("a hasher takes every byte");
        let hasher = hasher.into_inner().expect("a hasher takes every byte");
        Self(hasher.finalize().into())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&blake3::Hash::from(self.0).to_hex())
    }
}

impl std::str::FromStr for Key {
    type Err = String;

    fn from_str(hex: &str) -> Result<Self, String> {
        blake3::Hash::from_hex(hex).map(|hash| Self(hash.into())).map_err(|error| error.to_string())
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:.12}")
    }
}

/// How an artifact was made.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    /// The version of lithoray. It does not enter the key.
    pub version: String,
    /// The stage that made it.
    pub stage: String,
    /// The revision of that stage's results.
    pub revision: u32,
    /// The settings that the stage read: each a name and its value as JSON.
    pub settings: Vec<(String, String)>,
    /// Its inputs: each a name and its key.
    pub inputs: Vec<(String, Key)>,
}

/// All that an artifact depends on. No path, date or experiment name belongs in it.
#[derive(Debug, Clone)]
pub struct Recipe(pub(crate) Provenance);

impl Recipe {
    /// A recipe of `stage`, which raises its `revision` whenever its results change.
    pub fn new(stage: &str, revision: u32) -> Self {
        let version = env!("CARGO_PKG_VERSION").into();
        Self(Provenance {
            version,
            stage: stage.into(),
            revision,
            settings: vec![],
            inputs: vec![],
        })
    }

    /// Adds a setting, or a whole settings type.
    pub fn setting<T: Serialize + ?Sized>(mut self, name: &str, value: &T) -> Self {
        let json = serde_json::to_string(value).expect("settings are plain data");
        self.0.settings.push((name.into(), json));
        self
    }

    /// Adds an input.
    pub fn input(mut self, name: &str, key: Key) -> Self {
        self.0.inputs.push((name.into(), key));
        self
    }

    /// The key of the result.
    pub fn key(&self) -> Key {
        let Provenance { stage, revision, settings, inputs, version: _ } = &self.0;
        Key::of_value(&(CACHE_VERSION, stage, revision, settings, inputs))
    }
}
