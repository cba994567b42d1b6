//! Hypoinverse archives in the Y2000 layout.

use jiff::Timestamp;
use model::Note;

use super::builder::Builder;
use super::catalogue::{Codes, WEIGHTED_OUT};
use super::date::seconds_between;
use super::input::Input;
use super::line::{Angle, Line};
use super::missing::is_void;
use super::text::columns;
use super::{Catalogue, Format, Options, Quality, Result};

const EPICENTRE: [Angle; 2] =
    [Angle::new((17, 18), (20, 23), 19), Angle::new((24, 26), (28, 31), 27)];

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

/// The archive as far as it has been read.
struct Archive<'a> {
    builder: Builder,
    options: &'a Options,
    /// Events whose depths were moved to sea level, and those that name no datum.
    moved: usize,
    no_datum: usize,
    weighted_out: usize,
    /// Times that have no remark, and so are no picks.
    unmarked: usize,
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let builder = Builder::new(Format::Hypoinverse);
    let mut archive =
        Archive { builder, options, moved: 0, no_datum: 0, weighted_out: 0, unmarked: 0 };
    let (mut origin, mut is_named) = (None, false);
    while let Some(line) = input.line()? {
        if line.text.starts_with('$') {
            continue;
        }
        if line.columns(1, 4).is_empty() {
            // The line that ends an event may be the only one with its id.
            let id = line.columns(63, 72);
            if let (Some(_), Some(event)) =
                (origin.take(), archive.builder.catalogue.events.last_mut())
                && !is_named
                && id.parse::<u64>().is_ok_and(|id| id > 0)
            {
                event.name = id.into();
            }
        } else if let Some(origin) = origin.filter(|_| !is_summary_line(line.text)) {
            archive.read_picks(line, origin)?;
        } else {
            origin = Some(archive.read_summary(line)?);
            is_named = !line.columns(137, 146).is_empty();
        }
    }
    let mut catalogue = archive.builder.catalogue;
    for (count, text) in [
        (
            archive.moved,
            "events have their depths below the top of Hypoinverse's model, and were moved to depths below sea level.",
        ),
        (
            archive.no_datum,
            "events name no datum of depth. Sea level is assumed, though Hypoinverse may have counted from the height of the nearest stations.",
        ),
        (archive.weighted_out, WEIGHTED_OUT),
        (
            archive.unmarked,
            "times have a blank remark, so they are no picks to Hypoinverse, and are not read.",
        ),
    ] {
        catalogue.tell(count, Note::info, text);
    }
    Ok(catalogue)
}

impl Archive<'_> {
    fn read_summary(&mut self, line: Line) -> Result<Timestamp> {
        let time =
            line.moment_in_columns([(1, 4), (5, 6), (7, 8), (9, 10), (11, 12), (13, 16)], 2)?;
        let [lat, lon] = line.epicentre(&EPICENTRE)?;
        let located = (lat != 0.0 || lon != 0.0) && !is_void(line.columns(32, 36));
        let position = located.then(|| line.on_globe(lat, lon, self.depth(line)?));
        self.builder.new_event(line.columns(137, 146), position.transpose()?, Some(time));
        Ok(time)
    }

    /// Since version 1.40, column 169 says whether depth counts from the model's top or the geoid.
    fn depth(&mut self, line: Line) -> Result<f64> {
        let (depth, datum) = (line.fixed(32, 36, 2, "depth")?, line.columns(169, 169));
        if datum != "M" {
            self.no_datum += usize::from(datum != "G");
            return Ok(depth);
        }
        self.moved += 1;
        match line.columns(175, 179) {
            "" => Ok(depth - line.fixed(171, 174, 3, "datum of depth")?),
            _ => line.fixed(175, 179, 2, "depth below sea level"),
        }
    }

    fn read_picks(&mut self, line: Line, origin: Timestamp) -> Result<()> {
        let codes = Codes {
            station: line.columns(1, 5),
            network: line.columns(6, 7),
            location: line.columns(112, 113),
            channel: line.columns(10, 12),
        };
        for (phase, remark, class, seconds, used) in [("P", 14, 17, 30, 39), ("S", 47, 50, 42, 64)]
        {
            if line.columns(remark, remark + 1).is_empty() {
                let has_time =
                    line.columns(seconds, seconds + 4).contains(|digit| matches!(digit, '1'..='9'));
                self.unmarked += usize::from(has_time && line.columns(class, class) < "4");
                continue;
            }
            let reading = || {
                let quality = Quality::of_class(line.fixed(class, class, 0, "weight code")?);
                let text = line.columns(seconds, seconds + 4);
                if is_void(text) || (text.is_empty() && phase == "S") {
                    return Ok((f64::NAN, quality));
                }
                Ok((seconds_between(origin, arrival(line, seconds)?), quality))
            };
            let (time, quality) = self.options.if_needed(phase, reading())?;
            let is_out = line.columns(used, used + 2) == "0" && quality != Quality::Weight(0.0);
            self.weighted_out += usize::from(
                is_out && self.options.phase.is_none_or(|needed| needed.name() == phase),
            );
            self.builder.arrival(codes, line.number, phase, (time, quality));
        }
        Ok(())
    }
}

/// Hypoinverse reads picks with Fortran's BZ, so blanks after a digit are zeros: ` 44  ` is 44.00 s.
fn arrival(line: Line, seconds: usize) -> Result<Timestamp> {
    let fields = [(18, 4), (22, 2), (24, 2), (26, 2), (28, 2), (seconds, 5)];
    line.moment_of(|index, what| {
        let (first, width) = fields[index];
        let letters = line.text.chars().chain(std::iter::repeat(' ')).skip(first - 1).take(width);
        let digits = letters.skip_while(|letter| *letter == ' ');
        let text =
            &String::from_iter(digits.map(|letter| if letter == ' ' { '0' } else { letter }));
        Line { text, ..line }.fixed(1, width, if index == 5 { 2 } else { 0 }, what)
    })
}
