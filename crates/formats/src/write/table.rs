//! CSV tables, defined column by column and never held in memory.

use std::io::{self, Write};
use std::ops::Range;

use super::rows::{push_integer, push_number, write_chunks};

/// Words that readers of tables take for something other than text.
const VALUES_IN_DISGUISE: [&str; 8] =
    ["na", "nan", "null", "none", "inf", "infinity", "true", "false"];

/// A table whose columns are functions of the row.
pub struct CsvTable<'a> {
    rows: usize,
    columns: Vec<(String, Column<'a>)>,
}

enum Column<'a> {
    Number(Box<dyn Fn(usize) -> f64 + Sync + Send + 'a>),
    Integer(Box<dyn Fn(usize) -> usize + Sync + Send + 'a>),
    Text(Box<dyn Fn(usize) -> &'a str + Sync + Send + 'a>),
}

impl<'a> CsvTable<'a> {
    /// A table of so many rows, as yet without columns.
    pub fn new(rows: usize) -> Self {
        Self { rows, columns: Vec::new() }
    }

    /// Adds a column of numbers. NaN is written as an empty field.
    pub fn number(&mut self, name: &str, at: impl Fn(usize) -> f64 + Sync + Send + 'a) {
        self.columns.push((name.into(), Column::Number(Box::new(at))));
    }

    /// Adds a column of whole numbers.
    pub fn integer(&mut self, name: &str, at: impl Fn(usize) -> usize + Sync + Send + 'a) {
        self.columns.push((name.into(), Column::Integer(Box::new(at))));
    }

    /// Adds a column of text. Text that a spreadsheet would run gets a leading `'`.
    pub fn text(&mut self, name: &str, at: impl Fn(usize) -> &'a str + Sync + Send + 'a) {
        self.columns.push((name.into(), Column::Text(Box::new(at))));
    }

    /// Writes the header and the rows.
    pub fn write(&self, out: &mut (impl Write + Send)) -> io::Result<()> {
        let mut header = Vec::new();
        for (name, _) in &self.columns {
            push_text(&mut header, name);
            header.push(b',');
        }
        end_line(&mut header);
        out.write_all(&header)?;
        write_chunks(out, self.rows, self.columns.len(), |rows, text| self.format(rows, text))
    }

    fn format(&self, rows: Range<usize>, text: &mut Vec<u8>) {
        // Many columns repeat the row above, whose digits are cheaper to copy than to find again.
        let mut above = vec![(f64::NAN.to_bits(), 0..0); self.columns.len()];
        for row in rows {
            for ((_, column), (bits, digits)) in self.columns.iter().zip(&mut above) {
                match column {
                    Column::Number(at) => match at(row) {
                        value if value.is_nan() => {}
                        value if value.to_bits() == *bits => {
                            text.extend_from_within(digits.clone())
                        }
                        value => {
                            let start = text.len();
                            push_number(text, value);
                            (*bits, *digits) = (value.to_bits(), start..text.len());
                        }
                    },
                    Column::Integer(at) => push_integer(text, at(row)),
                    Column::Text(at) => push_text(text, at(row)),
                }
                text.push(b',');
            }
            end_line(text);
        }
    }
}

fn end_line(text: &mut Vec<u8>) {
    text.pop();
    text.push(b'\n');
}

fn push_text(text: &mut Vec<u8>, field: &str) {
    if is_plain(field) {
        return text.extend_from_slice(field.as_bytes());
    }
    text.push(b'"');
    // A field's own leading `'` is doubled, so that taking one off always gives the field back.
    if is_formula(field) || field.starts_with('\'') {
        text.push(b'\'');
    }
    text.extend_from_slice(field.replace('"', "\"\"").as_bytes());
    text.push(b'"');
}

/// Whether a field reads back the same without quotes: a word, or a whole number as it is printed.
fn is_plain(field: &str) -> bool {
    let bytes = field.as_bytes();
    match bytes.first() {
        None => true,
        Some(b'1'..=b'9') => bytes.len() < 16 && bytes.iter().all(u8::is_ascii_digit),
        Some(first) if first.is_ascii_alphabetic() => {
            bytes
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.'))
                && !(matches!(first | 0x20, b'n' | b'i' | b't' | b'f')
                    && VALUES_IN_DISGUISE.iter().any(|word| field.eq_ignore_ascii_case(word)))
        }
        Some(_) => false,
    }
}

fn is_formula(field: &str) -> bool {
    let is_signed_number = field.starts_with(['+', '-'])
        && field.len() > 1
        && field.bytes().skip(1).all(|byte| byte.is_ascii_digit());
    let starts = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    !is_signed_number
        && (field.starts_with(char::is_control) || field.trim_start().starts_with(starts))
}
