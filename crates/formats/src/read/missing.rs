//! What files write where they have no value: words such as NaN, and numbers such as -999.

const WORDS: [&str; 15] = [
    "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "missing", "-", "--", "–",
    "—", "?",
];
/// What a division by zero leaves.
const INFINITIES: [&str; 4] = ["inf", "infinity", "∞", "#div/0!"];
/// The sizes of the usual placeholders. -999.25 is that of well logs, and -12345 that of SAC.
const PLACEHOLDERS: [f64; 15] = [
    999.0,
    999.25,
    999.9,
    999.99,
    999.999,
    999.9999,
    9999.0,
    9999.9,
    9999.99,
    9999.999,
    12345.0,
    99999.0,
    99999.9,
    999_999.0,
    9_999_999.0,
];
/// From this size on, a placeholder is no height in metres on the globe.
const BEYOND_HEIGHTS: f64 = 9999.0;

/// Whether a field says that it has no number: a word such as NaN, an infinity, or the stars of a
/// number that did not fit.
pub(super) fn is_void(text: &str) -> bool {
    WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
        || is_infinite(text)
        || (!text.is_empty() && text.bytes().all(|byte| byte == b'*'))
}

pub(super) fn is_infinite(text: &str) -> bool {
    let text = text.trim_start_matches(['+', '-']);
    INFINITIES.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Whether a number is -999 or one of its like.
#[inline]
pub(super) fn is_placeholder(number: f64) -> bool {
    // Single precision and a change of units both round.
    number < -998.0 && PLACEHOLDERS.iter().any(|size| (number + size).abs() < 1e-7 * size)
}

/// Whether a number is a placeholder, with or without its minus, that is too large for any height in
/// metres or any travel time of a body wave in seconds.
#[inline]
pub(super) fn is_large_placeholder(number: f64) -> bool {
    number.abs() >= BEYOND_HEIGHTS - 0.01 && is_placeholder(-number.abs())
}

/// Whether a cell stands for no date.
pub(super) fn is_no_date(text: &str) -> bool {
    text.is_empty()
        || is_void(text)
        || text.starts_with("0000-00-00")
        || text.parse().is_ok_and(|number: f64| number == -1.0 || is_placeholder(number))
}

/// The least and the greatest of some values that are no placeholders, and of 0.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spread([f64; 2]);

impl Spread {
    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().filter(|value| !is_placeholder(-value.abs()));
        Self(values.fold([0.0; 2], |[least, most], value| [value.min(least), value.max(most)]))
    }

    /// Whether a number is over ten times as far from 0 as the values on its side. So -999 m is a
    /// placeholder among stations on land, and a depth among those on the sea floor.
    pub(super) fn excludes(self, number: f64) -> bool {
        !(self.0[0]..=self.0[1]).contains(&(0.1 * number))
    }

    /// Whether one of these heights in metres stands for none.
    pub(super) fn is_no_height(self, metres: f64) -> bool {
        is_large_placeholder(metres) || (is_placeholder(metres) && self.excludes(metres))
    }
}
