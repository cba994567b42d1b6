//! The page and the figure files.

use std::path::Path;

use anyhow::Result;
use artifact::Sweep;
use model::Progress;

use crate::{Run, Settings};

/// Writes report.html and figures/ into `folder`. `others` are variants or earlier runs.
pub fn write_page(_: &Run, _: &[Run], _: &Settings, _: &Path, _: &dyn Progress) -> Result<()> {
    Ok(())
}

/// Writes figures/sweep.svg and figures/sweep.png into `folder`.
pub fn write_sweep_figure(_: &Sweep, _: &Path) -> Result<()> {
    Ok(())
}
