//! Bytes to rows, a group at a time.

use std::io::{self, BufRead, Read};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use jiff::Timestamp;

use super::layout::{FORMAT, GROUP_ROWS, INTEGERS, MAGIC, MOMENTS, NUMBERS, TEXTS, code_width};

/// A frame whose rows are yet to be read.
pub(crate) struct Frame {
    pub(crate) titles: Vec<String>,
    /// The group that comes next; none at the end.
    pub(crate) next: Option<Group>,
    bytes: Box<dyn BufRead>,
}

/// Some rows in succession.
pub(crate) struct Group {
    /// The line that the first would have under a header.
    pub(crate) first_line: usize,
    pub(crate) rows: usize,
    columns: Vec<Column>,
}

struct Column {
    kind: u8,
    codes: Vec<u16>,
    words: Vec<u64>,
    /// Numbers are printed only if they are asked for as text.
    texts: OnceLock<Vec<String>>,
}

/// What a cell holds.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Value {
    /// A number; NaN if the cell is empty.
    Number(f64),
    Moment(Option<Timestamp>),
    Text,
}

fn damage(cause: &str) -> io::Error {
    io::Error::other(cause)
}

impl Frame {
    /// Reads the titles and the first group of a file that begins with [`MAGIC`].
    pub(crate) fn open(bytes: Box<dyn BufRead>) -> io::Result<Self> {
        let mut frame = Self { titles: Vec::new(), next: None, bytes };
        if frame.take(MAGIC.len() + 1)?.last() != Some(&FORMAT) {
            return Err(damage("its format is that of a newer lithoray"));
        }
        let count = frame.count()?;
        frame.titles = frame.texts(count)?;
        frame.next = frame.group(2)?;
        Ok(frame)
    }

    /// Hands over [`Self::next`].
    pub(crate) fn advance(&mut self) -> io::Result<Option<Group>> {
        let Some(group) = self.next.take() else { return Ok(None) };
        self.next = self.group(group.first_line + group.rows)?;
        Ok(Some(group))
    }

    fn group(&mut self, first_line: usize) -> io::Result<Option<Group>> {
        let rows = self.count()?;
        if rows == 0 {
            return Ok(None);
        } else if rows > GROUP_ROWS {
            return Err(damage("a group has too many rows"));
        }
        let columns = (0..self.titles.len()).map(|_| self.column(rows));
        Ok(Some(Group { first_line, rows, columns: columns.collect::<io::Result<_>>()? }))
    }

    fn column(&mut self, rows: usize) -> io::Result<Column> {
        let (kind, count) = (self.take(1)?[0], self.count()?);
        let (words, texts) = match kind {
            _ if count > rows => return Err(damage("a column has more values than rows")),
            TEXTS => (Vec::new(), self.texts(count)?.into()),
            NUMBERS | INTEGERS | MOMENTS => {
                let bytes = self.take(8 * count)?;
                let words = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
                (words.collect(), OnceLock::new())
            }
            _ => return Err(damage("a column is of no known kind")),
        };
        let bytes = self.take(rows * code_width(count))?;
        let codes: Vec<u16> = match code_width(count) {
            0 => vec![0; rows],
            1 => bytes.into_iter().map(u16::from).collect(),
            _ => bytes.as_chunks().0.iter().map(|code| u16::from_le_bytes(*code)).collect(),
        };
        if usize::from(codes.iter().copied().fold(0, u16::max)) >= count {
            return Err(damage("a cell has no value"));
        }
        Ok(Column { kind, codes, words, texts })
    }

    fn texts(&mut self, count: usize) -> io::Result<Vec<String>> {
        let text = |_| {
            let length = self.count()?;
            let bytes = self.take(length)?;
            Ok(str::from_utf8(&bytes).map_err(|_| damage("a text is not UTF-8"))?.trim().into())
        };
        (0..count).map(text).collect()
    }

    fn count(&mut self) -> io::Result<usize> {
        let mut bytes = [0; 4];
        self.bytes.read_exact(&mut bytes)?;
        Ok(u32::from_le_bytes(bytes) as usize)
    }

    /// A damaged length takes no more memory than the file has bytes.
    fn take(&mut self, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length.min(8 * GROUP_ROWS));
        match (&mut self.bytes).take(length as u64).read_to_end(&mut bytes)? {
            read if read == length => Ok(bytes),
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Group {
    /// Text beyond the last column.
    #[inline]
    pub(crate) fn value(&self, row: usize, index: usize) -> Value {
        match self.columns.get(index) {
            Some(column) if column.kind != TEXTS => {
                column.value(column.words[usize::from(column.codes[row])])
            }
            _ => Value::Text,
        }
    }

    /// A cell as a CSV file would hold it; empty beyond the last.
    #[inline]
    pub(crate) fn text(&self, row: usize, index: usize) -> &str {
        let Some(column) = self.columns.get(index) else { return "" };
        let printed = || column.words.iter().map(|&word| column.print(word)).collect();
        &column.texts.get_or_init(printed)[usize::from(column.codes[row])]
    }

    /// The cells of a row, as text.
    pub(crate) fn texts(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.columns.len()).map(move |index| self.text(row, index))
    }

    pub(crate) fn is_empty(&self, row: usize) -> bool {
        (0..self.columns.len()).all(|index| match self.value(row, index) {
            Value::Number(number) => number.is_nan(),
            Value::Moment(moment) => moment.is_none(),
            Value::Text => self.text(row, index).is_empty(),
        })
    }

    /// Makes `key` bytes that are equal in two rows of this group only if these cells are.
    #[inline]
    pub(crate) fn key(&self, row: usize, cells: &RangeInclusive<usize>, key: &mut Vec<u8>) {
        key.clear();
        // A word that was written in parts would stall the comparison that reads it next.
        for columns in self.columns.get(cells.clone()).unwrap_or_default().chunks(4) {
            let word =
                columns.iter().fold(0, |word, column| word << 16 | u64::from(column.codes[row]));
            key.extend_from_slice(&word.to_le_bytes());
        }
    }
}

impl Column {
    #[inline]
    fn value(&self, word: u64) -> Value {
        match (self.kind, word.cast_signed()) {
            (NUMBERS, _) => Value::Number(f64::from_bits(word)),
            (INTEGERS, integer) => Value::Number(integer as f64),
            (_, i64::MIN) => Value::Moment(None),
            (_, nanoseconds) => Value::Moment(Timestamp::from_nanosecond(nanoseconds.into()).ok()),
        }
    }

    /// A whole number has no decimals, for pandas turns the names of a column with a gap into floats.
    fn print(&self, word: u64) -> String {
        match self.value(word) {
            _ if self.kind == INTEGERS => word.cast_signed().to_string(),
            Value::Number(number) if number.fract() == 0.0 && number.abs() < 1e16 => {
                number.to_string()
            }
            Value::Number(number) if !number.is_nan() => format!("{number:?}"),
            Value::Moment(Some(moment)) => moment.to_string(),
            _ => String::new(),
        }
    }
}
