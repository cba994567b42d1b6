//! The fields of a line, in fixed columns or between blanks, and its faults.

use std::path::Path;

use jiff::Timestamp;
use model::{InputError, Point};

use super::text::{columns, finite, is_void, quote};
use super::{Result, date};

/// A line without its end.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    pub(super) number: usize,
    pub(super) path: &'a Path,
}

/// The columns of an angle: its degrees, its minutes and the letter of its hemisphere.
pub(super) struct Angle {
    degrees: (usize, usize),
    minutes: (usize, usize),
    pub(super) letter: usize,
}

impl Angle {
    pub(super) const fn new(
        degrees: (usize, usize),
        minutes: (usize, usize),
        letter: usize,
    ) -> Self {
        Self { degrees, minutes, letter }
    }

    /// Whether a line has whole degrees here, and minutes with a point after two columns.
    pub(super) fn fits(&self, text: &str) -> bool {
        let (first, last) = self.minutes;
        columns(text, self.degrees.0, self.degrees.1).parse::<i16>().is_ok()
            && columns(text, first + 2, first + 2) == "."
            && finite(columns(text, first, last)).is_some_and(|minutes| minutes.abs() <= 60.0)
            && "NSEWnsew".contains(columns(text, self.letter, self.letter))
    }
}

impl<'a> Line<'a> {
    pub(super) fn fault(&self, cause: impl Into<String>) -> InputError {
        InputError::at_line(self.path, self.number, cause)
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    pub(super) fn words(&self) -> Vec<&'a str> {
        self.text.split_whitespace().collect()
    }

    pub(super) fn columns(&self, first: usize, last: usize) -> &'a str {
        columns(self.text, first, last)
    }

    pub(super) fn number(&self, text: &str, what: &str) -> Result<f64> {
        finite(text).ok_or_else(|| match text {
            "" => self.fault(format!("the {what} is missing")),
            _ => self.fault(format!("the {what} is {}, which is not a number", quote(text))),
        })
    }

    /// A number, or NaN if the field says that there is none.
    pub(super) fn number_or_void(&self, text: &str, what: &str) -> Result<f64> {
        if is_void(text) { Ok(f64::NAN) } else { self.number(text, what) }
    }

    /// A field as Fortran reads it: blank is 0, and without a point the last digits are decimals.
    pub(super) fn fixed(
        &self,
        first: usize,
        last: usize,
        decimals: i32,
        what: &str,
    ) -> Result<f64> {
        match self.columns(first, last) {
            "" => Ok(0.0),
            text if text.contains('.') => self.number(text, what),
            text => Ok(self.number(text, what)? / 10f64.powi(decimals)),
        }
    }

    /// A moment from year, month, day, hour, minute and second.
    pub(super) fn moment(&self, parts: [f64; 6]) -> Result<Timestamp> {
        date::from_parts(parts).map_err(|cause| self.fault(cause))
    }

    /// A moment from the six parts that `read` gives by their index and name. The year may have two digits.
    pub(super) fn moment_of(&self, read: impl Fn(usize, &str) -> Result<f64>) -> Result<Timestamp> {
        let mut parts = [0.0; 6];
        for (index, what) in date::PARTS.into_iter().enumerate() {
            parts[index] = read(index, what)?;
        }
        parts[0] = date::full_year(parts[0]);
        self.moment(parts)
    }

    /// A moment from six words.
    pub(super) fn moment_of_words(&self, words: &[&str]) -> Result<Timestamp> {
        self.moment_of(|index, what| self.number(words.get(index).unwrap_or(&""), what))
    }

    /// A moment from six fields, each given by its first and last column.
    pub(super) fn moment_in_columns(
        &self,
        fields: [(usize, usize); 6],
        decimals: i32,
    ) -> Result<Timestamp> {
        self.moment_of(|index, what| {
            let (first, last) = fields[index];
            self.fixed(first, last, if index == 5 { decimals } else { 0 }, what)
        })
    }

    /// A geographic position, if its angles are in range.
    pub(super) fn on_globe(&self, lat: f64, lon: f64, depth: f64) -> Result<Point> {
        if lat.abs() > 90.0 {
            return Err(
                self.fault(format!("{lat} is not a latitude: are latitude and longitude swapped?"))
            );
        }
        if lon.abs() > 360.0 {
            return Err(self.fault(format!("{lon} is not a longitude in degrees")));
        }
        Ok([lon, lat, depth])
    }

    /// A hypocentre from its latitude, longitude and depth, unless one of them is void.
    pub(super) fn hypocentre(&self, [lat, lon, depth]: [&str; 3]) -> Result<Option<Point>> {
        if [lat, lon, depth].into_iter().any(is_void) {
            return Ok(None);
        }
        let (lat, lon) = (self.number(lat, "latitude")?, self.number(lon, "longitude")?);
        self.on_globe(lat, lon, self.number(depth, "depth")?).map(Some)
    }

    /// Latitude and longitude in degrees and minutes, as HYPO71 and its heirs have them: a blank
    /// hemisphere is north and west.
    pub(super) fn epicentre(&self, angles: &[Angle; 2]) -> Result<[f64; 2]> {
        let angle = |angle: &Angle, what, letters, blank| {
            let (first, last) = angle.minutes;
            let minutes = self.fixed(first, last, if last - first > 4 { 4 } else { 2 }, what)?;
            let degrees = self.fixed(angle.degrees.0, angle.degrees.1, 0, what)? + minutes / 60.0;
            Ok(degrees
                * self.hemisphere(self.columns(angle.letter, angle.letter), letters, blank)?)
        };
        Ok([
            angle(&angles[0], "latitude", ["N", "S"], 1.0)?,
            angle(&angles[1], "longitude", ["E", "W"], -1.0)?,
        ])
    }

    /// The sign of a hemisphere, given by one of two letters or left `blank`.
    pub(super) fn hemisphere(
        &self,
        letter: &str,
        [plus, minus]: [&str; 2],
        blank: f64,
    ) -> Result<f64> {
        match letter {
            "" => Ok(blank),
            _ if letter.eq_ignore_ascii_case(plus) => Ok(1.0),
            _ if letter.eq_ignore_ascii_case(minus) => Ok(-1.0),
            _ => {
                Err(self.fault(format!("{} stands where {plus} or {minus} belongs", quote(letter))))
            }
        }
    }
}
