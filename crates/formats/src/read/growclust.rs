//! GrowClust's lists of events (Trugman and Shearer 2017), in its four layouts.

use super::builder::Builder;
use super::events::EventList;
use super::input::Input;
use super::line::Line;
use super::text::{filled_lines, finite};
use super::{Event, Format, Options, Result};

/// Where a line has its values, counted in words.
#[derive(Clone, Copy)]
struct Layout {
    id: usize,
    /// The year, which month, day, hour, minute and second follow.
    year: usize,
    /// The latitude, which longitude and depth follow.
    latitude: usize,
    /// The fewest words of a line.
    width: usize,
    /// The columns before the first word, which hold none of these.
    margin: usize,
}

/// In the order of GrowClust's `evlist_fmt` 1, 2, 3 and 0: a phase file's event lines, its own
/// catalogue, Hypoinverse's summary, and the list of the Southern California network.
const LAYOUTS: [Layout; 4] = [
    Layout { id: 13, year: 0, latitude: 6, width: 14, margin: 0 },
    Layout { id: 6, year: 0, latitude: 7, width: 11, margin: 0 },
    Layout { id: 0, year: 1, latitude: 7, width: 13, margin: 0 },
    Layout { id: 0, year: 1, latitude: 10, width: 13, margin: 10 },
];

impl Layout {
    /// The one that the first lines of a file have.
    fn of(head: &str) -> Option<Self> {
        LAYOUTS.into_iter().find(|layout| {
            let mut lines = filled_lines(head).take(5).peekable();
            let first_fits = lines.next().is_some_and(|text| layout.fits(text));
            first_fits && (lines.peek().is_none() || lines.any(|text| layout.fits(text)))
        })
    }

    fn words(self, text: &str) -> Vec<&str> {
        text.get(self.margin..).unwrap_or_default().split_whitespace().collect()
    }

    fn fits(self, text: &str) -> bool {
        let words = self.words(text);
        let is_whole = |index: usize| words[index].parse::<u64>().is_ok();
        // Only the last layout has words between the time and the place: the kinds of event and magnitude.
        let is_numeric =
            self.margin > 0 || words.iter().take(self.width).all(|word| finite(word).is_some());
        words.len() >= self.width
            && is_numeric
            && is_whole(self.id)
            && (self.year..self.year + 5).all(is_whole)
            && matches!(words[self.year].len(), 2 | 4)
            && words[self.latitude..][..2].iter().all(|word| word.contains('.'))
            && self.origin(Line { text, number: 0, path: "".as_ref() }, &words, true).is_ok()
    }

    fn origin(self, line: Line, words: &[&str], dated: bool) -> Result<Event> {
        let position = line.hypocentre([0, 1, 2].map(|part| words[self.latitude + part]))?;
        let time = dated.then(|| line.moment_of_words(&words[self.year..])).transpose()?;
        Ok(Event { position, time, ..Event::default() })
    }
}

pub(super) fn is_event_list(head: &str) -> bool {
    Layout::of(head).is_some()
}

pub(super) fn read_events(input: &mut Input, options: &Options) -> Result<EventList> {
    let layout = Layout::of(input.head()).ok_or_else(|| input.fault("holds no event"))?;
    let mut list = EventList::new(Builder::new(Format::GrowClustEvents).catalogue);
    while let Some(line) = input.line()? {
        match &layout.words(line.text)[..] {
            _ if line.is_blank() || line.text.trim_start().starts_with('#') => {}
            words if words.len() >= layout.width => {
                list.add(words[layout.id], line, layout.origin(line, words, options.dates))?;
            }
            _ => return Err(line.fault(format!("an event needs {} values", layout.width))),
        }
    }
    Ok(list)
}
