//! tomoDD's absolute times, of P and S or of S-P, and the event file that it shares with hypoDD.

use super::builder::Builder;
use super::events::{EventList, EventSource};
use super::input::Input;
use super::line::Line;
use super::missing::is_void;
use super::phase::Label;
use super::text::{filled_lines, finite};
use super::{Catalogue, Event, Format, Options, Result, SourceKind, date, hypodd};

/// The count of numbers after the first `#`, and whether the row of times that follows has a phase.
pub(super) fn shape(head: &str) -> Option<(usize, bool)> {
    let mut lines = filled_lines(head);
    let words = Vec::from_iter(lines.next()?.trim_start().strip_prefix('#')?.split_whitespace());
    let row =
        Vec::from_iter(lines.find(|line| !line.trim_start().starts_with('#'))?.split_whitespace());
    let numbers =
        row[1..].iter().take_while(|word| finite(word).is_some() || is_void(word)).count();
    let has_phase = row
        .get(1 + numbers)
        .is_some_and(|word| word.starts_with(['P', 'S', 'p', 's']) || Label::parse(word).is_some());
    let is_sound = words.first()?.parse::<u64>().is_ok()
        && words.iter().all(|word| finite(word).is_some())
        && if has_phase {
            (2..=3).contains(&numbers)
        } else {
            numbers == 2 && row.len() == 3 && finite(row[0]).is_none()
        };
    is_sound.then_some((words.len(), has_phase))
}

pub(super) fn read_picks(
    input: &mut Input,
    format: Format,
    options: &Options,
    events: Option<EventSource>,
) -> Result<Catalogue> {
    let needed = || {
        input.fault("holds tomoDD's absolute times, whose hypocentres stand apart: give its event file as data.events")
    };
    let list = events.ok_or_else(needed)?(options.dates)?;
    let mut builder = Builder::new(format);
    while let Some(line) = input.line()? {
        let header = line.text.trim_start().strip_prefix('#');
        match header.map(|rest| Vec::from_iter(rest.split_whitespace())).as_deref() {
            Some([id]) => {
                let event = list.find(id)?.cloned().unwrap_or_default();
                builder.new_event(id, event.position, event.time);
                builder.mark_last(event.kind);
            }
            Some(_) => return Err(line.fault("an event should have its id alone after the #")),
            None if line.is_blank() => {}
            None => hypodd::read_pick(line, options, &mut builder)?,
        }
    }
    let Catalogue { geographic, units, notes, .. } = list.catalogue;
    // The times are in seconds, whatever a table of events has for its lengths.
    let units = model::Units { length: units.length, ..builder.catalogue.units };
    Ok(Catalogue { geographic, units, notes, ..builder.catalogue })
}

/// Date, time, latitude, longitude, depth, magnitude, two errors, RMS, id, and in tomoDD a type.
pub(super) fn is_event_line(text: &str) -> bool {
    let words = Vec::from_iter(text.split_whitespace());
    (10..=11).contains(&words.len())
        && matches!(words[0].len(), 6 | 8)
        && [0, 1, 9].iter().all(|index| words[*index].parse::<u64>().is_ok())
        && words[2..4].iter().all(|word| word.contains('.'))
        && origin(Line { text, number: 0, path: "".as_ref() }, &words, true).is_ok()
}

pub(super) fn read_events(input: &mut Input, options: &Options) -> Result<EventList> {
    let mut list = EventList::new(Builder::new(Format::HypoDdEvents).catalogue);
    while let Some(line) = input.line()? {
        match &line.words()[..] {
            [] => {}
            words if words.len() >= 10 => {
                list.add(words[9], line, origin(line, words, options.dates))?
            }
            _ => return Err(line.fault("an event needs 10 values, of which the last is its id")),
        }
    }
    Ok(list)
}

fn origin(line: Line, words: &[&str], dated: bool) -> Result<Event> {
    let time = || {
        // The time is one number, HHMMSSss, without its leading zeros.
        let [year, month, day] = date::digit_pairs(line.number(words[0], "date")?);
        let clock = line.number(words[1], "time")?;
        let [hour, minute, _] = date::digit_pairs((clock / 100.0).floor());
        line.moment([date::full_year(year), month, day, hour, minute, clock % 1e4 / 100.0])
    };
    let kind = match words.get(10) {
        Some(&"1") => SourceKind::Shot,
        Some(&"2") => SourceKind::Blast,
        _ => SourceKind::Earthquake,
    };
    let position = line.hypocentre([words[2], words[3], words[4]])?;
    Ok(Event { position, time: dated.then(time).transpose()?, kind, ..Event::default() })
}
