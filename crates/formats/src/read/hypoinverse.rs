//! Hypoinverse archives in the Y2000 layout.

use jiff::Timestamp;

use super::builder::Builder;
use super::catalogue::Codes;
use super::date::seconds_between;
use super::input::{Input, Line};
use super::line::columns;
use super::{Catalogue, Format, Quality, Result};

pub(super) fn is_summary_line(text: &str) -> bool {
    let digits = |first, last| {
        columns(text, first, last)
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b" .".contains(&byte))
    };
    (text.starts_with("19") || text.starts_with("20"))
        && columns(text, 1, 4).len() == 4
        && columns(text, 5, 6).parse().is_ok_and(|month: u8| (1..=12).contains(&month))
        && columns(text, 7, 8).parse().is_ok_and(|day: u8| (1..=31).contains(&day))
        && !columns(text, 1, 12).contains('.')
        && columns(text, 13, 16).len() + columns(text, 32, 36).len() > 0
        && digits(1, 18)
        && digits(20, 26)
        && digits(28, 31)
        && matches!(columns(text, 19, 19), "" | "N" | "S")
        && matches!(columns(text, 27, 27), "" | "E" | "W")
}

pub(super) fn read(input: &mut Input) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::Hypoinverse);
    let mut origin = None;
    while let Some(line) = input.line()? {
        if line.text.starts_with('$') {
            continue;
        }
        if line.columns(1, 4).is_empty() {
            origin = None;
        } else if let Some(origin) = origin.filter(|_| !is_summary_line(line.text)) {
            read_picks(line, origin, &mut builder)?;
        } else {
            origin = Some(read_summary(line, &mut builder)?);
        }
    }
    Ok(builder.catalogue)
}

fn read_summary(line: Line, builder: &mut Builder) -> Result<Timestamp> {
    let time = line.moment_in_columns([(1, 4), (5, 6), (7, 8), (9, 10), (11, 12), (13, 16)], 2)?;
    let lat =
        line.fixed(17, 18, 0, "latitude")? + line.fixed(20, 23, 2, "latitude's minutes")? / 60.0;
    let lon =
        line.fixed(24, 26, 0, "longitude")? + line.fixed(28, 31, 2, "longitude's minutes")? / 60.0;
    let north = line.hemisphere(line.columns(19, 19), ["N", "S"], 1.0)?;
    let east = line.hemisphere(line.columns(27, 27), ["E", "W"], -1.0)?;
    let position = line.on_globe(north * lat, east * lon, line.fixed(32, 36, 2, "depth")?)?;
    let located = lat != 0.0 || lon != 0.0;
    builder.new_event(line.columns(137, 146), located.then_some(position), Some(time));
    Ok(time)
}

fn read_picks(line: Line, origin: Timestamp, builder: &mut Builder) -> Result<()> {
    let codes = Codes {
        station: line.columns(1, 5),
        network: line.columns(6, 7),
        location: line.columns(112, 113),
        channel: line.columns(10, 12),
    };
    for (phase, remark, class, seconds) in [("P", 14, 17, 30), ("S", 47, 50, 42)] {
        if !line.columns(remark, remark + 1).is_empty() {
            let fields = [(18, 21), (22, 23), (24, 25), (26, 27), (28, 29), (seconds, seconds + 4)];
            let time = seconds_between(origin, line.moment_in_columns(fields, 2)?);
            let quality = Quality::of_class(line.fixed(class, class, 0, "weight code")?);
            builder.arrival(codes, line.number, phase, time, quality);
        }
    }
    Ok(())
}
