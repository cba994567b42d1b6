//! The rows of a table, in order or on all threads. Empty rows, comments and repeats of the header
//! are passed over.

use std::mem::take;

use model::{InputError, Note};
use rayon::prelude::*;

use super::cells::Cells;
use super::row::Record;
use super::shape::{comment, has_hash_name, is_rule};
use super::{Row, TableReader};
use crate::frame::Group;
use crate::read::Result;
use crate::read::catalogue::is_large_loss;
use crate::read::input::Input;
use crate::read::line::Line;

/// The most bytes in a row whose quotes hold line ends.
const MAX_QUOTED_BYTES: usize = 1 << 16;
/// The blocks that are parsed at once, while the next are read.
const BATCH: usize = 6;

enum Block {
    /// Whole lines, with the number of the first.
    Lines(usize, String),
    Typed(Group),
}

fn next_block(input: &mut Input) -> Result<Option<Block>> {
    Ok(match input.frame {
        Some(_) => input.take_group()?.map(Block::Typed),
        None => input.take_block()?.map(|(first, text)| Block::Lines(first, text)),
    })
}

/// What lasts from one block to the next.
#[derive(Default)]
struct Scan {
    /// The first line and the text of a row that has so far ended inside quotes.
    open: Option<(usize, String)>,
    rows: usize,
    commented: usize,
    hash_named: usize,
    titles: usize,
    totals: usize,
}

impl TableReader {
    /// Calls `visit` for each row.
    pub(in crate::read) fn rows(
        &mut self,
        input: &mut Input,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let mut scan = Scan::default();
        while let Some(block) = next_block(input)? {
            self.scan(&block, &mut scan, &mut visit)?;
        }
        self.conclude(scan)
    }

    /// Gathers the rows of each block in a `new` part, on any thread, and merges the parts in order.
    pub(super) fn rows_in_parts<T: Send>(
        &mut self,
        input: &mut Input,
        new: impl Fn() -> T + Sync,
        visit: impl Fn(&mut T, &Row) -> Result<()> + Sync,
        mut merge: impl FnMut(T),
    ) -> Result<()> {
        // The keys of a data frame hold within one block, so each needs a part of its own.
        if input.is_at_hand() || rayon::current_num_threads() == 1 && input.frame.is_none() {
            let mut part = new();
            return self.rows(input, |row| visit(&mut part, row)).map(|()| merge(part));
        }
        let parse = |block: &Block, open| {
            let (mut part, mut scan) = (new(), Scan { open, ..Scan::default() });
            self.scan(block, &mut scan, &mut |row| visit(&mut part, row)).map(|()| (part, scan))
        };
        let with_outcome = |block: Block| {
            let outcome = parse(&block, None);
            (block, outcome)
        };
        let (mut whole, mut read, mut parsed) = (Scan::default(), Vec::new(), Vec::new());
        loop {
            let (to_parse, to_merge) = (take(&mut read), take(&mut parsed));
            read = rayon::in_place_scope(|scope| -> Result<Vec<Block>> {
                scope.spawn(|_| parsed = to_parse.into_par_iter().map(with_outcome).collect());
                for (block, outcome) in to_merge {
                    // Each block was parsed as if it began outside quotes, which nearly all do.
                    let (part, scan) = match whole.open.take() {
                        None => outcome,
                        open => parse(&block, open),
                    }?;
                    merge(part);
                    whole = Scan {
                        rows: whole.rows + scan.rows,
                        hash_named: whole.hash_named + scan.hash_named,
                        commented: whole.commented + scan.commented,
                        totals: whole.totals + scan.totals,
                        titles: whole.titles + scan.titles,
                        ..scan
                    };
                }
                std::iter::from_fn(|| next_block(input).transpose()).take(BATCH).collect()
            })?;
            if read.is_empty() && parsed.is_empty() {
                return self.conclude(whole);
            }
        }
    }

    fn scan(
        &self,
        block: &Block,
        scan: &mut Scan,
        visit: &mut impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let group = match block {
            Block::Lines(first, text) => return self.scan_lines(*first, text, scan, visit),
            Block::Typed(group) => group,
        };
        for (row, number) in (0..group.rows).zip(group.first_line..) {
            if number > self.shape.skip && !group.is_empty(row) {
                let line = Line { text: "", number, path: &self.path };
                visit(&Row { table: self, cells: Record::Typed(group, row), line })?;
            }
        }
        Ok(())
    }

    fn scan_lines(
        &self,
        first: usize,
        text: &str,
        scan: &mut Scan,
        visit: &mut impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let (separator, mut cells) = (self.shape.separator, Cells::default());
        let mut start = 0;
        let ends = memchr::memchr_iter(b'\n', text.as_bytes())
            .chain((!text.ends_with('\n')).then_some(text.len()));
        for (end, number) in ends.zip(first..) {
            let mut line = Line { text: &text[start..end], number, path: &self.path };
            start = end + 1;
            if let Some((first_line, joined)) = &mut scan.open {
                // A cell in quotes runs on. Only a line with a quote can end it.
                joined.extend(["\n", line.text]);
                if joined.len() > MAX_QUOTED_BYTES {
                    return Err(self.unclosed(*first_line));
                } else if !line.text.contains('"') || !cells.split(joined, separator) {
                    continue;
                }
                (line.number, scan.open) = (*first_line, None);
            } else if let Some(text) = comment(line.text) {
                cells.split(line.text, separator);
                let is_named = self.shape.has_hash_names && has_hash_name(&cells);
                if !(is_named && cells.len() == self.width() && number > self.shape.skip) {
                    cells.split(text, separator);
                    let has_values =
                        cells.numbers() >= 2 || cells.numbers() == 1 && number > self.shape.skip;
                    scan.commented += usize::from(cells.len() == self.width() && has_values);
                    continue;
                }
                scan.hash_named += 1;
            } else if is_rule(line.text) {
                continue;
            } else if number <= self.shape.skip {
                scan.titles += 1;
                continue;
            } else if !cells.split(line.text, separator) {
                scan.open = Some((number, line.text.into()));
                continue;
            }
            let repeats_header = self.shape.header.is_some()
                && self
                    .titles()
                    .iter()
                    .enumerate()
                    .all(|(index, title)| title.bytes().eq(cells.get(index).bytes()));
            if self.is_total(&cells) {
                scan.totals += 1;
            } else if !repeats_header && cells.filled() > 0 {
                if !self.is_list {
                    self.check_width(&cells, line)?;
                }
                scan.rows += 1;
                visit(&Row { table: self, cells: Record::Line(&cells), line })?;
            }
        }
        Ok(())
    }

    /// Whether a row is called a total and holds sums. A well may have that name, but not such numbers.
    #[inline]
    fn is_total(&self, cells: &Cells) -> bool {
        let is_called_so = |cells: &Cells| {
            let label = cells.get(0).trim_end_matches(':');
            ["total", "totals", "sum", "grand total"]
                .iter()
                .any(|word| label.eq_ignore_ascii_case(word))
        };
        if !is_called_so(cells) {
            return false;
        }
        let size =
            |cells: &Cells, index| self.numbers.parse(cells.get(index)).map_or(f64::NAN, f64::abs);
        let others = || self.shape.sample.iter().filter(|row| !is_called_so(row));
        let filled = Vec::from_iter((0..self.width()).filter(|index| size(cells, *index) > 0.0));
        let is_sum =
            |index: &&usize| !others().any(|row| 1.2 * size(row, **index) > size(cells, **index));
        others().next().is_some() && 2 * filled.iter().filter(is_sum).count() >= filled.len()
    }

    fn unclosed(&self, line: usize) -> InputError {
        InputError::at_line(&self.path, line, "a quote opens here and is not closed")
    }

    fn conclude(
        &mut self,
        Scan { open, rows, commented, hash_named, titles, totals }: Scan,
    ) -> Result<()> {
        if let Some((line, _)) = open {
            return Err(self.unclosed(line));
        }
        const QUOTES: &str = " A name that begins with `#`, `%` or `//` needs quotes.";
        if commented > 1 && rows == 0 {
            let cause = format!("has all its {commented} rows commented out.{QUOTES}");
            return Err(InputError::in_file(&self.path, cause.trim_end_matches('.')));
        } else if commented > 0 {
            let warning = is_large_loss(commented, commented + rows);
            let advice = if warning { QUOTES } else { "" };
            let text = format!("{commented} rows of a table are commented out.{advice}");
            self.notes.push(Note { warning, text });
        }
        if hash_named > 0 {
            self.notes.push(Note::info(format!(
                "{hash_named} rows of a table begin with a name such as #1, and are read. A comment needs a blank after its #."
            )));
        }
        if totals > 0 {
            self.notes.push(Note::info(format!(
                "{totals} rows of a table are totals, and are not read."
            )));
        }
        if titles > 0 && self.shape.header.is_none() {
            self.notes.push(Note::info(format!(
                "The first {titles} lines of a table were taken as its title."
            )));
        }
        Ok(())
    }
}
