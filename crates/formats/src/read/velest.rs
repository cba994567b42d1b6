//! VELEST's picks (.cnv), stations (.sta) and layered models (.mod).

use model::Note;

use super::angle::Coordinate::{Latitude, Longitude};
use super::builder::Builder;
use super::catalogue::{Codes, depth_of_height};
use super::input::Input;
use super::line::Line;
use super::missing::is_void;
use super::phase::S_MINUS_P;
use super::stack::Stack;
use super::text::{columns, finite, leading_numbers, quote};
use super::{Catalogue, Format, Options, Quality, Result, Station, StationList};

/// A pick is a station's name, then this many columns of phase, class and time.
const AFTER_NAME: usize = 8;

pub(super) fn is_event_line(text: &str) -> bool {
    let number = |first, last| finite(columns(text, first, last)).is_some();
    matches!(columns(text, 26, 26), "N" | "S" | "n" | "s")
        && matches!(columns(text, 36, 36), "E" | "W" | "e" | "w")
        && number(1, 2)
        && number(19, 25)
}

pub(super) fn read_picks(input: &mut Input) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::Velest);
    let mut in_event = false;
    while let Some(line) = input.line()? {
        if is_event_line(line.text) {
            read_event(line, &mut builder)?;
            in_event = true;
        } else if line.is_blank() || line.text.trim() == "9999" {
            // VELEST stops at 9999, but files are joined, and no event should be lost.
            in_event = false;
        } else if in_event {
            read_pick_line(line, &mut builder)?;
        } else {
            return Err(line.fault(
                "an event should begin here, with N or S in column 26 and E or W in column 36",
            ));
        }
    }
    Ok(builder.catalogue)
}

fn read_event(line: Line, builder: &mut Builder) -> Result<()> {
    let time = line.moment_in_columns([(1, 2), (3, 4), (5, 6), (8, 9), (10, 11), (13, 17)], 2)?;
    let lat = line.fixed(19, 25, 4, "latitude")?
        * line.hemisphere(line.columns(26, 26), Latitude, 1.0)?;
    let lon = line.fixed(27, 35, 4, "longitude")?
        * line.hemisphere(line.columns(36, 36), Longitude, 1.0)?;
    // Writers differ by a column from here on.
    let rest = line.columns(37, usize::MAX);
    let depth = line.number(rest.split_whitespace().next().unwrap_or(""), "depth")?;
    let name = rest.split_once("EVID:").and_then(|(_, id)| id.split_whitespace().next());
    builder.new_event(name.unwrap_or(""), Some(line.on_globe(lat, lon, depth)?), Some(time));
    Ok(())
}

fn read_pick_line(line: Line, builder: &mut Builder) -> Result<()> {
    let length = line.text.trim_end().chars().count();
    let fits = |name: usize| {
        let width = name + AFTER_NAME;
        let sound = |start: usize| {
            let phase = line.columns(start + name + 1, start + name + 1);
            let class = line.columns(start + name + 2, start + name + 2);
            phase.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '-')
                && class.bytes().all(|digit| digit.is_ascii_digit())
        };
        // The bound keeps the work on a damaged line small.
        length.is_multiple_of(width)
            && length <= 100 * width
            && (0..length).step_by(width).all(sound)
    };
    let Some(name) = [4, 6].into_iter().find(|&name| fits(name)) else {
        return Err(line.fault(
            "is not a row of picks, each a station of 4 or 6 columns, a phase, a class and a time of 6 columns",
        ));
    };
    for start in (0..length).step_by(name + AFTER_NAME) {
        let at = start + name;
        let quality = Quality::of_class(line.fixed(at + 2, at + 2, 0, "class")?);
        let overflowed = is_void(line.columns(at + 3, at + 8));
        let time =
            if overflowed { f64::NAN } else { line.fixed(at + 3, at + 8, 2, "travel time")? };
        let codes = Codes::station(line.columns(start + 1, at));
        let label = Some(line.columns(at + 1, at + 1)).filter(|label| *label != "-");
        builder.arrival(codes, line.number, label.unwrap_or(S_MINUS_P), (time, quality));
    }
    Ok(())
}

/// The first and last column and the decimals of each field of a Fortran format.
pub(super) fn fortran_fields(text: &str) -> Option<Vec<(usize, usize, i32)>> {
    let items = text.trim().strip_prefix('(')?.split(')').next()?.to_ascii_lowercase();
    let (mut fields, mut column) = (Vec::new(), 0);
    for item in items.split(',').map(str::trim).take(100) {
        let (count, rest) = item.split_at(item.find(|letter: char| !letter.is_ascii_digit())?);
        let count = if count.is_empty() { 1 } else { count.parse::<u8>().ok()? };
        if rest == "x" {
            column += usize::from(count);
            continue;
        }
        let size = rest.strip_prefix(['a', 'f', 'i'])?;
        let (width, decimals) = size.split_once('.').unwrap_or((size, "0"));
        let width = usize::from(width.parse::<u8>().ok().filter(|width| *width > 0)?);
        let decimals = if rest.starts_with('f') { decimals.parse::<u8>().ok()? } else { 0 };
        for _ in 0..count {
            fields.push((column + 1, column + width, decimals.into()));
            column += width;
        }
    }
    Some(fields)
}

/// Whether a number stands in the gaps that the format leaves after the longitude, and so has
/// outgrown its field.
fn overflows(text: &str, fields: &[(usize, usize, i32)]) -> bool {
    let gaps = fields.windows(2).skip(4).map(|pair| (pair[0].1 + 1, pair[1].0 - 1));
    // Anything may follow the last field, but not without a blank.
    let after = fields.last().filter(|last| !columns(text, last.1, last.1).is_empty());
    gaps.chain(after.map(|last| (last.1 + 1, last.1 + 1))).any(|(first, last)| {
        columns(text, first, last).contains(|letter: char| letter.is_ascii_digit() || letter == '-')
    })
}

pub(super) fn read_stations(input: &mut Input, options: &Options) -> Result<StationList> {
    let (mut fields, mut list, mut overflowed) = (Vec::new(), StationList::on_globe(), Vec::new());
    while let Some(line) = input.line()? {
        if line.is_blank() {
            continue;
        }
        if fields.is_empty() || line.text.trim_start().starts_with('(') {
            fields = fortran_fields(line.text).filter(|fields| fields.len() >= 6).ok_or_else(|| {
                line.fault("is not a Fortran format for name, latitude, N or S, longitude, E or W and height")
            })?;
            continue;
        }
        let text = |index: usize| line.columns(fields[index].0, fields[index].1);
        if text(2).is_empty() || text(4).is_empty() {
            // Some versions write a summary below the list.
            if line.text.trim_start().starts_with(char::is_alphabetic) && !line.text.contains('.') {
                continue;
            }
            return Err(line.fault(format!(
                "{} does not follow the format in the first line",
                quote(line.text)
            )));
        }
        let by_blanks = overflows(line.text, &fields);
        overflowed.extend(by_blanks.then_some(line.number));
        let number = |index: usize, what| match index.checked_sub(5).filter(|_| by_blanks) {
            Some(place) => {
                let mut words = line.columns(fields[4].1 + 1, usize::MAX).split_whitespace();
                line.number(words.nth(place).unwrap_or("0"), what)
            }
            None => line.fixed(fields[index].0, fields[index].1, fields[index].2, what),
        };
        let codes = Codes::station(text(0));
        let entry = || {
            let lat = number(1, "latitude")? * line.hemisphere(text(2), Latitude, 1.0)?;
            let lon = number(3, "longitude")? * line.hemisphere(text(4), Longitude, 1.0)?;
            let position = line.on_globe(lat, lon, depth_of_height(number(5, "height")?))?;
            let mut station = Station::new(codes, position, line.number);
            for (delay, index) in
                station.delays.iter_mut().zip(8..fields.len()).filter(|_| !options.without_delays)
            {
                *delay = Some(number(index, "delay")?);
            }
            Ok(station)
        };
        list.add(codes, line.number, entry())?;
    }
    if let Some(first) = overflowed.first() {
        list.notes.push(Note::warning(format!(
            "{} stations, as in line {first}, do not fit the format in the first line of their list. Their heights and delays were read between blanks; VELEST would read other values.",
            overflowed.len()
        )));
    }
    Ok(list)
}

/// The count that stands above a block of layers. Text may follow it, but no number.
fn layer_count(text: &str) -> Option<usize> {
    let mut words = text.split_whitespace();
    let count = words.next()?.parse().ok().filter(|count| *count > 0)?;
    words.next().and_then(finite).is_none().then_some(count)
}

pub(super) fn is_model(head: &str) -> bool {
    let mut lines = head.lines();
    let is_layer = |line: &str| leading_numbers(line).len() >= 2;
    let title_is_layer = lines.next().is_some_and(is_layer);
    let counted = lines.next().and_then(layer_count).is_some();
    !title_is_layer && counted && lines.next().is_some_and(is_layer)
}

/// The layers of P and, if there are any, of S.
pub(super) fn read_model(input: &mut Input) -> Result<[Stack; 2]> {
    let mut stacks = [Stack::default(), Stack::default()];
    let (mut blocks, mut left) = (0, 0);
    input.line()?;
    while let Some(line) = input.line()? {
        let words = line.words();
        if left > 0 {
            let [velocity, top] = [0, 1].map(|index| *words.get(index).unwrap_or(&""));
            let (velocity, top) =
                (line.number(velocity, "velocity")?, line.number(top, "top of the layer")?);
            stacks[blocks - 1].push(line, top, velocity)?;
            left -= 1;
        } else if let Some(count) = layer_count(line.text).filter(|_| blocks < 2) {
            (blocks, left) = (blocks + 1, count);
        } else if words.first().is_some_and(|word| finite(word).is_some()) {
            return Err(line.fault("there are more layers than their count says"));
        }
    }
    if left > 0 {
        return Err(input.fault(format!("ends {left} layers before their count is reached")));
    }
    Ok(stacks)
}
