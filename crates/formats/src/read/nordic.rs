//! SEISAN's Nordic format, old and new.

use jiff::Timestamp;
use model::{Note, Point};

use super::builder::Builder;
use super::catalogue::{Codes, WEIGHTED_OUT};
use super::date::{DAY, within};
use super::input::Input;
use super::line::Line;
use super::missing::is_void;
use super::phase::Label;
use super::text::columns;
use super::{Catalogue, Format, Options, Pick, Quality, Result, SourceKind};

pub(super) fn is_header(text: &str) -> bool {
    let within = |first, last, range: std::ops::RangeInclusive<u16>| {
        columns(text, first, last).parse().is_ok_and(|number| range.contains(&number))
    };
    let is_typed = columns(text, 80, usize::MAX) == "1";
    let has_distance = matches!(columns(text, 22, 22), "L" | "R" | "D");
    let short_year = within(2, 5, 0..=99) && is_typed && has_distance;
    (within(2, 5, 1000..=2999) || short_year)
        && within(7, 8, 1..=12)
        && within(9, 10, 1..=31)
        && (is_typed || has_distance)
}

pub(super) fn is_comment(text: &str) -> bool {
    text.starts_with('#') || columns(text, 80, usize::MAX) == "3"
}

/// The event whose lines are being read.
struct Open {
    origin: Timestamp,
    /// The program and the agency of its prime hypocentre.
    author: [String; 2],
    refined: bool,
    /// Whether its picks have the new layout, once its column titles have said so.
    new_layout: Option<bool>,
    /// The place of its first pick in the catalogue.
    first_pick: usize,
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::Nordic);
    let mut open: Option<Open> = None;
    let (mut weighted_out, mut pointless) = (0, 0);
    while let Some(line) = input.line()? {
        if line.is_blank() {
            open = None;
            continue;
        } else if is_comment(line.text) {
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
            if line.columns(23, 23) == "E" {
                builder.mark_last(SourceKind::Blast);
            }
            let lacks_point = |(first, last)| {
                line.columns(first, last).parse::<i32>().is_ok_and(|number| number != 0)
            };
            pointless +=
                usize::from([(17, 20), (24, 30), (31, 38), (39, 43)].into_iter().any(lacks_point));
            let author = [line.columns(6, 6), line.columns(46, 48)].map(String::from);
            open =
                Some(Open { origin, author, refined: false, new_layout: None, first_pick: picks });
            continue;
        };
        let last = builder.catalogue.events.len() - 1;
        match kind {
            _ if line.text.starts_with(" STAT ") && line.text.contains("IPHAS") => {
                event.new_layout = Some(line.columns(7, 9) == "COM");
            }
            "H" if !event.refined && event.may_own(line) => {
                let (origin, position) =
                    hypocentre(line, [(17, 23), (24, 32), (34, 43), (45, 52)])?;
                let shift = origin.duration_since(event.origin).as_secs_f64();
                let prime = builder.catalogue.events[last].position;
                if line.columns(61, 63) != event.author[1] && !agree(shift, prime, position) {
                    continue;
                }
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
            "" | "4" => {
                read_pick(line, event, options, &mut builder)?;
                let is_used = |pick: &Pick| {
                    !pick.route.is_later_phase() && pick.quality != Quality::Weight(0.0)
                };
                let is_out = line.columns(69, 70).parse() == Ok(0);
                weighted_out +=
                    usize::from(is_out && builder.catalogue.picks[picks..].iter().any(is_used));
            }
            _ => {}
        }
    }
    builder.catalogue.tell(weighted_out, Note::info, WEIGHTED_OUT);
    builder.catalogue.tell(pointless, Note::warning, "hypocentres have a second, an angle or a depth without a decimal point. It was read as a whole number, though Fortran would take its last digits as decimals.");
    Ok(builder.catalogue)
}

impl Open {
    /// SEISAN gives a line of type H to the hypocentre of the same program and agency. One that
    /// names no agency goes by its values.
    fn may_own(&self, line: Line) -> bool {
        let [program, agency] = &self.author;
        line.columns(6, 6) == program && [agency, ""].contains(&line.columns(61, 63))
    }
}

/// Whether two hypocentres, `shift` seconds apart, are one but for the rounding of type 1.
fn agree(shift: f64, rounded: Option<Point>, exact: Option<Point>) -> bool {
    let near = |(a, b): (Point, Point)| {
        (0..3).all(|axis| (a[axis] - b[axis]).abs() < [1e-3, 1e-3, 0.1][axis])
    };
    shift.abs() < 0.1 && rounded.zip(exact).is_some_and(near)
}

/// From the columns of the seconds, the latitude, the longitude and the depth.
fn hypocentre(
    line: Line,
    [seconds, lat, lon, depth]: [(usize, usize); 4],
) -> Result<(Timestamp, Option<Point>)> {
    let time = line.moment_in_columns([(2, 5), (7, 8), (9, 10), (12, 13), (14, 15), seconds], 0)?;
    let fields = [lat, lon, depth].map(|(first, last)| line.columns(first, last));
    Ok((time, if fields.contains(&"") { None } else { line.hypocentre(fields)? }))
}

fn read_pick(line: Line, event: &Open, options: &Options, builder: &mut Builder) -> Result<()> {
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
        // A weight in column 9 counts, however short the name.
        if is_digit(9) {
            (line.columns(11, 18).split(' ').next().unwrap_or_default(), 9, 19, seconds)
        } else if long_name {
            (line.columns(11, 18), 9, 19, seconds)
        } else {
            (line.columns(11, 14), 15, 19, seconds)
        }
    };
    // Amplitudes, azimuths and codas look like picks, but are no arrivals of any phase.
    if !phase.starts_with(['P', 'S', 'p', 's']) && Label::parse(phase).is_none() {
        return Ok(());
    }
    let origin = event.origin.as_second().rem_euclid(DAY as i64) as f64
        + f64::from(event.origin.subsec_nanosecond()) / 1e9;
    let reading = || {
        let class = if is_digit(class) { line.fixed(class, class, 0, "weight")? } else { 0.0 };
        if line.columns(hour, seconds.1).is_empty() || is_void(line.columns(seconds.0, seconds.1)) {
            return Ok((f64::NAN, Quality::of_class(class)));
        }
        let clock = line.fixed(hour, hour + 1, 0, "hour")? * 3600.0
            + line.fixed(hour + 2, hour + 3, 0, "minute")? * 60.0
            + line.fixed(seconds.0, seconds.1, 0, "second")?;
        Ok((within(DAY, clock - origin), Quality::of_class(class)))
    };
    builder.arrival(codes, line.number, phase, options.if_needed(phase, reading())?);
    Ok(())
}
