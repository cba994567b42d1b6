//! The text of a workbook's cells. A date is a count of days, which only its style tells from a number.

use std::collections::HashMap;

use jiff::SignedDuration;
use jiff::civil::date;

use crate::read::date::DAY;
use crate::read::line::finite;
use crate::read::xml::Element;

/// What the cells of all sheets refer to.
#[derive(Default)]
pub(super) struct Context {
    pub(super) strings: Vec<String>,
    pub(super) styles: Vec<Style>,
    pub(super) from_1904: bool,
}

/// How a number is shown, as far as that changes what it means.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Style {
    Number,
    /// A code such as 0012, of this many digits.
    Padded(usize),
    Date,
}

impl Style {
    /// The styles of cells, by their index.
    pub(super) fn all(sheet: &Element) -> Vec<Self> {
        let formats = sheet.all("numFmts").flat_map(|formats| formats.all("numFmt"));
        let own: HashMap<&str, Self> = formats
            .map(|format| {
                (format.attribute("numFmtId"), Self::of_code(format.attribute("formatCode")))
            })
            .collect();
        let style = |id: &str| match (own.get(id), id.parse()) {
            (Some(style), _) => *style,
            // The formats that are built in, with those of East Asia.
            (None, Ok(14..=22 | 27..=36 | 45..=47 | 50..=58)) => Self::Date,
            _ => Self::Number,
        };
        sheet
            .all("cellXfs")
            .flat_map(|all| all.all("xf"))
            .map(|xf| style(xf.attribute("numFmtId")))
            .collect()
    }

    fn of_code(code: &str) -> Self {
        if (2..=20).contains(&code.len()) && code.bytes().all(|digit| digit == b'0') {
            return Self::Padded(code.len());
        }
        let mut letters = code.chars();
        while let Some(letter) = letters.next() {
            match letter.to_ascii_lowercase() {
                // Literal text, such as a unit, and colours and locales.
                '"' => _ = letters.find(|letter| *letter == '"'),
                '[' => _ = letters.find(|letter| *letter == ']'),
                '\\' | '_' | '*' => _ = letters.next(),
                'y' | 'm' | 'd' | 'h' | 's' => return Self::Date,
                _ => {}
            }
        }
        Self::Number
    }
}

/// The text of a string, which may be in runs of several fonts.
pub(super) fn rich_text(item: &Element) -> String {
    let runs = item.all("t").chain(item.all("r").flat_map(|run| run.all("t")));
    runs.map(Element::spaced_text).collect::<String>().replace("_x000D_", "")
}

/// The column of a cell such as AB12, from 1.
pub(super) fn column_of(reference: &str) -> Option<usize> {
    let letters = reference.bytes().take_while(u8::is_ascii_uppercase).take(4);
    Some(letters.fold(0, |column, letter| 26 * column + usize::from(letter - b'A') + 1))
        .filter(|column| *column > 0)
}

impl Context {
    /// The error says what the cell has.
    pub(super) fn text(&self, cell: &Element) -> Result<String, &'static str> {
        let value = cell.text(&["v"]);
        let style =
            cell.attribute("s").parse().ok().and_then(|index: usize| self.styles.get(index));
        Ok(match (cell.attribute("t"), finite(value), style) {
            ("inlineStr", ..) => cell.all("is").map(rich_text).collect(),
            ("" | "n", ..) if value.is_empty() && cell.all("f").next().is_some() => {
                "(a formula with no saved value)".into()
            }
            _ if value.is_empty() => String::new(),
            ("s", ..) => value
                .parse()
                .ok()
                .and_then(|index: usize| self.strings.get(index))
                .ok_or("a cell whose text is missing")?
                .clone(),
            ("b", ..) => (value != "0").to_string(),
            ("" | "n", Some(days), Some(Style::Date)) => {
                self.moment(days).unwrap_or_else(|| value.into())
            }
            ("" | "n", Some(_), Some(&Style::Padded(width)))
                if value.bytes().all(|digit| digit.is_ascii_digit()) =>
            {
                format!("{value:0>width$}")
            }
            _ => value.into(),
        })
    }

    fn moment(&self, days: f64) -> Option<String> {
        if !(0.0..3e6).contains(&days) {
            return None;
        }
        // Fifteen digits of a count of days are exact to 5 µs, and spreadsheets keep milliseconds.
        let micros = days.fract() * DAY * 1e6;
        let rounded = (micros / 1e3).round() * 1e3;
        let micros = if (micros - rounded).abs() < 6.0 { rounded } else { micros.round() };
        let start = if self.from_1904 { date(1904, 1, 1) } else { date(1899, 12, 30) };
        let since = SignedDuration::from_hours(24 * days as i64)
            + SignedDuration::from_micros(micros as i64);
        let moment = start.at(0, 0, 0, 0).checked_add(since).ok()?;
        Some(if days < 1.0 {
            moment.time().to_string()
        } else if micros == 0.0 {
            moment.date().to_string()
        } else {
            moment.to_string()
        })
    }
}
