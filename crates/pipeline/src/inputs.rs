//! The one list of the files that a job reads. Keys, summary.json and the folder's guard all use it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use artifact::Key;
use model::InputError;

use crate::settings::Settings;

/// The files of a job, each with the key of its content.
#[derive(Default)]
pub(crate) struct Inputs {
    /// In the order in which the settings name them.
    paths: Vec<PathBuf>,
    keys: HashMap<PathBuf, Key>,
}

impl Inputs {
    /// Hashes each file that any of these experiments reads, once.
    pub(crate) fn of<'a>(all: impl Iterator<Item = &'a Settings>) -> Result<Self, InputError> {
        let mut inputs = Self::default();
        for (_, path) in all.flat_map(Settings::files) {
            if !inputs.keys.contains_key(path) {
                let key = Key::of_reader(formats::open_file(path)?).map_err(|error| {
                    InputError::in_file(path, format!("cannot be read: {error}"))
                })?;
                inputs.paths.push(path.into());
                inputs.keys.insert(path.into(), key);
            }
        }
        Ok(inputs)
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().map(PathBuf::as_path)
    }

    pub(crate) fn keys(&self) -> Vec<Key> {
        self.paths().map(|path| self.keys[path]).collect()
    }

    /// The keys of some of the files, under the names given.
    pub(crate) fn named<'a>(
        &self,
        files: impl IntoIterator<Item = (impl Into<String>, &'a Path)>,
    ) -> Vec<(String, Key)> {
        let key = |path: &Path| self.keys.get(path).copied();
        files.into_iter().filter_map(|(name, path)| Some((name.into(), key(path)?))).collect()
    }
}
