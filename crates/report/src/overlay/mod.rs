//! A user's faults, wells and labels, read from GeoJSON or from a table.

mod geojson;
mod table;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::Path;

use model::InputError;

/// Every panel holds its own copy of an overlay, so a larger one would swell the page.
const MOST_VERTICES: usize = 200_000;
const MOST_BYTES: u64 = 64 << 20;

/// A point or a line, with a name that may be empty.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Feature {
    pub(crate) name: String,
    /// x and y, or longitude and latitude; then the depth in the survey's unit, or NaN if none is given.
    pub(crate) vertices: Vec<[f64; 3]>,
}

/// What a file is read for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    /// Whether the survey is tied to the globe.
    pub(crate) has_degrees: bool,
    /// Whether its grid has a y axis.
    pub(crate) has_y: bool,
    /// The metres in its unit of length.
    pub(crate) metres: f64,
}

/// The features of a file, and whether they are in degrees.
pub(crate) fn read(path: &Path, target: Target) -> Result<(Vec<Feature>, bool), InputError> {
    let mut bytes = Vec::new();
    let read = formats::open_file(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes);
    read.map_err(|error| InputError::in_file(path, format!("cannot be read: {error}")))?;
    let too_large = |cause: String| {
        Err(InputError::in_file(
            path,
            format!("{cause}: cut it to the survey's area, or simplify it"),
        ))
    };
    if bytes.len() as u64 > MOST_BYTES {
        return too_large(format!("is larger than the {} MB of an overlay", MOST_BYTES >> 20));
    }
    let text = std::str::from_utf8(&bytes).map_err(|error| {
        let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
        InputError::at_line(
            path,
            line,
            "is not UTF-8 text: save the overlay as GeoJSON or CSV, in UTF-8",
        )
    })?;
    let text = text.trim_start_matches('\u{feff}');
    let (features, in_degrees) = match text.trim_start().starts_with('{') {
        true => (geojson::read(path, text, target)?, target.has_degrees),
        false => table::read(path, text, target)?,
    };
    match features.iter().map(|feature| feature.vertices.len()).sum() {
        0 => Err(InputError::in_file(path, "holds no point and no line")),
        1..=MOST_VERTICES => Ok((features, in_degrees)),
        count => {
            too_large(format!("has {count} vertices, and an overlay may have {MOST_VERTICES}"))
        }
    }
}

/// Refuses a pair that cannot be a longitude and a latitude.
fn require_degrees([lon, lat]: [f64; 2]) -> Result<(), String> {
    match lon.abs() <= 360.0 && lat.abs() <= 90.0 {
        true => Ok(()),
        false => Err(format!("({lon}, {lat}) is not a longitude and a latitude in degrees")),
    }
}
