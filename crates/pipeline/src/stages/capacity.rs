//! Says how large a problem is before the work begins, and refuses one that cannot fit.

use artifact::{Geometry, available_memory, bytes_in_words};
use model::{Axis, Grid, InputError};

use super::session::Session;
use crate::settings::Settings;
use crate::{Goal, Stage};

/// The bytes for each unknown of one linear solve with its tables.
const PER_UNKNOWN_OF_SOLVE: f64 = 300.0;
/// The bytes for each unknown of a run with passes, an appraisal or a report.
const PER_UNKNOWN: f64 = 650.0;
const PER_PICK: f64 = 200.0;
const PER_ENTRY: f64 = 8.0;
/// A problem that takes less is not announced.
const LARGE: f64 = 100e6;
/// A grid with more cells than this for each pick was hardly meant.
const CELLS_PER_PICK: usize = 200;

/// Judges the problem of `geometry` on `grid`.
pub(super) fn admit(
    session: &Session,
    settings: &Settings,
    geometry: &Geometry,
    grid: &Grid,
) -> Result<(), InputError> {
    let ([nx, ny, nz], cells, picks) = (grid.shape(), grid.cells(), geometry.pairs.len());
    let unknowns = (cells * geometry.phases().len()) as f64;
    let ends_early = matches!(session.goal, Goal::Only(stage) if stage <= Stage::Invert);
    let is_one_solve = ends_early && !settings.has_passes();
    let per_unknown = if is_one_solve { PER_UNKNOWN_OF_SOLVE } else { PER_UNKNOWN };
    let least = per_unknown * unknowns + PER_PICK * picks as f64;
    let is_held = session.context.store.memory_limit().is_none()
        && settings.raytrace.store_matrix != Some(false)
        && !settings.invert.holds_velocities();
    let matrix =
        if is_held { PER_ENTRY * matrix_build::expected_entries(geometry, grid) } else { 0.0 };
    let usual = least + matrix / session.context.ranks.size() as f64;
    let finest = Axis::ALL.into_iter().rev().max_by_key(|&axis| grid.shape()[axis as usize]);
    let key = format!("grid.{}", finest.unwrap_or(Axis::X).name());
    let size = format!("{nx} x {ny} x {nz} = {cells} cells for {picks} picks");
    let available = available_memory().map_or(f64::INFINITY, |bytes| bytes as f64);
    let [about, at_most] = [usual, available].map(bytes_in_words);
    if usual > available {
        let remedy = if least < available { ", or stream the matrix with --memory" } else { "" };
        let cause = format!(
            "gives {size}, which need about {about}, and this run may take {at_most}: choose a \
             larger step{remedy}"
        );
        return Err(InputError::setting(key, cause));
    } else if usual < LARGE {
        return Ok(());
    }
    let progress = session.context.progress;
    progress.announce(&format!("The grid has {size}. The run needs about {about}."));
    if cells > CELLS_PER_PICK * picks {
        progress.notice(&format!(
            "Cells outnumber the picks {} to 1, which is slow and resolves no more. Is the \
                 step of {key} as you meant it?",
            cells / picks.max(1)
        ));
    }
    Ok(())
}
