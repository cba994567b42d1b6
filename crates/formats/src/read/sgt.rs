//! pyGIMLi's travel-time files (.sgt).

use model::{InputError, LengthUnit, Note, Point, TimeUnit, distance};

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::line::Line;
use super::missing::is_void;
use super::text::{before_comment, leading_numbers, quote};
use super::{Catalogue, Format, Options, Quality, Result, Vertical};

/// The columns of the data that are read.
const DATA: [&str; 8] = ["s", "g", "t", "valid", "err", "std", "error", "e"];
/// No height or depth of a sensor is beyond this many metres.
const GREATEST_HEIGHT: f64 = 11e3;
const FLAT: &str = "as y is too large for a height, so the survey is flat";
/// No first arrival is slower than this, in m/s.
const SLOWEST: f64 = 30.0;

/// A count, then that many rows of a few numbers, then another count.
pub(super) fn is_sgt(head: &str) -> bool {
    let mut lines = head.lines().map(before_comment).filter(|text| !text.is_empty());
    let Some(count) = lines.next().and_then(|text| text.parse::<usize>().ok()) else {
        return false;
    };
    let first = lines.next().map_or(0, |text| leading_numbers(text).len());
    count > 1 && (head.contains('#') || first > 1) && (1..=4).contains(&first)
}

/// Reads a count, the list of columns after it, and that many rows. It returns the count.
fn read_list(
    input: &mut Input,
    what: &str,
    is_column: fn(&str) -> bool,
    mut row: impl FnMut(Line, &[String], &[f64]) -> Result<()>,
) -> Result<usize> {
    let (mut count, mut read) = (None::<usize>, 0);
    let (mut tokens, mut values) = (Vec::new(), Vec::new());
    while count != Some(read) {
        let Some(line) = input.line()? else {
            return Err(input.fault(match count {
                Some(count) => format!("ends after {read} of its {count} {what}"),
                None => format!("ends before the count of its {what}"),
            }));
        };
        let text = before_comment(line.text);
        if text.is_empty() {
            let words = before_comment(line.text.trim().trim_start_matches('#'));
            let words: Vec<String> = words.split_whitespace().map(str::to_lowercase).collect();
            if count.is_some()
                && read == 0
                && words.iter().any(|word| is_column(unit_apart(word).0))
            {
                tokens = words;
            }
        } else if count.is_none() {
            let cause = || {
                format!(
                    "the count of {what} belongs here, not {}: is the count above right?",
                    quote(text)
                )
            };
            count = Some(text.parse().map_err(|_| line.fault(cause()))?);
        } else {
            values.clear();
            for word in text.split_whitespace() {
                values.push(if is_void(word) { f64::NAN } else { line.number(word, "value")? });
            }
            if !tokens.is_empty() && values.len() != tokens.len() {
                let (found, named) = (values.len(), tokens.len());
                return Err(
                    line.fault(format!("has {found} values, but the {what} have {named} columns"))
                );
            }
            row(line, &tokens, &values)?;
            read += 1;
        }
    }
    Ok(read)
}

/// `t/ms` and `t/(ms)` are `t` in `ms`.
fn unit_apart(token: &str) -> (&str, &str) {
    let (name, unit) = token.split_once('/').unwrap_or((token, ""));
    (name, unit.trim_matches(['(', ')']))
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::Sgt);
    let (points, remark) = read_points(input, options)?;
    let catalogue = &mut builder.catalogue;
    (catalogue.geographic, catalogue.shots, catalogue.units.length) =
        (false, true, LengthUnit::Metre);
    catalogue.notes.push(remark);
    let names: Vec<String> = (1..=points.len()).map(|number| number.to_string()).collect();
    let is_column = |name: &str| matches!(name, "s" | "g" | "t");
    let mut columns = Vec::new();
    let count = read_list(input, "data", is_column, |line, tokens, values| {
        if columns.is_empty() {
            columns = tokens.to_vec();
        }
        let column = |names: &[&str], usual: usize| match tokens {
            [] => values.get(usual).map(|value| (*value, "")),
            _ => tokens.iter().zip(values).find_map(|(token, value)| {
                Some((*value, unit_apart(token).1)).filter(|_| names.contains(&unit_apart(token).0))
            }),
        };
        let needed = |name: &str, usual| {
            column(&[name], usual)
                .ok_or_else(|| line.fault(format!("the data have no column `{name}`")))
        };
        let point = |name: &str, usual| match needed(name, usual)?.0 {
            index if index.fract() == 0.0 && (1.0..=points.len() as f64).contains(&index) => {
                Ok(index as usize - 1)
            }
            index => Err(line.fault(format!(
                "`{name}` is {index}, but indices count the points from 1 to {}",
                points.len()
            ))),
        };
        let (shot, geophone) = (point("s", 0)?, point("g", 1)?);
        let time = seconds(line, needed("t", 2)?)?;
        let sigma = match column(&DATA[4..7], 3).or_else(|| column(&DATA[7..], 3)) {
            Some((percent, "%")) => percent / 100.0 * time.abs(),
            Some(error) => seconds(line, error)?,
            None => 0.0,
        };
        let quality = match column(&["valid"], usize::MAX) {
            Some((0.0, _)) => Quality::Rejected,
            _ if sigma < 0.0 && time > 0.0 => return Err(line.fault("the error is negative")),
            // pyGIMLi writes 0 where there is no error.
            _ if sigma > 0.0 => Quality::Sigma(sigma),
            _ => Quality::BEST,
        };
        let event = builder.event(&names[shot], Some(points[shot]), None);
        let sensor = builder.sensor(Codes::station(&names[geophone]), Some(points[geophone]));
        builder.pick([event, sensor], line.number, None, time, quality);
        Ok(())
    })?;
    let unused = Vec::from_iter(
        columns
            .iter()
            .filter(|token| !DATA.contains(&unit_apart(token).0))
            .take(30)
            .map(|token| quote(token)),
    );
    if !unused.is_empty() {
        let text = format!("These columns of the picks are not used: {}.", unused.join(", "));
        builder.catalogue.notes.push(Note::info(text));
    }
    if columns.iter().all(|token| !token.contains('/')) {
        take_unit_of_time(&mut builder.catalogue, options.units.time);
    }
    while let Some(line) = input.line()? {
        match before_comment(line.text) {
            "" | "0" => {}
            text if text.parse::<usize>().is_ok() => {
                let text = "The points of topography at the end of the .sgt file are not used.";
                builder.catalogue.notes.push(Note::info(text));
                break;
            }
            _ => return Err(line.fault(format!("there are more data than their count of {count}"))),
        }
    }
    Ok(builder.catalogue)
}

/// Times that name no unit are seconds, unless no wave is that slow and another `unit` is set.
fn take_unit_of_time(catalogue: &mut Catalogue, unit: TimeUnit) {
    let timed = || catalogue.picks.iter().filter(|pick| pick.time > 0.0);
    let too_slow = timed().filter(|pick| {
        let ends = catalogue.events[pick.event as usize]
            .position
            .zip(catalogue.sensors[pick.sensor as usize].position);
        ends.is_some_and(|(shot, geophone)| distance(shot, geophone) < SLOWEST * pick.time)
    });
    if unit != TimeUnit::Second && 2 * too_slow.count() > timed().count() {
        catalogue.units.time = unit;
        catalogue.notes.push(Note::info(format!(
            "The times of the .sgt file are too long for seconds, and were read in {}, as data.units says.",
            unit.symbol()
        )));
    }
}

/// Whether y can only be a northing.
fn is_beyond_heights(points: &[Point]) -> bool {
    points.iter().any(|point| point[1].abs() > GREATEST_HEIGHT)
}

/// Whether the points lie neither along the ground nor in a few boreholes, if y is their height.
fn fills_an_area(points: &[Point]) -> bool {
    let mut sorted = points.to_vec();
    sorted.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let is_cliff =
        |pair: &&[Point]| (pair[1][1] - pair[0][1]).abs() > 3.0 * (pair[1][0] - pair[0][0]);
    let columns = sorted.chunk_by(|a, b| a[0] == b[0]).count();
    columns > 2
        && points.iter().any(|point| point[1] > 0.0)
        && 2 * sorted.windows(2).filter(is_cliff).count() > points.len()
}

fn seconds(line: Line, (value, unit): (f64, &str)) -> Result<f64> {
    match unit {
        "" | "s" => Ok(value),
        "ms" => Ok(value / 1e3),
        "us" | "µs" => Ok(value / 1e6),
        "ns" => Ok(value / 1e9),
        _ => Err(line.fault(format!("{} is not a unit of time", quote(unit)))),
    }
}

/// The points with z as depth, and a remark on which coordinate was the vertical.
fn read_points(input: &mut Input, options: &Options) -> Result<(Vec<Point>, Note)> {
    const AXES: [&str; 3] = ["x", "y", "z"];
    let (mut points, mut given) = (Vec::new(), [false; 3]);
    read_list(
        input,
        "points",
        |name| AXES.contains(&name),
        |line, tokens, values| {
            if values.len() > 3 || values.iter().any(|value| value.is_nan()) {
                return Err(line.fault("a point needs one to three numbers: x, y and z"));
            }
            let mut point = [0.0; 3];
            for (index, value) in values.iter().enumerate() {
                let (name, unit) =
                    unit_apart(tokens.get(index).map_or(AXES[index], String::as_str));
                let per_metre = [("", 1.0), ("m", 1.0), ("cm", 1e2), ("mm", 1e3)]
                    .iter()
                    .find(|known| known.0 == unit);
                let (Some(axis), Some((_, per_metre))) =
                    (AXES.iter().position(|axis| *axis == name), per_metre)
                else {
                    return Err(line.fault(format!(
                    "the points have a column {}, but only x, y and z in m, cm or mm are known; heights go in y or z and are positive upwards",
                    quote(&tokens[index])
                )));
                };
                (point[axis], given[axis]) = (value / per_metre, true);
            }
            points.push(point);
            Ok(())
        },
    )?;
    let constant = |axis: usize| points.iter().all(|point| point[axis] == points[0][axis]);
    let (vertical, reason) = match options.vertical {
        Some(Vertical::Y) if !constant(2) => {
            return Err(InputError::setting("data.vertical", "cannot be y, for z varies too"));
        }
        Some(vertical) => (vertical, "as set"),
        None if constant(2) && !constant(1) && is_beyond_heights(&points) => (Vertical::Z, FLAT),
        None if !given[2] => (Vertical::Y, "as there is no z"),
        None if constant(1) && (!constant(2) || points.iter().all(|point| point[1] == 0.0)) => {
            (Vertical::Z, "as y is constant")
        }
        None if constant(2) => {
            (Vertical::Y, "as z is constant; for a flat 3-D survey set data.vertical = \"z\"")
        }
        None => (Vertical::Z, "as y and z both vary"),
    };
    let warning =
        options.vertical.is_none() && vertical == Vertical::Y && given[2] && fills_an_area(&points);
    for point in &mut points {
        let [x, y, z] = *point;
        *point = if vertical == Vertical::Y { [x, 0.0, 0.0 - y] } else { [x, y, 0.0 - z] };
    }
    let name = if vertical == Vertical::Y { "y" } else { "z" };
    let text = format!("The vertical of the .sgt file is {name}, positive upwards, {reason}.");
    Ok((points, Note { warning, text }))
}
