//! The fields of a line, in fixed columns or between blanks, and its faults.

use jiff::Timestamp;
use model::{InputError, Point};

use super::input::Line;
use super::{Result, date};

/// Columns `first..=last`, counted from 1, without blanks around. A short line is blank at its end.
pub(super) fn columns(text: &str, first: usize, last: usize) -> &str {
    if text.as_bytes()[..last.min(text.len())].is_ascii() {
        return text[(first - 1).min(text.len())..last.min(text.len())].trim();
    }
    let at = |column| text.char_indices().nth(column).map_or(text.len(), |(at, _)| at);
    text[at(first - 1)..at(last)].trim()
}

/// The first lines that hold anything, by which a format is told.
pub(super) fn filled_lines(head: &str) -> impl Iterator<Item = &str> + Clone {
    head.lines().filter(|line| !line.trim().is_empty()).take(50)
}

/// The numbers with which a line begins.
pub(super) fn leading_numbers(text: &str) -> Vec<f64> {
    text.split_whitespace().map_while(finite).collect()
}

/// Text with the wide letters and digits of East Asian keyboards in their ASCII forms.
pub(super) fn narrowed(text: &str) -> String {
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    };
    text.chars().map(narrow).collect()
}

/// A finite number, perhaps with Fortran's exponent `D`.
pub(super) fn finite(text: &str) -> Option<f64> {
    let number = text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse());
    number.ok().filter(|number: &f64| number.is_finite())
}

/// Whether a field stands for no number: NaN, or the stars of one that did not fit.
pub(super) fn is_void(text: &str) -> bool {
    text.eq_ignore_ascii_case("nan") || (!text.is_empty() && text.bytes().all(|byte| byte == b'*'))
}

/// The start of a user's text, fit for a message.
pub(super) fn quote(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown =
        text.chars().take(LONGEST).map(|letter| if letter.is_control() { ' ' } else { letter });
    let more = if text.chars().nth(LONGEST).is_some() { "..." } else { "" };
    format!("`{}{more}`", shown.collect::<String>())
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

    /// A moment from six words.
    pub(super) fn moment_of_words(&self, words: &[&str]) -> Result<Timestamp> {
        let mut parts = [0.0; 6];
        for (index, what) in date::PARTS.into_iter().enumerate() {
            parts[index] = self.number(words.get(index).unwrap_or(&""), what)?;
        }
        parts[0] = date::full_year(parts[0]);
        self.moment(parts)
    }

    /// A moment from six fields, each given by its first and last column.
    pub(super) fn moment_in_columns(
        &self,
        fields: [(usize, usize); 6],
        decimals: i32,
    ) -> Result<Timestamp> {
        let mut parts = [0.0; 6];
        for (index, (first, last)) in fields.into_iter().enumerate() {
            let decimals = if index == 5 { decimals } else { 0 };
            parts[index] = self.fixed(first, last, decimals, date::PARTS[index])?;
        }
        parts[0] = date::full_year(parts[0]);
        self.moment(parts)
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
