//! Latitudes and longitudes in degrees, minutes and seconds, and the letters of their hemispheres.

use super::text::narrowed;

/// One of the two angles of a place on the globe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coordinate {
    /// Positive to the north.
    Latitude,
    /// Positive to the east.
    Longitude,
}

/// The signs and the words that may follow degrees, minutes and seconds.
const MARKS: [(&str, &[&str]); 3] =
    [("°º˚:-_", &["DEG", "D"]), ("'′’:-_", &["MIN", "M"]), ("\"″”'′’", &["SEC"])];

impl Coordinate {
    /// The positive hemisphere, and the negative one.
    pub(super) fn hemispheres(self) -> [&'static str; 2] {
        if self == Self::Latitude { ["NORTH", "SOUTH"] } else { ["EAST", "WEST"] }
    }

    /// The sign of a hemisphere that is given by its letter or its name.
    pub(super) fn sign(self, text: &str) -> Option<f64> {
        let is_it =
            |name: &str| [name, &name[..1]].iter().any(|own| own.eq_ignore_ascii_case(text));
        let [positive, negative] = self.hemispheres().map(is_it);
        (positive || negative).then_some(if positive { 1.0 } else { -1.0 })
    }

    /// The degrees of a text such as `45.9N`, `45°54.036'N`, `N 45 54 02.2`, `-45:54:02` or `45d54m02s`.
    pub(super) fn parse(self, text: &str) -> Option<f64> {
        let text = narrowed(text).to_uppercase().replace(',', ".").replace(['−', '–'], "-");
        let is_digit = |letter: char| letter.is_ascii_digit() || letter == '.';
        let (before, mut rest) = text.split_at(text.find(is_digit)?);
        let mut sign = match before.trim() {
            "" => None,
            "+" => Some(1.0),
            "-" => Some(-1.0),
            letter => Some(self.sign(letter)?),
        };
        let (mut parts, mut has_letters) = (Vec::new(), false);
        while !rest.is_empty() {
            let (signs, words) = MARKS.get(parts.len())?;
            let (number, after) = rest.split_at(rest.find(|c| !is_digit(c)).unwrap_or(rest.len()));
            let (mark, next) = after.split_at(after.find(is_digit).unwrap_or(after.len()));
            let mark = mark.replace(|letter| letter == ' ' || signs.contains(letter), "");
            // After minutes that are marked `m`, an `s` marks the seconds and is not the south.
            let of_seconds = (has_letters && parts.len() == 2).then_some(&"S");
            let unmarked = words.iter().chain(of_seconds).find_map(|word| mark.strip_prefix(word));
            let letter = unmarked.unwrap_or(&mark);
            if !letter.is_empty() && sign.replace(self.sign(letter)?).is_some() {
                return None;
            }
            parts.push(number.parse().ok()?);
            (rest, has_letters) = (next, unmarked.is_some());
        }
        Some(sign.unwrap_or(1.0) * sexagesimal(&parts)?)
    }
}

/// The degrees of degrees, minutes and seconds, of which only the last may have a fraction.
pub(super) fn sexagesimal(parts: &[f64]) -> Option<f64> {
    let (_, whole) = parts.split_last()?;
    let is_sound = whole.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|part| (0.0..=60.0).contains(part));
    is_sound.then(|| parts.iter().rev().fold(0.0, |finer, part| part + finer / 60.0))
}
