//! A user's faults, wells and labels, read from GeoJSON or from a table.

mod feature;
mod geojson;
mod table;

use std::path::Path;

use feature::MAX_VERTICES;
pub use feature::{Feature, Target};
use model::InputError;

const MAX_BYTES: u64 = 64 << 20;

/// The features of a file, and whether they are in degrees.
pub fn read(path: &Path, target: Target) -> Result<(Vec<Feature>, bool), InputError> {
    let too_large = |cause: String| {
        Err(InputError::in_file(
            path,
            format!("{cause}: cut it to the survey's area, or simplify it"),
        ))
    };
    if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
        return too_large(format!("is larger than the {} MB of an overlay", MAX_BYTES >> 20));
    }
    let (features, in_degrees) = match formats::read_json(path, MAX_BYTES)? {
        Some(text) => (geojson::read(path, &text, target)?, target.has_degrees),
        None => table::read(path, target)?,
    };
    match features.iter().map(|feature| feature.vertices.len()).sum() {
        0 => Err(InputError::in_file(path, "holds no point and no line")),
        1..=MAX_VERTICES => Ok((features, in_degrees)),
        _ => too_large(format!("has more than the {MAX_VERTICES} vertices of an overlay")),
    }
}
