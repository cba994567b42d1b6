//! What an experiment reads: a file, or its content in memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use artifact::Store;

use crate::Error;

/// A file in any format that lithoray reads, the content of one, or a [`Table`](crate::Table).
///
/// A run's folder keeps a copy of what is in memory, so that its experiment.toml repeats the run.
#[derive(Debug, Clone)]
pub struct Input {
    /// The file, or what errors call the content.
    path: PathBuf,
    content: Option<Arc<Vec<u8>>>,
}

impl Input {
    /// A file, or a folder of picks. Its path is relative to the working folder.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), content: None }
    }

    /// The content of a file that is on no disk. Errors call it by `name`.
    pub fn content(name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { path: name.into(), content: Some(Arc::new(bytes.into())) }
    }
}

/// The copies in the cache of inputs from memory, each with the name of its input.
#[derive(Debug, Clone, Default)]
pub(crate) struct Copies(Vec<(PathBuf, PathBuf)>);

impl Copies {
    /// The file that holds an input.
    pub(crate) fn file_of(&mut self, input: &Input, store: &Store) -> Result<PathBuf, Error> {
        let Some(bytes) = &input.content else {
            return Ok(std::path::absolute(&input.path).unwrap_or(input.path.clone()));
        };
        let extension = input.path.extension().and_then(|end| end.to_str());
        let copy = store.spool(bytes, extension.unwrap_or("txt")).map_err(Error::of)?;
        self.0.push((copy.clone(), input.path.clone()));
        Ok(copy)
    }

    /// The name of the first input whose copy satisfies `matches`.
    pub(crate) fn name_of(&self, matches: impl Fn(&Path) -> bool) -> Option<&Path> {
        self.0.iter().find(|(copy, _)| matches(copy)).map(|(_, name)| name.as_path())
    }

    /// Calls each copy by the name of its input.
    pub(crate) fn renaming(&self, error: Error) -> Error {
        self.0.iter().fold(error, |error, (copy, name)| error.renaming(copy, name))
    }
}
