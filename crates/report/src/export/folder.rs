//! The folder into which a run is exported.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::write_atomically;

use super::settings::ExportSettings;

/// A folder, and the files that have been written into it.
pub(super) struct ExportFolder<'a> {
    pub(super) folder: &'a Path,
    pub(super) settings: &'a ExportSettings,
    pub(super) written: Vec<PathBuf>,
}

impl ExportFolder<'_> {
    /// Writes a file, if its format is asked for.
    pub(super) fn write(
        &mut self,
        name: &str,
        write: &dyn Fn(&mut File) -> Result<()>,
    ) -> Result<()> {
        if !self.settings.wants_file(name) {
            return Ok(());
        }
        let path = self.folder.join(name);
        write_atomically(&path, false, write)?;
        self.written.push(path);
        Ok(())
    }
}
