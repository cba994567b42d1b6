//! A table with a header. Each row is a vertex, and consecutive rows of one name make a line.

use std::path::Path;

use formats::{ColumnReader, Coordinate};
use model::InputError;

use super::feature::{Feature, MAX_VERTICES, Target, require_degrees};

/// Each column's name, then its synonyms.
const COLUMNS: [&[&str]; 10] = [
    &["x", "easting"],
    &["y", "northing"],
    &["lon", "longitude", "long", "lng"],
    &["lat", "latitude"],
    &["z"],
    &["depth"],
    &["elevation", "elev", "height", "altitude"],
    &["name"],
    &["label"],
    &["line"],
];

/// The features of a table, and whether they are in degrees. It keeps one vertex beyond the limit.
pub(super) fn read(path: &Path, target: Target) -> Result<(Vec<Feature>, bool), InputError> {
    let mut table = ColumnReader::open(path, &COLUMNS)?;
    table.allow_short_rows();
    let length = |names: &[&str]| table.length(names, target.metres, target.metres);
    let degrees = table.degrees(&["lon"])?.zip(table.degrees(&["lat"])?);
    let (x, y, in_degrees) = match (degrees, length(&["x"]), length(&["y"])) {
        (Some((lon, lat)), ..) if target.has_degrees => (lon, Some(lat), true),
        (_, Err(fault), _) | (.., Err(fault)) => return Err(fault),
        (_, Ok(Some(x)), Ok(y)) if y.is_some() || !target.has_y => (x, y, false),
        (Some(_), ..) => {
            return Err(
                table.fault("gives degrees, but this survey has none: give the columns x and y")
            );
        }
        _ => return Err(table.fault("needs a header with the columns x and y, or lon and lat, or else to be GeoJSON from its first line")),
    };
    // As in a table of stations, an elevation beside degrees is in metres.
    let usual = if in_degrees { 1.0 } else { target.metres };
    let (vertical, down) = match length(&["z", "depth"])? {
        None => (table.length(&["elevation"], usual, target.metres)?, -1.0),
        depth => (depth, 1.0),
    };
    let name = table.column(&["name", "label"])?;
    let line = table.column(&["line"])?.or(name);

    let (mut features, mut last_line, mut count) = (Vec::<Feature>::new(), String::new(), 0);
    table.rows(&mut |row| {
        let at = |field, coordinate| match row.angle(field, coordinate) {
            Ok(degrees) if in_degrees && degrees.is_finite() => Ok(degrees),
            _ => row.required(field),
        };
        let place =
            [at(x, Coordinate::Longitude)?, y.map_or(Ok(0.0), |y| at(y, Coordinate::Latitude))?];
        if in_degrees {
            require_degrees(place).map_err(|cause| row.fault(cause))?;
        }
        let vertex = [place[0], place[1], down * row.optional(vertical)?];
        let continues = !last_line.is_empty() && row.text(line) == last_line;
        match features.last_mut() {
            _ if count > MAX_VERTICES => {}
            Some(feature) if continues => feature.vertices.push(vertex),
            _ => features.push(Feature { name: row.text(name).into(), vertices: vec![vertex] }),
        }
        (last_line, count) = (row.text(line).into(), count + 1);
        Ok(())
    })?;
    Ok((features, in_degrees))
}
