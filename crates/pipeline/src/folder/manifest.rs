//! What lithoray wrote in a folder, and for which model.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Component, Path};

use anyhow::{Context, Result};
use artifact::{Key, RECORDS, write_atomically};
use model::InputError;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::summary::{Hex, Keys};

const FORMAT: u32 = 1;

const FILE: &str = "manifest.json";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub(super) shows: Identity,
    /// While a file is being replaced it stands here twice, with its old and its new content.
    pub(super) files: Vec<Entry>,
}

/// What the files of a folder show.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) fingerprint: String,
    pub(crate) version: String,
    pub(crate) inputs: Vec<Hex>,
    pub(crate) keys: Keys,
    /// The mark of the linear system in the Matrix Market files.
    pub(crate) system: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    /// Within the folder, with `/` between its parts.
    pub(super) path: String,
    pub(super) product: Product,
    pub(super) blake3: Hex,
}

/// Files that are written together, and are outdated together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Product {
    Settings,
    Tables,
    Sweep,
    System,
    Export,
    Variants,
    Page,
    /// It is the first to go and the last to come, so a folder that has it is finished.
    Summary,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    content: T,
}

impl Manifest {
    /// None if the folder has none, or a damaged one.
    pub(super) fn read(folder: &Path) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Anything {}
        let path = folder.join(RECORDS).join(FILE);
        let json = match fs::read(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            json => json.with_context(|| format!("cannot read {}", path.display()))?,
        };
        if serde_json::from_slice(&json).is_ok_and(|file: Versioned<Anything>| file.format > FORMAT)
        {
            let cause = "was written by a newer lithoray: choose another --out";
            return Err(InputError::in_file(folder, cause).into());
        }
        Ok(serde_json::from_slice(&json).ok().map(|file: Versioned<Self>| file.content))
    }

    pub(super) fn exists(folder: &Path) -> bool {
        folder.join(RECORDS).join(FILE).exists()
    }

    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(&Versioned { format: FORMAT, content: self })?;
        let path = folder.join(RECORDS).join(FILE);
        write_atomically(&path, false, |file| Ok(writeln!(file, "{json}")?))
    }

    /// The files that are still as lithoray wrote them. Any other is the user's.
    pub(super) fn intact(&self, folder: &Path) -> Vec<Entry> {
        let is_intact = |entry: &&Entry| {
            Path::new(&entry.path).components().all(|part| matches!(part, Component::Normal(_)))
                && Entry::of(folder, &entry.path, entry.product).is_ok_and(|now| now == **entry)
        };
        self.files.par_iter().filter(is_intact).cloned().collect()
    }
}

impl Entry {
    /// The entry of a plain file, as it is now.
    pub(super) fn of(folder: &Path, name: &str, product: Product) -> std::io::Result<Self> {
        let path = folder.join(name);
        if !path.symlink_metadata()?.is_file() {
            return Err(ErrorKind::InvalidInput.into());
        }
        Ok(Self { path: name.into(), product, blake3: Hex(Key::of_reader(File::open(path)?)?) })
    }
}

impl Identity {
    /// Whether a job that arrives at `self` goes on with the very run that made `older`.
    pub(super) fn continues(&self, older: &Self) -> bool {
        (&self.fingerprint, &self.version, &self.inputs)
            == (&older.fingerprint, &older.version, &older.inputs)
            && self.keys.solution.is_none_or(|key| older.keys.solution.is_none_or(|old| old == key))
    }

    /// Whether the files of a product, made for `older`, are still right.
    pub(super) fn keeps(&self, product: Product, older: &Self) -> bool {
        match product {
            Product::Sweep => self.keys.sweep.is_some() && self.keys.sweep == older.keys.sweep,
            Product::System => self.system.is_some() && self.system == older.system,
            _ => self.continues(older),
        }
    }
}
