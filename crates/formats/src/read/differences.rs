//! Differential times: hypoDD's dt.cc and dt.ct, the layouts that GrowClust and tomoDD derive from
//! them, and tables.

use std::collections::HashMap;
use std::path::Path;

use model::{Note, Phase};

use super::input::Input;
use super::line::Line;
use super::missing::is_void;
use super::open::open;
use super::phase::first_arrival;
use super::text::{filled_lines, finite, quote};
use super::{Difference, Options, Quality, Result, hypodd, table};

/// How a file that is no table is laid out.
#[derive(Clone, Copy)]
struct Layout {
    /// Whether each row begins with its two events, as in tomoDD's second format, and no `#` line has them.
    has_events_in_rows: bool,
    /// Whether its rows have no phase, which in tomoDD makes them differences of S-P.
    is_s_minus_p: bool,
}

/// Whether a file holds differential times, by its first lines.
pub fn holds_differences(path: &Path) -> bool {
    let input = open(path, &Options::default(), None);
    input.is_ok_and(|input| {
        Layout::of(input.head(), false).is_some() || table::has_differences(&input)
    })
}

/// Calls `visit` for each differential time of a file, in order. One of S-P becomes one of S.
pub fn read_differences(
    path: &Path,
    options: &Options,
    visit: &mut dyn FnMut(Difference),
) -> Result<Vec<Note>> {
    let input = &mut open(path, options, None)?;
    if is_s_minus_p(input) {
        read_s_minus_p(input, options, visit)
    } else {
        read(input, options, visit)
    }
}

fn is_s_minus_p(input: &Input) -> bool {
    Layout::of(input.head(), true).is_some_and(|layout| layout.is_s_minus_p)
}

fn read(
    input: &mut Input,
    options: &Options,
    visit: &mut dyn FnMut(Difference),
) -> Result<Vec<Note>> {
    let (mut count, mut negative) = (0, 0);
    let visit = &mut |difference: Difference| {
        count += 1;
        negative += usize::from(difference.quality == Quality::Rejected);
        visit(difference);
    };
    let mut notes = match Layout::of(input.head(), true) {
        Some(layout) => layout.read(input, options, visit).map(|()| Vec::new()),
        None => table::read_differences(input, options, visit),
    }?;
    if count == 0 {
        return Err(input.fault("holds no differential time"));
    }
    let text = format!(
        "{negative} of {count} cross-correlation times have a negative coefficient. They are left out, as GrowClust and tomoDD leave them out."
    );
    notes.extend((negative > 0).then(|| Note::warning(text)));
    notes.extend(input.remark.take());
    Ok(notes)
}

/// Adds to each difference of S-P that of P for its pair and station, from the other files.
fn read_s_minus_p(
    input: &mut Input,
    options: &Options,
    visit: &mut dyn FnMut(Difference),
) -> Result<Vec<Note>> {
    let key = |one: &Difference| {
        ([one.events[0], one.events[1], one.station].map(String::from), one.is_catalogue)
    };
    let mut rows = Vec::new();
    let mut notes =
        read(input, options, &mut |one| rows.push((key(&one), one.time, one.quality, one.line)))?;
    // The difference of P, and whether there is one of S.
    let mut known: HashMap<_, _> =
        rows.iter().map(|row| (row.0.clone(), (f64::NAN, false))).collect();
    for path in &options.differential {
        let other = &mut open(path, options, None)?;
        if !is_s_minus_p(other) {
            read(other, options, &mut |one| match (known.get_mut(&key(&one)), one.phase) {
                _ if matches!(one.quality, Quality::Rejected | Quality::Weight(0.0)) => {}
                (Some(known), Some(Phase::P)) => known.0 = one.time,
                (Some(known), Some(Phase::S)) => known.1 = true,
                _ => {}
            })?;
        }
    }
    if known.values().all(|(of_p, has_s)| of_p.is_nan() && !has_s) {
        return Err(input.fault("holds tomoDD's differences of S-P, which need those of P for the same pairs: name its dt.cc or dt.ct in data.differential too"));
    }
    let mut repeated = 0;
    for (key @ ([first, second, station], is_catalogue), time, quality, line) in &rows {
        match known[key] {
            (_, true) => repeated += 1,
            (of_p, false) => visit(Difference {
                events: [first, second],
                station,
                phase: Some(Phase::S),
                time: time + of_p,
                quality: *quality,
                is_catalogue: *is_catalogue,
                line: *line,
            }),
        }
    }
    notes.push(Note::info(format!(
        "Of {} differences of S-P, {repeated} repeat those of P and S, and do not count again. The others are added to those of P.",
        rows.len()
    )));
    Ok(notes)
}

/// The place of the phase among the words of a row from its station on. Fortran reads no further.
fn place_of_phase(words: &[&str]) -> Option<usize> {
    let is_label = |word: &str| word.starts_with(char::is_alphabetic) && !is_void(word);
    (3..words.len().min(5)).find(|place| is_label(words[*place]))
}

impl Layout {
    /// Unless the file `is_known` to hold differences, rows of numbers alone are a table of another kind.
    fn of(head: &str, is_known: bool) -> Option<Self> {
        let mut lines = filled_lines(head).map(str::trim_start);
        let header = lines.clone().take_while(|line| line.starts_with('#')).last().unwrap_or("#");
        let pair = Vec::from_iter(header[1..].split_whitespace());
        let row = Vec::from_iter(lines.find(|line| !line.starts_with('#'))?.split_whitespace());
        let has_ids = |words: &[&str]| {
            words.len() >= 2 && words[..2].iter().all(|id| id.parse::<u64>().is_ok())
        };
        let fitted = |words: &[&str], has_events_in_rows, has_ids: bool| {
            let are_numbers =
                |words: &[&str]| words.iter().all(|word| finite(word).is_some() || is_void(word));
            let is_s_minus_p = match place_of_phase(words) {
                Some(place)
                    if are_numbers(&words[1..2]) && first_arrival(words[place]).is_some() =>
                {
                    false
                }
                None if words.len() == 3 && has_ids && are_numbers(&words[1..]) => true,
                _ => return None,
            };
            // Only its phase tells a row with a numbered station from a row of numbers.
            let is_clear =
                is_known || !are_numbers(&words[..1]) || !(has_events_in_rows || is_s_minus_p);
            is_clear.then_some(Self { has_events_in_rows, is_s_minus_p })
        };
        let is_pair =
            (2..=3).contains(&pair.len()) || (has_ids(&pair) && !hypodd::is_event_line(header));
        let by_pairs = is_pair.then(|| fitted(&row, false, has_ids(&pair))).flatten();
        // Under a header of titles, such rows are a table.
        let is_titled = pair.len() == row.len() && !has_ids(&pair);
        by_pairs.or_else(|| (has_ids(&row) && !is_titled).then(|| fitted(&row[2..], true, true))?)
    }

    fn read(
        self,
        input: &mut Input,
        options: &Options,
        visit: &mut dyn FnMut(Difference),
    ) -> Result<()> {
        let (mut pair, second) =
            (None::<([String; 2], Option<f64>)>, options.units.time.per_second());
        // A remark may stand before the first pair. Later it may be a damaged pair, whose times would go to the one before.
        let mut has_times = false;
        while let Some(line) = input.line()? {
            if let Some(rest) = line.text.trim_start().strip_prefix('#') {
                pair = match read_header(line, rest) {
                    Err(_) if !has_times || self.has_events_in_rows => None,
                    header => Some(header?),
                };
                continue;
            }
            let words = line.words();
            let (events, correction, words) = match (&words[..], &pair) {
                ([], _) => continue,
                ([first, second, rest @ ..], _) if self.has_events_in_rows => {
                    ([*first, *second], Some(0.0), rest)
                }
                (words, Some(([first, second], correction))) => {
                    ([first.as_str(), second], *correction, words)
                }
                _ => return Err(line.fault("a time comes before the first pair of events")),
            };
            let place = if self.is_s_minus_p {
                Some(3).filter(|_| words.len() == 3)
            } else {
                place_of_phase(words)
            };
            let Some(place) = place else {
                return Err(line.fault(match words {
                    _ if self.is_s_minus_p => "needs a station, a difference of S-P and a weight".into(),
                    [_, _, _, .., last] => format!("{} stands where the phase belongs", quote(last)),
                    _ => "needs a station, a differential time or two travel times, a weight and a phase".into(),
                }));
            };
            let (less, is_catalogue) = match place {
                // Origin times cancel in S-P, and only the header tells its two kinds apart.
                _ if self.is_s_minus_p => (0.0, correction.is_none()),
                3 => (correction.unwrap_or(0.0), false),
                _ => (line.number_or_void(words[2], "travel time")?, true),
            };
            has_times = true;
            visit(Difference {
                events,
                station: words[0],
                phase: words.get(place).and_then(|label| first_arrival(label)),
                time: (line.number_or_void(words[1], "time")? - less) * second,
                quality: Quality::of_difference(
                    line.number_or_void(words[place - 1], "weight")?,
                    is_catalogue,
                ),
                is_catalogue,
                line: line.number,
            });
        }
        Ok(())
    }
}

/// The events of a pair, and any origin-time correction: NaN if that is -999, which voids its times.
fn read_header(line: Line, text: &str) -> Result<([String; 2], Option<f64>)> {
    let [first, second, ref rest @ ..] = Vec::from_iter(text.split_whitespace())[..] else {
        return Err(line.fault("a pair needs two events, and may have an origin-time correction"));
    };
    let correction = rest.first().map(|given| line.number_or_void(given, "origin-time correction"));
    Ok(([first.into(), second.into()], correction.transpose()?))
}
