//! A table with a heading. Each row is a vertex, and consecutive rows of one name make a line.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};
use model::InputError;

use super::{Feature, Target, require_degrees};

pub(super) fn read(
    path: &Path,
    text: &str,
    target: Target,
) -> Result<(Vec<Feature>, bool), InputError> {
    let mut rows = rows(path, text)?.into_iter();
    let Some((first, heading)) = rows.next() else { return Ok(Default::default()) };
    let column = |names: &[&str]| {
        heading.iter().position(|head| names.iter().any(|name| head.eq_ignore_ascii_case(name)))
    };
    let degrees = column(&["lon", "longitude"]).zip(column(&["lat", "latitude"]));
    let (x, y, in_degrees) = match (degrees, column(&["x"]), column(&["y"])) {
        (Some((lon, lat)), ..) if target.has_degrees => (lon, Some(lat), true),
        (_, Some(x), y) if y.is_some() || !target.has_y => (x, y, false),
        (Some(_), ..) => {
            let cause = "gives degrees, but this survey has none: give the columns x and y";
            return Err(InputError::at_line(path, first, cause));
        }
        _ => {
            let cause = "needs a heading with the columns x and y, or lon and lat";
            return Err(InputError::at_line(path, first, cause));
        }
    };
    // As in a table of stations, an elevation beside degrees is in metres.
    let up = if in_degrees { -1.0 / target.metres } else { -1.0 };
    let vertical =
        column(&["z", "depth"]).map(|z| (z, 1.0)).or(column(&["elevation"]).map(|z| (z, up)));
    let (name, line) = (column(&["name", "label"]), column(&["line"]));

    let (mut features, mut last_line): (Vec<Feature>, _) = (Vec::new(), String::new());
    for (number, row) in rows {
        let fault = |cause| InputError::at_line(path, number, cause);
        if row.len() > heading.len() {
            return Err(fault(format!(
                "has {} fields, and the heading has {}",
                row.len(),
                heading.len()
            )));
        }
        let field = |column: Option<usize>| column.and_then(|at| row.get(at)).unwrap_or_default();
        let value = |column: usize| {
            let text = field(Some(column));
            let value = text.parse().ok().filter(|value: &f64| value.is_finite());
            value.ok_or_else(|| fault(format!("{} is \"{text}\", not a number", &heading[column])))
        };
        let place = [value(x)?, y.map_or(Ok(0.0), value)?];
        if in_degrees {
            require_degrees(place).map_err(fault)?;
        }
        let given = vertical.filter(|(column, _)| !field(Some(*column)).is_empty());
        let depth =
            given.map_or(Ok(f64::NAN), |(column, factor)| value(column).map(|z| z * factor))?;
        let (vertex, own_line) = ([place[0], place[1], depth], field(line.or(name)));
        match features.last_mut().filter(|_| !own_line.is_empty() && own_line == last_line) {
            Some(feature) => feature.vertices.push(vertex),
            None => features.push(Feature { name: field(name).into(), vertices: vec![vertex] }),
        }
        last_line = own_line.into();
    }
    Ok((features, in_degrees))
}

/// The rows with their line numbers, split at the separator of the first.
fn rows(path: &Path, text: &str) -> Result<Vec<(usize, StringRecord)>, InputError> {
    let lines = (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'));
    let heading = lines.clone().next().map_or("", |(_, line)| line);
    let separator = [b',', b';', b'\t'].into_iter().find(|byte| heading.as_bytes().contains(byte));
    let split = |(number, line): (usize, &str)| {
        let row = match separator {
            Some(separator) if line.contains('"') => {
                let mut reader = ReaderBuilder::new();
                reader.has_headers(false).delimiter(separator).trim(Trim::All).buffer_capacity(256);
                let row = reader.from_reader(line.as_bytes()).into_records().next().transpose();
                row.map_err(|error| InputError::at_line(path, number, error.to_string()))?
                    .unwrap_or_default()
            }
            Some(separator) => line.split(char::from(separator)).map(str::trim).collect(),
            None => line.split_whitespace().collect(),
        };
        Ok((number, row))
    };
    lines.map(split).collect()
}
