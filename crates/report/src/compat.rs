//! Released functions that lithoray no longer needs.

use std::path::Path;

use anyhow::Result;

use crate::figures::SWEEP;
use crate::files::{remove, remove_figures};
use crate::{FileKind, Run, names_of, system_in, system_mark};

/// Deletes the tables, exports, page and figures that a run with other settings left in `folder`.
/// The sweep and the linear system stay if they are those of `run` too, and so do the user's files.
#[deprecated = "`lithoray::Runner` keeps a run's folder, by its manifest"]
pub fn remove_outdated(folder: &Path, run: Option<&Run>) -> Result<()> {
    let keeps_sweep = run.is_some_and(|run| run.sweep.is_some());
    let keeps_system = run.is_some_and(|run| system_in(folder) == Some(system_mark(run)));
    let outdated = [FileKind::Table, FileKind::Page, FileKind::Export]
        .into_iter()
        .chain((!keeps_system).then_some(FileKind::System))
        .chain((!keeps_sweep).then_some(FileKind::Sweep));
    outdated.flat_map(names_of).try_for_each(|name| remove(folder, name))?;
    remove_figures(&folder.join("figures"), |name| name == SWEEP && keeps_sweep)
}
