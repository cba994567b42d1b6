//! A relocated event, as the writers of catalogues take it.

use jiff::Timestamp;
use model::LatLon;

/// Lengths are in metres and times in seconds. Errors are standard errors.
#[derive(Debug, Clone, Default)]
pub struct Hypocentre<'a> {
    /// Any text, which need not be unique.
    pub name: &'a str,
    /// None unless the survey is tied to the globe.
    pub place: Option<LatLon>,
    /// East, north and depth on the survey's map.
    pub position: [f64; 3],
    /// The origin time. If the catalogue has no dates, its shift from the start of 1970.
    pub time: Timestamp,
    /// Whether `time` is a true date.
    pub is_dated: bool,
    /// Whether the fit would have put it in the air.
    pub is_held_at_ground: bool,
    /// The absolute errors of east, north, depth and origin time.
    pub errors: Option<[f64; 4]>,
    /// The metres in a degree of longitude and of latitude there.
    pub degree: [f64; 2],
    /// Its fitted picks.
    pub picks: Tally,
    /// The stations that have them.
    pub stations: usize,
    /// What differential times add.
    pub differences: Differences,
}

/// The data of one kind that locate an event.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    /// The numbers of P and of S readings.
    pub counts: [usize; 2],
    /// Their RMS residual; none without data.
    pub rms: Option<f64>,
}

/// An event's differential times. The default is that of a run without any.
#[derive(Debug, Clone, Copy, Default)]
pub struct Differences {
    /// From cross-correlation.
    pub correlated: Tally,
    /// From catalogue picks. Without them, hypoDD's columns count the picks.
    pub catalogue: Option<Tally>,
    /// East, north and depth, relative to its neighbours. Without them, hypoDD's columns hold the
    /// absolute errors.
    pub relative_errors: Option<[f64; 3]>,
}
