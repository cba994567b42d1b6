//! PyRefra's shots.geo and receivers.geo. Like its picks.dat, they are tables without a header.

use std::path::Path;

use super::Content;

/// The columns of both files. PyRefra's heights point up.
pub(super) const COLUMNS: [&str; 4] = ["id", "x_m", "y_m", "elevation_m"];
/// The columns of picks.dat.
pub(super) const PICK_COLUMNS: [&str; 5] = ["event", "station", "time_s", "earliest_s", "latest_s"];

/// What a .geo file may hold; nothing for any other. Only its name tells it from a list in degrees.
pub fn contents_of_geo(path: &Path) -> &'static [Content] {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").strip_suffix(".geo") {
        None => &[],
        Some(stem) if stem.contains("shot") => &[Content::Events],
        Some(stem) if stem.contains("rec") => &[Content::Stations],
        Some(_) => &[Content::Events, Content::Stations],
    }
}
