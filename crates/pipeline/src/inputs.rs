//! The one list of the files that a job reads. Keys, summary.json and the folder's guard all use it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use artifact::Key;
use model::InputError;

use crate::settings::Settings;

/// The key of each file's content: in order, and by its path.
pub(crate) struct Inputs(Vec<(PathBuf, Key)>, HashMap<PathBuf, Key>);

impl Inputs {
    /// Hashes each file that any of these experiments reads, once.
    pub(crate) fn of<'a>(all: impl Iterator<Item = &'a Settings>) -> Result<Self, InputError> {
        let mut inputs = Self(Vec::new(), HashMap::new());
        for (_, path) in all.flat_map(Settings::files) {
            if !inputs.1.contains_key(path) {
                let key = Key::of_reader(formats::open_file(path)?).map_err(|error| {
                    InputError::in_file(path, format!("cannot be read: {error}"))
                })?;
                inputs.0.push((path.into(), key));
                inputs.1.insert(path.into(), key);
            }
        }
        Ok(inputs)
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|(path, _)| path.as_path())
    }

    pub(crate) fn keys(&self) -> Vec<Key> {
        self.0.iter().map(|&(_, key)| key).collect()
    }

    /// The keys of some of the files, under the names given.
    pub(crate) fn named<'a>(
        &self,
        files: impl IntoIterator<Item = (impl Into<String>, &'a Path)>,
    ) -> Vec<(String, Key)> {
        let key = |path: &Path| self.1.get(path).copied();
        files.into_iter().filter_map(|(name, path)| Some((name.into(), key(path)?))).collect()
    }
}
