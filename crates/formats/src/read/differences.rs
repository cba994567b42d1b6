//! Differential times: hypoDD's dt.cc and dt.ct, GrowClust's file, which is laid out like dt.cc, and tables.

use std::path::Path;

use model::Note;

use super::catalogue::first_arrival;
use super::input::Input;
use super::line::Line;
use super::open::open;
use super::text::{filled_lines, finite, quote};
use super::{Difference, Options, Quality, Result, table, tomodd};

/// hypoDD's origin-time correction for a pair whose origin times are not known.
const NO_CORRECTION: f64 = -999.0;

/// Whether a file holds differential times, by its first lines.
pub fn holds_differences(path: &Path) -> bool {
    let input = open(path, &Options::default(), None);
    input.is_ok_and(|input| has_pairs(input.head()) || table::has_differences(&input))
}

/// Calls `visit` for each differential time of a file, in order.
pub fn read_differences(
    path: &Path,
    options: &Options,
    visit: &mut dyn FnMut(Difference),
) -> Result<Vec<Note>> {
    let (input, mut count) = (&mut open(path, options, None)?, 0);
    let visit = &mut |difference: Difference| {
        count += 1;
        visit(difference);
    };
    let mut notes = match has_pairs(input.head()) {
        true => read_pairs(input, options, visit).map(|()| Vec::new()),
        false => table::read_differences(input, options, visit),
    }?;
    if count == 0 {
        return Err(input.fault("holds no differential time"));
    }
    notes.extend(input.remark.take());
    Ok(notes)
}

/// Whether a text begins with `# event event`, and a row of times.
fn has_pairs(head: &str) -> bool {
    let mut lines = filled_lines(head).map(str::trim_start);
    let header = lines.clone().take_while(|line| line.starts_with('#')).last();
    let words = header.map_or(0, |line| line[1..].split_whitespace().count());
    let row = lines.find(|line| !line.starts_with('#')).unwrap_or_default();
    let has_phase = matches!(Vec::from_iter(row.split_whitespace())[..],
        [_, ref numbers @ .., phase] if (2..=3).contains(&numbers.len())
            && finite(numbers[0]).is_some() && first_arrival(phase).is_some());
    (2..=3).contains(&words) && has_phase && tomodd::header_width(head) != Some(1)
}

fn read_pairs(
    input: &mut Input,
    options: &Options,
    visit: &mut dyn FnMut(Difference),
) -> Result<()> {
    let (mut pair, second) = (None::<([String; 2], f64)>, options.units.time.per_second());
    // A remark may stand before the first pair. Later it may be a damaged pair, whose times would go to the one before.
    let mut has_times = false;
    while let Some(line) = input.line()? {
        if let Some(rest) = line.text.trim_start().strip_prefix('#') {
            pair = match read_header(line, rest) {
                Err(_) if !has_times => None,
                header => Some(header?),
            };
            continue;
        }
        let mut words = line.text.split_whitespace();
        let (station, times, weight, phase) = match [(); 6].map(|()| words.next()) {
            [None, ..] => continue,
            [Some(station), Some(time), Some(weight), Some(phase), None, _] => {
                (station, (time, None), weight, phase)
            }
            [Some(station), Some(first), Some(other), Some(weight), Some(phase), None] => {
                (station, (first, Some(other)), weight, phase)
            }
            _ => {
                return Err(line.fault("needs a station, a differential time or two travel times, a weight and a phase"));
            }
        };
        let Some((events, correction)) = &pair else {
            return Err(line.fault("a time comes before the first pair of events"));
        };
        if !phase.starts_with(char::is_alphabetic) {
            return Err(line.fault(format!("{} stands where the phase belongs", quote(phase))));
        }
        let less = times.1.map_or(Ok(*correction), |time| line.number_or_void(time, "travel time"));
        has_times = true;
        visit(Difference {
            events: [&events[0], &events[1]],
            station,
            phase: first_arrival(phase).map(|(phase, _)| phase),
            time: (line.number_or_void(times.0, "time")? - less?) * second,
            quality: Quality::of_weight(line.number(weight, "weight")?),
            is_catalogue: times.1.is_some(),
            line: line.number,
        });
    }
    Ok(())
}

/// The events of a pair, and its origin-time correction: NaN if that voids its times.
fn read_header(line: Line, text: &str) -> Result<([String; 2], f64)> {
    let (first, second, correction) = match Vec::from_iter(text.split_whitespace())[..] {
        [first, second] => (first, second, 0.0),
        [first, second, given] => (first, second, line.number(given, "origin-time correction")?),
        _ => {
            return Err(
                line.fault("a pair needs two events, and may have an origin-time correction")
            );
        }
    };
    let correction = if correction == NO_CORRECTION { f64::NAN } else { correction };
    Ok(([first.into(), second.into()], correction))
}
