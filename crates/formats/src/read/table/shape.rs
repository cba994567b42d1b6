//! Finds a table's separator, its header and its first row, from the start of the file.

use super::cells::{Cells, Separator, is_number};
use crate::frame::Frame;

/// A header is sought in this many lines, and these and as many more are the sample of rows.
const SEARCHED_LINES: usize = 200;
/// Lines are cut here while the shape is sought, which bounds the work.
const SEARCHED_BYTES: usize = 1 << 14;
/// A row that begins with one of these is no comment.
const SPREADSHEET_ERRORS: [&str; 7] =
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

pub(super) struct Shape {
    pub(super) separator: Separator,
    /// The titles of the columns, and their line.
    pub(super) header: Option<(Vec<String>, usize)>,
    /// The number of lines above the first row.
    pub(super) skip: usize,
    /// The first rows.
    pub(super) sample: Vec<Cells>,
    /// Whether rows may begin with a name such as `#12`, and are then no comments.
    pub(super) has_hash_names: bool,
}

/// The text of a comment, if the line is one.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_ascii_start();
    let marked = line.starts_with(['#', '%']) || line.starts_with("//");
    (marked && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)))
        .then(|| line.trim_start_matches(['#', '%', '/']))
}

/// Whether a line that begins like a comment has the cells of a row whose first is `#` and a number.
pub(super) fn has_hash_name(cells: &Cells) -> bool {
    cells.get(0).strip_prefix('#').is_some_and(|number| number.parse::<u64>().is_ok())
        && cells.numbers() >= 1
        && cells.len() > 2
}

/// A line such as `-----+-----`, which is drawn under a header, or a fence of Markdown.
pub(super) fn is_rule(line: &str) -> bool {
    line.bytes().all(|byte| b"-=+|:;, \t".contains(&byte)) || line.starts_with("```")
}

impl Shape {
    /// A data frame leaves nothing to find. If no column has a title, it has no header.
    pub(super) fn of_frame(Frame { titles, next, .. }: &Frame) -> Self {
        let rows = next.iter().flat_map(|group| (0..group.rows).map(|row| group.texts(row)));
        Self {
            separator: Separator::Byte(b'\t'),
            header: titles.iter().any(|title| !title.is_empty()).then(|| (titles.clone(), 1)),
            skip: 1,
            has_hash_names: false,
            sample: rows.map(Cells::of_texts).filter(|cells| cells.filled() > 0).collect(),
        }
    }

    pub(super) fn of(head: &str, knows: &dyn Fn(&str) -> bool) -> Self {
        // Of a long preamble of comments, as GeoCSV has, only the end can be a header.
        let preamble = head.lines().take_while(|line| comment(line).is_some()).count();
        let passed = preamble.saturating_sub(SEARCHED_LINES / 2);
        let rest = head.splitn(passed + 1, '\n').last().unwrap_or_default();
        let mut shape = Self::of_first_lines(rest, knows);
        shape.skip += passed;
        shape.header.iter_mut().for_each(|(_, line)| *line += passed);
        shape
    }

    fn of_first_lines(head: &str, knows: &dyn Fn(&str) -> bool) -> Self {
        let cut = |line: &'_ str| {
            (0..=line.len().min(SEARCHED_BYTES)).rfind(|&at| line.is_char_boundary(at)).unwrap_or(0)
        };
        let lines: Vec<&str> =
            head.lines().take(2 * SEARCHED_LINES).map(|line| &line[..cut(line)]).collect();
        let candidates = Separator::ALL.map(|separator| Candidate::new(&lines, separator));
        // `max_by_key` keeps the last of equals, so the order of preference is reversed.
        let headers = candidates
            .iter()
            .rev()
            .filter_map(|candidate| Some((candidate, candidate.header(&lines, knows)?)));
        if let Some((candidate, header)) = headers.max_by_key(|(_, header)| header.score) {
            return candidate.shape(header.index + 1, Some((header.titles, header.index + 1)));
        }
        // One title over one column. No separator may cut a decimal comma there.
        let whole = Candidate::new(&lines, Separator::Byte(b'\t'));
        let is_title = |row: &&(usize, Cells)| row.1.len() == 1 && knows(row.1.get(0));
        let is_one_value =
            |row: &Cells| row.numbers() == 1 || !row.get(0).contains([',', ';', '|']);
        if let Some((index, title)) = whole.rows.iter().find(is_title)
            && whole.rows_from(index + 1).all(|row| row.len() == 1 && !row.get(0).contains(' '))
            && whole.rows.iter().take_while(|row| row.0 < *index).all(|row| row.1.numbers() == 0)
            && whole.rows_from(index + 1).any(is_one_value)
        {
            return whole.shape(index + 1, Some((vec![title.get(0).into()], index + 1)));
        }
        let best = candidates
            .iter()
            .rev()
            .max_by_key(|candidate| candidate.numbers)
            .unwrap_or(&candidates[0]);
        best.without_header()
    }
}

/// The lines that are neither blank nor comments, as one separator cuts them.
struct Candidate {
    separator: Separator,
    rows: Vec<(usize, Cells)>,
    /// The count of numbers in rows of several cells.
    numbers: usize,
    has_hash_names: bool,
}

struct Header {
    /// Whether the rows fit it, how many titles are known, and whether it is no comment.
    score: (bool, usize, bool),
    index: usize,
    titles: Vec<String>,
}

impl Candidate {
    fn new(lines: &[&str], separator: Separator) -> Self {
        let rows = lines.iter().enumerate().filter(|(_, line)| !is_rule(line));
        let mut rows =
            Vec::from_iter(rows.map(|(index, line)| (index, Cells::of(line, separator))));
        let is_comment = |row: &(usize, Cells)| comment(lines[row.0]).is_some();
        // Among rows that begin with a number, `#12` is one that is commented out.
        let has_hash_names = rows.iter().any(|row| has_hash_name(&row.1))
            && !rows.iter().any(|row| !is_comment(row) && is_number(row.1.get(0)));
        rows.retain(|row| {
            row.1.filled() > 0 && (!is_comment(row) || has_hash_names && has_hash_name(&row.1))
        });
        let numbers = rows
            .iter()
            .filter(|(_, cells)| cells.len() > 1)
            .map(|(_, cells)| cells.numbers())
            .sum();
        Self { separator, rows, numbers, has_hash_names }
    }

    fn rows_from(&self, index: usize) -> impl Iterator<Item = &Cells> {
        self.rows.iter().filter(move |row| row.0 >= index).map(|row| &row.1)
    }

    fn shape(&self, skip: usize, header: Option<(Vec<String>, usize)>) -> Shape {
        Shape {
            separator: self.separator,
            header,
            skip,
            has_hash_names: self.has_hash_names,
            sample: self.rows_from(skip).cloned().collect(),
        }
    }

    fn header(&self, lines: &[&str], knows: &dyn Fn(&str) -> bool) -> Option<Header> {
        let mut best: Option<Header> = None;
        let mut rows_above = 0;
        for (index, line) in lines.iter().enumerate().take(SEARCHED_LINES) {
            let cells = Cells::of(comment(line).unwrap_or(line), self.separator);
            let (commented, numbers) = (comment(line).is_some(), cells.numbers());
            // A header below rows of data would hide them.
            rows_above += usize::from(!commented && numbers >= 2 && 2 * numbers > cells.filled());
            if rows_above > 1 {
                break;
            }
            // Titles that end in commas are not set apart by their blanks.
            let in_list = self.separator == Separator::Blanks && cells.get(0).ends_with(',');
            if cells.len() < 2
                || in_list
                || cells.iter().any(|cell| is_number(cell) && !knows(cell))
            {
                continue;
            }
            let titles = self.titles(&cells, commented);
            let known = titles.iter().filter(|title| knows(title)).count();
            let fits = self.rows_from(index + 1).take(3).any(|row| row.len() == titles.len());
            let mostly_known = 2 * known > titles.len();
            // A sentence can hold a few known words, and as many words as the rows have cells.
            let credible = match (commented, self.separator) {
                (true, Separator::Blanks) => fits && mostly_known,
                (true, _) => fits,
                (false, _) => fits || mostly_known,
            };
            let score = (fits, known, !commented);
            if known >= 2 && credible && best.as_ref().is_none_or(|best| score > best.score) {
                best = Some(Header { score, index, titles });
            }
        }
        best
    }

    fn titles(&self, cells: &Cells, commented: bool) -> Vec<String> {
        let mut titles: Vec<String> = Vec::new();
        for cell in cells.iter() {
            match titles.last_mut() {
                Some(title)
                    if self.separator == Separator::Blanks && cell.starts_with(['(', '[']) =>
                {
                    title.push_str(cell)
                }
                None if commented && self.separator == Separator::Blanks && cell.ends_with(':') => {
                }
                _ => titles.push(cell.into()),
            }
        }
        titles
    }

    /// The rows begin where a line looks like those further down. A line of words just above
    /// them, one for each column, is a header of unknown titles.
    fn without_header(&self) -> Shape {
        let mut counts: Vec<usize> =
            self.rows.iter().map(|(_, cells)| cells.numbers()).filter(|count| *count > 0).collect();
        counts.sort_unstable();
        let usual = counts.get(counts.len() / 2).copied().unwrap_or(0);
        let is_row = |cells: &Cells| {
            cells.filled() > 1 && (2 * cells.numbers() > usual || is_number(cells.get(0)))
        };
        let first = self.rows.iter().position(|(_, cells)| is_row(cells)).unwrap_or(0);
        let Some((skip, row)) = self.rows.get(first) else { return self.shape(0, None) };
        let above = self.rows[..first]
            .last()
            .filter(|(_, cells)| cells.numbers() == 0 && cells.filled() == row.filled());
        self.shape(*skip, above.map(|(index, cells)| (self.titles(cells, false), index + 1)))
    }
}
