//! A run's own copies of its inputs from memory, which nothing could build again.
//!
//! They are named by their content, and never deleted: a file of the user's may point to them.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};
use artifact::{KEPT_INPUTS, is_from_memory, write_atomically};

use crate::inputs::Inputs;

/// Copies the inputs that came from memory into a run's folder.
pub(crate) fn keep_inputs(inputs: &Inputs, folder: &Path) -> Result<()> {
    for (file, name) in copies(inputs) {
        let copy = folder.join(name);
        write_atomically(
            &copy,
            true,
            |to| Ok(std::io::copy(&mut File::open(file)?, to).map(drop)?),
        )
        .with_context(|| format!("cannot keep a copy of an input in {}", folder.display()))?;
    }
    Ok(())
}

/// Each input from memory, and its path within a run's folder.
fn copies(inputs: &Inputs) -> impl Iterator<Item = (&Path, String)> {
    let from_memory = inputs.paths().filter(|file| is_from_memory(file));
    from_memory
        .filter_map(|file| Some((file, format!("{KEPT_INPUTS}/{}", file.file_name()?.to_str()?))))
}
