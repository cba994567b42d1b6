//! A line as cells, and a cell as a number.

use std::ops::{Range, RangeInclusive};

use crate::Decimal;
use crate::read::missing::is_void;
use crate::read::text::{finite, narrowed, quote};

/// What stands between cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    Blanks,
}

impl Separator {
    /// In the order in which they win a tie: a comma may as well be a decimal mark.
    pub(super) const ALL: [Self; 5] =
        [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b'|'), Self::Blanks, Self::Byte(b',')];

    /// The top bit of each of eight bytes that matches. Cells are too short for `memchr` to pay.
    #[inline]
    fn marks(self, word: u64) -> u64 {
        const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
        let equal = |byte: u8| {
            let difference = word ^ u64::from_le_bytes([byte; 8]);
            !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS)
        };
        match self {
            Self::Byte(separator) => equal(separator),
            Self::Blanks => equal(b' ') | equal(b'\t'),
        }
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Blanks => byte == b' ' || byte == b'\t',
        }
    }
}

/// The cells of a row, without their quotes.
#[derive(Debug, Clone, Default)]
pub(super) struct Cells {
    text: String,
    ranges: Vec<Range<usize>>,
}

impl Cells {
    pub(super) fn of(line: &str, separator: Separator) -> Self {
        let mut cells = Self::default();
        cells.split(line, separator);
        cells
    }

    /// Cells that are apart already.
    pub(super) fn of_texts<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let mut cells = Self::default();
        for text in texts {
            cells.ranges.push(cells.text.len()..cells.text.len() + text.len());
            cells.text.extend([text, "\0"]);
        }
        cells
    }

    /// Takes the cells of `line`. Returns false if it ends inside quotes, and so goes on in the next.
    pub(super) fn split(&mut self, line: &str, separator: Separator) -> bool {
        self.text.clear();
        self.ranges.clear();
        if memchr::memchr(b'"', line.as_bytes()).is_some() {
            return self.split_quoted(line, separator);
        }
        self.text.push_str(line);
        let mut start = 0;
        let mut cut = |end: usize| {
            if end > start || separator != Separator::Blanks {
                self.ranges.push(start..end);
            }
            start = end + 1;
        };
        let (words, rest) = line.as_bytes().as_chunks();
        for (word, at) in words.iter().zip((0..).step_by(8)) {
            let mut marks = separator.marks(u64::from_le_bytes(*word));
            while marks != 0 {
                cut(at + marks.trailing_zeros() as usize / 8);
                marks &= marks - 1;
            }
        }
        let rest = rest.iter().zip(8 * words.len()..);
        rest.filter(|(byte, _)| separator.matches(**byte)).for_each(|(_, at)| cut(at));
        cut(line.len());
        true
    }

    fn split_quoted(&mut self, mut rest: &str, separator: Separator) -> bool {
        loop {
            rest = rest.trim_start_matches(|letter| {
                letter == ' ' || (letter == '\t' && separator == Separator::Blanks)
            });
            if rest.is_empty() && separator == Separator::Blanks {
                return true;
            }
            let start = self.text.len();
            // Spreadsheets write ="0012" to keep a code as text.
            if let Some(mut inner) = rest.strip_prefix('"').or_else(|| rest.strip_prefix("=\"")) {
                rest = loop {
                    let Some((part, after)) = inner.split_once('"') else { return false };
                    self.text.push_str(part);
                    let Some(more) = after.strip_prefix('"') else { break after };
                    self.text.push('"');
                    inner = more;
                };
            }
            let end = rest.bytes().position(|byte| separator.matches(byte));
            self.text.push_str(&rest[..end.unwrap_or(rest.len())]);
            self.ranges.push(start..self.text.len());
            // No cell holds this, so a span shows where its cells end.
            self.text.push('\0');
            let Some(end) = end else { return true };
            rest = &rest[end + 1..];
        }
    }

    pub(super) fn len(&self) -> usize {
        self.ranges.len()
    }

    /// The number of cells up to the last that holds anything.
    pub(super) fn filled(&self) -> usize {
        (0..self.len()).rfind(|&index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// A cell without the blanks around it; empty beyond the last.
    #[inline]
    pub(super) fn get(&self, index: usize) -> &str {
        self.ranges.get(index).map_or("", |range| self.text[range.clone()].trim_ascii())
    }

    /// Text that is equal in two rows only if these cells are; empty if the row is too short.
    pub(super) fn span(&self, cells: &RangeInclusive<usize>) -> &str {
        let ends = self.ranges.get(*cells.start()).zip(self.ranges.get(*cells.end()));
        ends.map_or("", |(first, last)| &self.text[first.start..last.end])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The number of cells that hold a number, with either decimal mark.
    pub(super) fn numbers(&self) -> usize {
        self.iter().filter(|cell| is_number(cell)).count()
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| spelled_with(cell, mark).is_some())
}

/// The value of a number with this decimal mark, whose thousands may be set apart.
fn spelled_with(cell: &str, mark: Decimal) -> Option<f64> {
    if !cell.starts_with(|letter: char| letter.is_ascii_digit() || "+-−–.,".contains(letter))
        || cell.ends_with(',')
    {
        return None;
    }
    let (mark, other) = (mark.mark(), mark.other().mark());
    let cell = cell.replace(['−', '–'], "-");
    let (whole, fraction) = cell
        .split_once(mark)
        .map_or((cell.as_str(), None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split([other, ' ', '\'', '’']).collect();
    let leading = groups[0].trim_start_matches(['+', '-']);
    let grouped = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..]
            .iter()
            .all(|group| group.len() == 3 && group.bytes().all(|digit| digit.is_ascii_digit()));
    if groups.len() > 1 && !grouped {
        return None;
    }
    finite(
        &(groups.concat() + &fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default()),
    )
}

/// A finite number with this decimal mark and no separator of thousands.
#[inline]
fn plain_number(cell: &str, mark: Decimal) -> Option<f64> {
    let mut room;
    let bytes = match mark {
        Decimal::Point => cell.as_bytes(),
        Decimal::Comma => {
            room = [0; 32];
            let copy = room.get_mut(..cell.len())?;
            for (to, from) in copy.iter_mut().zip(cell.bytes()) {
                // A point becomes a comma, which the parser refuses.
                *to = match from {
                    b',' => b'.',
                    b'.' => b',',
                    _ => from,
                };
            }
            copy
        }
    };
    fast_float2::parse(bytes).ok().filter(|number: &f64| number.is_finite())
}

/// How a table spells its numbers.
#[derive(Debug, Clone, Copy)]
pub(super) struct Numbers {
    mark: Decimal,
    /// Only then is 1,234 beside 1.5 taken as over a thousand.
    stated: bool,
}

impl Numbers {
    /// By the setting, or by the cells that can be read in only one way.
    pub(super) fn of(sample: &[Cells], separator: Separator, stated: Option<Decimal>) -> Self {
        let (mut points, mut commas, mut ambiguous_points) = (0, 0, 0);
        for cell in sample.iter().flat_map(Cells::iter).filter(|cell| cell.contains(['.', ','])) {
            match (spelled_with(cell, Decimal::Point), spelled_with(cell, Decimal::Comma)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                (Some(_), Some(_)) if cell.contains('.') => ambiguous_points += 1,
                _ => {}
            }
        }
        let semicolons = separator == Separator::Byte(b';') && points + ambiguous_points == 0;
        let has_commas =
            sample.iter().flat_map(Cells::iter).any(|cell| cell.contains(',') && is_number(cell));
        let shown = if commas > points || (semicolons && has_commas) {
            Decimal::Comma
        } else {
            Decimal::Point
        };
        Self { mark: stated.unwrap_or(shown), stated: stated.is_some() }
    }

    /// The number in a cell, or NaN if it is empty or says that there is none. The error is its cause.
    #[inline]
    pub(super) fn parse(self, cell: &str) -> Result<f64, String> {
        plain_number(cell, self.mark).map_or_else(|| self.parse_unusual(cell), Ok)
    }

    #[inline(never)]
    fn parse_unusual(self, cell: &str) -> Result<f64, String> {
        if !cell.is_ascii() && narrowed(cell) != cell {
            return self.parse(&narrowed(cell));
        }
        if cell.is_empty() || is_void(cell) {
            return Ok(f64::NAN);
        }
        let (other, name) =
            (self.mark.other(), if self.mark == Decimal::Point { "point" } else { "comma" });
        let shown = quote(cell);
        match (spelled_with(cell, self.mark), spelled_with(cell, other)) {
            (Some(a), Some(b)) if a != b && !self.stated && cell.contains(other.mark()) => {
                Err(format!(
                    "{shown}, which may be {a} or {b}: write it as one of these, or for a file of [data] set data.decimal to \".\" or \",\""
                ))
            }
            (Some(number), _) => Ok(number),
            (None, Some(_)) => Err(format!(
                "{shown}, but the table is read with a decimal {name}: see data.decimal"
            )),
            (None, None) => Err(format!("{shown}, which is not a finite number")),
        }
    }
}
