//! The 24 columns of hypoDD.reloc (Waldhauser 2001). Programs read them without a header.

use std::collections::HashSet;
use std::io::{self, Write};

use jiff::tz::TimeZone;
use jiff::{Timestamp, Unit};

use super::Hypocentre;

/// hypoDD's mark for a value that it does not have.
const UNKNOWN: f64 = -9.0;
/// hypoDD's identifiers have at most nine digits.
const GREATEST_ID: u32 = 999_999_999;

/// Writes a line for each event, in hypoDD's widths. A value that is too long for its column
/// widens it, so blanks always part the columns.
pub fn hypodd_reloc(out: &mut impl Write, events: &[Hypocentre]) -> io::Result<()> {
    let mean = |axis: usize| {
        events.iter().map(|event| event.position[axis]).sum::<f64>() / events.len() as f64
    };
    // Without degrees, X and Y are all that say where an event is.
    let has_degrees = events.iter().all(|event| event.place.is_some());
    let centroid = [0, 1, 2].map(|axis| if has_degrees || axis == 2 { mean(axis) } else { 0.0 });
    let mut out = io::BufWriter::new(out);
    for (event, id) in events.iter().zip(identifiers(events)) {
        let [lat, lon] = event.place.map_or([f64::NAN; 2], |place| [place.lat, place.lon]);
        write!(out, "{id:9} {lat:10.6} {lon:11.6} {:9.3}", event.position[2] / 1e3)?;
        for (at, middle) in event.position.iter().zip(centroid) {
            write!(out, " {:10.1}", at - middle)?;
        }
        let absolute = event.errors.map(|[east, north, down, _]| [east, north, down]);
        for error in event.differences.relative_errors.or(absolute).unwrap_or([UNKNOWN; 3]) {
            write!(out, " {error:8.1}")?;
        }
        // The magnitude, which the run does not know, is 0.
        write!(out, " {}  0.0", date(event.time))?;
        let kinds =
            [event.differences.correlated, event.differences.catalogue.unwrap_or(event.picks)];
        kinds
            .iter()
            .flat_map(|kind| kind.counts)
            .try_for_each(|count| write!(out, " {count:5}"))?;
        kinds.iter().try_for_each(|kind| write!(out, " {:6.3}", kind.rms.unwrap_or(UNKNOWN)))?;
        // All events are solved for together, so they are one cluster in hypoDD's sense.
        writeln!(out, "   1")?;
    }
    out.flush()
}

/// The names, if all are distinct numbers that hypoDD can hold; otherwise 1, 2, 3 and so on.
fn identifiers(events: &[Hypocentre]) -> Vec<u32> {
    let mut seen = HashSet::new();
    let own = events.iter().map(|event| {
        let is_number = event.name.bytes().all(|letter| letter.is_ascii_digit());
        event.name.parse().ok().filter(|&id| is_number && id <= GREATEST_ID && seen.insert(id))
    });
    own.collect::<Option<_>>().unwrap_or_else(|| (1..).take(events.len()).collect())
}

fn date(time: Timestamp) -> String {
    // Rounded first, so that the seconds never read 60.000.
    let at = TimeZone::UTC.to_datetime(time.round(Unit::Millisecond).unwrap_or(time));
    let [month, day, hour, minute, second] =
        [at.month(), at.day(), at.hour(), at.minute(), at.second()];
    format!(
        "{:4} {month:2} {day:2} {hour:2} {minute:2} {second:2}.{:03}",
        at.year(),
        at.millisecond()
    )
}
