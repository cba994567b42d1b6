//! A latitude or a longitude whose minutes, seconds or hemisphere have columns of their own.

use super::names::plain;
use super::{Field, Row, TableReader};
use crate::read::Result;
use crate::read::angle::{Coordinate, sexagesimal};
use crate::read::text::quote;

/// The columns beside one of degrees, known by titles such as `lat_min` and `lat_ns` beside `lat_deg`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct AngleParts {
    minutes: Option<Field>,
    seconds: Option<Field>,
    hemisphere: Option<Field>,
}

impl AngleParts {
    pub(super) fn find(table: &TableReader, degrees: Field, coordinate: Coordinate) -> Self {
        let title = plain(&table.title(degrees.index));
        let stem =
            ["degrees", "degree", "deg", "d"].iter().find_map(|unit| title.strip_suffix(unit));
        let stem = stem.unwrap_or(&title);
        let titled = |endings: &[&str]| {
            let is_it = |title: &String| {
                plain(title).strip_prefix(stem).is_some_and(|end| endings.contains(&end))
            };
            table.titles().iter().position(is_it)
        };
        // Beside decimal degrees, `lat_min` is a bound or a copy.
        let are_whole =
            !table.first_numbers(degrees.index).iter().any(|number| number.fract().abs() > 0.0);
        let minutes = titled(&["m", "min", "mins", "minute", "minutes"]).filter(|_| are_whole);
        let seconds =
            titled(&["s", "sec", "secs", "second", "seconds"]).filter(|_| minutes.is_some());
        // The letters follow the last part, under any title.
        let last = seconds.or(minutes).unwrap_or(degrees.index);
        let has_letters = |index: &usize| {
            let mut cells = table.sample(Field { index: *index, ..degrees }).peekable();
            table.meanings.get(*index) == Some(&None)
                && cells.peek().is_some()
                && cells.all(|cell| coordinate.sign(cell).is_some())
        };
        let named =
            titled(&["ns", "ew", "h", "hem", "hemi", "hemisphere", "dir", "direction", "ref"]);
        let follows = (!table.titles().is_empty()).then_some(last + 1);
        let hemisphere = named.into_iter().chain(follows).find(has_letters);
        let [minutes, seconds, hemisphere] =
            [minutes, seconds, hemisphere].map(|index| index.map(|index| table.column_at(index)));
        Self { minutes, seconds, hemisphere }
    }

    pub(super) fn fields(self) -> impl Iterator<Item = Field> {
        [self.minutes, self.seconds, self.hemisphere].into_iter().flatten()
    }

    /// The degrees north or east in a row; NaN if a part is missing.
    #[inline]
    pub(super) fn read(self, row: &Row, field: Field, coordinate: Coordinate) -> Result<f64> {
        let mut degrees = row.angle(field, coordinate)?;
        if let Some(of_minutes) = self.minutes {
            let finer = self.minutes.into_iter().chain(self.seconds).map(|part| row.value(part));
            let parts = [Ok(degrees)].into_iter().chain(finer).collect::<Result<Vec<_>>>()?;
            if parts.iter().any(|part| part.is_nan()) {
                return Ok(f64::NAN);
            }
            // Within a degree of 0, a spreadsheet can keep the sign only on the minutes.
            let sign = if parts.iter().any(|part| part.is_sign_negative()) { -1.0 } else { 1.0 };
            let size = sexagesimal(&Vec::from_iter(parts.iter().map(|part| part.abs())));
            degrees = sign
                * size
                    .ok_or_else(|| row.holds(of_minutes, "no minutes that go with its degrees"))?;
        }
        let Some(letters) = self.hemisphere else { return Ok(degrees) };
        match row.text(Some(letters)) {
            "" => Ok(degrees),
            text => match coordinate.sign(text) {
                Some(sign) if sign < 0.0 || degrees >= 0.0 || degrees.is_nan() => {
                    Ok(sign * degrees.abs())
                }
                _ => Err(row.holds(
                    letters,
                    &format!("{}, which is no hemisphere of {degrees}°", quote(text)),
                )),
            },
        }
    }
}
