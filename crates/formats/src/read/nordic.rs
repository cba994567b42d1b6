//! SEISAN's Nordic format, old and new.

use jiff::Timestamp;
use model::Point;

use super::builder::Builder;
use super::catalogue::Codes;
use super::date::{DAY, within_a_day};
use super::input::{Input, Line};
use super::line::columns;
use super::{Catalogue, Format, Quality, Result};

pub(super) fn is_header(text: &str) -> bool {
    let within = |first, last, range: std::ops::RangeInclusive<u16>| {
        columns(text, first, last).parse().is_ok_and(|number| range.contains(&number))
    };
    within(2, 5, 1000..=2999)
        && within(7, 8, 1..=12)
        && within(9, 10, 1..=31)
        && (columns(text, 80, usize::MAX) == "1"
            || matches!(columns(text, 22, 22), "L" | "R" | "D"))
}

/// The event whose lines are being read.
struct Open {
    origin: Timestamp,
    refined: bool,
    /// Whether its picks have the new layout, once its column titles have said so.
    new_layout: Option<bool>,
    /// The place of its first pick in the catalogue.
    first_pick: usize,
}

pub(super) fn read(input: &mut Input) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::Nordic);
    let mut open: Option<Open> = None;
    while let Some(line) = input.line()? {
        if line.is_blank() {
            open = None;
            continue;
        }
        let (kind, picks) = (line.columns(80, 80), builder.catalogue.picks.len());
        // Files that are joined may lack the blank line: a header after picks begins an event too.
        let continued = |event: &&mut Open| picks == event.first_pick || kind != "1";
        let Some(event) = open.as_mut().filter(continued) else {
            if !is_header(line.text) {
                return Err(line.fault("an event should begin here, with a line of type 1"));
            }
            let (origin, position) = hypocentre(line, [(17, 20), (24, 30), (31, 38), (39, 43)])?;
            builder.new_event("", position, Some(origin));
            open = Some(Open { origin, refined: false, new_layout: None, first_pick: picks });
            continue;
        };
        let last = builder.catalogue.events.len() - 1;
        match kind {
            _ if line.text.starts_with(" STAT ") && line.text.contains("IPHAS") => {
                event.new_layout = Some(line.columns(7, 9) == "COM");
            }
            "H" if !event.refined => {
                let (origin, position) =
                    hypocentre(line, [(17, 23), (24, 32), (34, 43), (45, 52)])?;
                let shift = origin.duration_since(event.origin).as_secs_f64();
                builder.catalogue.picks[event.first_pick..]
                    .iter_mut()
                    .for_each(|pick| pick.time -= shift);
                (event.origin, event.refined) = (origin, true);
                let stored = &mut builder.catalogue.events[last];
                (stored.time, stored.position) = (Some(origin), position.or(stored.position));
            }
            "I" if line.columns(58, 60) == "ID:" && !line.columns(61, 74).is_empty() => {
                builder.catalogue.events[last].name = line.columns(61, 74).into();
            }
            "" | "4" => read_pick(line, event, &mut builder)?,
            _ => {}
        }
    }
    Ok(builder.catalogue)
}

/// From the columns of the seconds, the latitude, the longitude and the depth.
fn hypocentre(
    line: Line,
    [seconds, lat, lon, depth]: [(usize, usize); 4],
) -> Result<(Timestamp, Option<Point>)> {
    let time = line.moment_in_columns([(2, 5), (7, 8), (9, 10), (12, 13), (14, 15), seconds], 0)?;
    let [lat, lon, depth] = [lat, lon, depth].map(|(first, last)| line.columns(first, last));
    if [lat, lon, depth].contains(&"") {
        return Ok((time, None));
    }
    let (lat, lon) = (line.number(lat, "latitude")?, line.number(lon, "longitude")?);
    Ok((time, Some(line.on_globe(lat, lon, line.number(depth, "depth")?)?)))
}

fn read_pick(line: Line, event: &Open, builder: &mut Builder) -> Result<()> {
    let is_digit =
        |column| line.columns(column, column).starts_with(|letter: char| letter.is_ascii_digit());
    let mut codes = Codes::station(line.columns(2, 6));
    let looks_new =
        || is_digit(30) && line.columns(31, 31).is_empty() && line.columns(34, 35).contains('.');
    let (phase, class, hour, seconds) = if event.new_layout.unwrap_or_else(looks_new) {
        (codes.channel, codes.network) = (line.columns(7, 9), line.columns(11, 12));
        codes.location = line.columns(13, 14);
        (line.columns(17, 24), 25, 27, (31, 37))
    } else {
        let seconds = (23, if is_digit(29) { 29 } else { 28 });
        let long_name = !(is_digit(15) || line.columns(15, 15).is_empty());
        if long_name {
            (line.columns(11, 18), 9, 19, seconds)
        } else {
            (line.columns(11, 14), 15, 19, seconds)
        }
    };
    // Amplitudes, azimuths and codas look like picks, but are no arrivals of any phase.
    if !phase.starts_with(['P', 'S', 'p', 's']) {
        return Ok(());
    }
    let clock = line.fixed(hour, hour + 1, 0, "hour")? * 3600.0
        + line.fixed(hour + 2, hour + 3, 0, "minute")? * 60.0
        + line.fixed(seconds.0, seconds.1, 0, "second")?;
    let origin = event.origin.as_second().rem_euclid(DAY as i64) as f64
        + f64::from(event.origin.subsec_nanosecond()) / 1e9;
    let time = if line.columns(hour, seconds.1).is_empty() {
        f64::NAN
    } else {
        within_a_day(clock - origin)
    };
    let class = if is_digit(class) { line.fixed(class, class, 0, "weight")? } else { 0.0 };
    builder.arrival(codes, line.number, phase, time, Quality::of_class(class));
    Ok(())
}
