//! The fields of a line, in fixed columns or between blanks, and its faults.

use std::path::Path;

use jiff::Timestamp;
use model::{InputError, Point};

use super::angle::Coordinate::{self, Latitude, Longitude};
use super::missing::{is_large_placeholder, is_placeholder, is_void};
use super::text::{columns, finite, quote};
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

    /// A time or an error, or NaN if the field holds a word or a placeholder for none.
    pub(super) fn number_or_void(&self, text: &str, what: &str) -> Result<f64> {
        match self.number(text, what) {
            Ok(number) if is_placeholder(number) || is_large_placeholder(number) => Ok(f64::NAN),
            Err(_) if is_void(text) => Ok(f64::NAN),
            number => number,
        }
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

    /// A hypocentre from its latitude, longitude and depth in km, unless one of them is missing.
    pub(super) fn hypocentre(&self, [lat, lon, depth]: [&str; 3]) -> Result<Option<Point>> {
        let is_missing = |text: &str| finite(text).map_or_else(|| is_void(text), is_placeholder);
        if [lat, lon, depth].into_iter().any(is_missing) {
            return Ok(None);
        }
        let angle = |text, what, coordinate: Coordinate| {
            self.number(text, what).or_else(|fault| coordinate.parse(text).ok_or(fault))
        };
        let (lat, lon) = (angle(lat, "latitude", Latitude)?, angle(lon, "longitude", Longitude)?);
        self.on_globe(lat, lon, self.number(depth, "depth")?).map(Some)
    }

    /// Latitude and longitude in degrees and minutes, as HYPO71 and its heirs have them: a blank
    /// hemisphere is north and west.
    pub(super) fn epicentre(&self, angles: &[Angle; 2]) -> Result<[f64; 2]> {
        let angle = |angle: &Angle, what, coordinate, blank| {
            let (first, last) = angle.minutes;
            let minutes = self.fixed(first, last, if last - first > 4 { 4 } else { 2 }, what)?;
            let degrees = self.fixed(angle.degrees.0, angle.degrees.1, 0, what)? + minutes / 60.0;
            Ok(degrees
                * self.hemisphere(self.columns(angle.letter, angle.letter), coordinate, blank)?)
        };
        Ok([
            angle(&angles[0], "latitude", Latitude, 1.0)?,
            angle(&angles[1], "longitude", Longitude, -1.0)?,
        ])
    }

    /// The sign of a hemisphere, given by one of two letters or left `blank`.
    pub(super) fn hemisphere(
        &self,
        letter: &str,
        coordinate: Coordinate,
        blank: f64,
    ) -> Result<f64> {
        let [plus, minus] = coordinate.hemispheres().map(|name| &name[..1]);
        let unknown =
            || self.fault(format!("{} stands where {plus} or {minus} belongs", quote(letter)));
        if letter.is_empty() { Ok(blank) } else { coordinate.sign(letter).ok_or_else(unknown) }
    }
}
