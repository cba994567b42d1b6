//! What a run leaves: its folder, its summary, and a few lines for the person who waits.

mod closing;
mod folder;
mod summary;

pub(crate) use closing::{announce, announce_stage, announce_variant, warn};
pub(crate) use folder::{Folder, MODEL_FILE, SETTINGS_FILE, VARIANTS};
pub(crate) use summary::Summary;
