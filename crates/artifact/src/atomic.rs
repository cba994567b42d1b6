//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result};

/// How the name of an unfinished write begins.
pub(crate) const TEMPORARY_PREFIX: &str = ".lithoray-";

/// Writes a file so that no reader ever sees part of it: beside its place first, then renamed.
/// A `durable` file is synced before the rename, so that it also survives a loss of power.
pub fn write_atomically(
    path: &Path,
    durable: bool,
    write: impl FnOnce(&mut File) -> Result<()>,
) -> Result<()> {
    let failure = || format!("cannot write {}", path.display());
    let folder = path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).with_context(failure)?;
    // tempfile's own files have mode 0600, which would shut others out of a shared cache.
    let mut temporary = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .make_in(folder, |path| File::create_new(path))
        .with_context(failure)?;
    write(temporary.as_file_mut()).map_err(|error| {
        if error.is::<std::io::Error>() { error.context(failure()) } else { error }
    })?;
    if durable {
        temporary.as_file().sync_data().with_context(failure)?;
    }
    temporary.persist(path).with_context(failure)?;
    Ok(())
}
