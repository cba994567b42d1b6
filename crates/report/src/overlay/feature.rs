//! What an overlay is read into, and the survey that it is read for.

/// Every panel holds its own copy of an overlay, so a larger one would swell the page.
pub(super) const MAX_VERTICES: usize = 200_000;

/// A point or a line, with a name that may be empty.
#[derive(Debug, Clone, PartialEq)]
pub struct Feature {
    /// The label that is written beside it.
    pub name: String,
    /// x and y, or longitude and latitude; then the depth in the survey's unit, or NaN if none is given.
    pub vertices: Vec<[f64; 3]>,
}

/// What a file is read for.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    /// Whether the survey is tied to the globe.
    pub has_degrees: bool,
    /// Whether its grid has a y axis.
    pub has_y: bool,
    /// The metres in its unit of length.
    pub metres: f64,
}

/// Refuses a pair that cannot be a longitude and a latitude.
pub(super) fn require_degrees([lon, lat]: [f64; 2]) -> Result<(), String> {
    match lon.abs() <= 360.0 && lat.abs() <= 90.0 {
        true => Ok(()),
        false => Err(format!("({lon}, {lat}) is not a longitude and a latitude in degrees")),
    }
}
