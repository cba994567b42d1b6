//! A file as a stream of lines, or of the rows of a data frame.

use std::io::{self, BufRead, Cursor, Read};
use std::path::{Path, PathBuf};

use model::{InputError, Note};

use super::decode::{begins_with, declared_in_xml, decode, transcoded};
use super::file::{container, open_unpacked, unpacks_too_far, unreadable};
use super::line::Line;
use super::{CodePage, Result};
use crate::frame::{self, Frame, Group};

/// The most bytes in a line, or in one tag or text of XML.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;
const BLOCK: u64 = 1 << 18;

/// A file as UTF-8 with `\n` line ends, held one block at a time.
pub(super) struct Input {
    pub(super) path: PathBuf,
    bytes: Box<dyn Read>,
    unpacked: u64,
    allowed: u64,
    /// XML needs no line ends, so its blocks end with a tag.
    markup: bool,
    /// The encoding of what is not UTF-8, as stated or as guessed.
    code_page: Option<CodePage>,
    /// Which encoding was guessed, or which sheet was chosen.
    pub(super) remark: Option<Note>,
    /// Whether it is the text of a workbook's sheet or of a data frame, and so surely a table.
    pub(super) is_sheet: bool,
    /// The rows of a data frame, whose text is only its first rows.
    pub(super) frame: Option<Frame>,
    ended: bool,
    pending: Vec<u8>,
    block: String,
    taken: usize,
    lines_taken: usize,
}

impl Input {
    pub(super) fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, None)
    }

    pub(super) fn open_as(path: &Path, code_page: Option<CodePage>) -> Result<Self> {
        let (mut bytes, allowed) = open_unpacked(path)?;
        let start = bytes.fill_buf().map_err(unreadable(path))?;
        if start.starts_with(frame::MAGIC) {
            return Self::of_frame(path, bytes);
        } else if let Some(kind) = container(start) {
            return Err(InputError::in_file(path, format!("is {kind}")));
        }
        let (markup, code_page) = (begins_with(start, b'<'), declared_in_xml(start).or(code_page));
        Self { allowed, markup, code_page, ..Self::new(path, transcoded(bytes)) }.started()
    }

    /// The `text` of a workbook's sheet, with tabs between its cells.
    pub(super) fn of_sheet(path: &Path, text: String) -> Result<Self> {
        Self { is_sheet: true, ..Self::new(path, Cursor::new(text)) }.started()
    }

    fn new(path: &Path, bytes: impl Read + 'static) -> Self {
        Self {
            path: path.into(),
            bytes: Box::new(bytes),
            unpacked: 0,
            allowed: u64::MAX,
            markup: false,
            code_page: None,
            remark: None,
            is_sheet: false,
            frame: None,
            ended: false,
            pending: Vec::new(),
            block: String::new(),
            taken: 0,
            lines_taken: 0,
        }
    }

    /// Reads the first block.
    fn started(mut self) -> Result<Self> {
        self.refill()?;
        if self.ended && self.block.trim().is_empty() {
            return Err(self.fault("is empty"));
        }
        Ok(self)
    }

    fn of_frame(path: &Path, bytes: Box<dyn BufRead>) -> Result<Self> {
        let frame = Frame::open(bytes).map_err(|error| damaged_frame(path, &error))?;
        let group = frame.next.as_ref().ok_or_else(|| InputError::in_file(path, "has no rows"))?;
        let rows = (0..group.rows).map(|row| Vec::from_iter(group.texts(row)).join("\t"));
        let lines = [frame.titles.join("\t")].into_iter().chain(rows);
        let block = lines.map(|line| line.replace('\n', " ") + "\n").collect();
        Ok(Self { block, is_sheet: true, frame: Some(frame), ..Self::new(path, io::empty()) })
    }

    /// The next rows of a data frame.
    pub(super) fn take_group(&mut self) -> Result<Option<Group>> {
        let group = self.frame.as_mut().map_or(Ok(None), Frame::advance);
        group.map_err(|error| damaged_frame(&self.path, &error))
    }

    /// The text that comes next: at first the start of the file, by which its format is told.
    pub(super) fn head(&self) -> &str {
        &self.block[self.taken..]
    }

    /// Whether [`Self::head`] is all that is left.
    pub(super) fn is_at_hand(&self) -> bool {
        self.ended && self.frame.is_none()
    }

    pub(super) fn is_markup(&self) -> bool {
        self.markup
    }

    pub(super) fn line(&mut self) -> Result<Option<Line<'_>>> {
        if self.head().is_empty() && !self.refill()? {
            return Ok(None);
        }
        let rest = &self.block[self.taken..];
        let length = memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
        self.taken += rest.len().min(length + 1);
        self.lines_taken += 1;
        Ok(Some(Line { text: &rest[..length], number: self.lines_taken, path: &self.path }))
    }

    /// All whole lines that are at hand, with the number of the first.
    pub(super) fn take_block(&mut self) -> Result<Option<(usize, String)>> {
        if self.head().is_empty() && !self.refill()? {
            return Ok(None);
        }
        let mut block = std::mem::take(&mut self.block);
        block.drain(..std::mem::take(&mut self.taken));
        let first = self.lines_taken + 1;
        self.lines_taken += count_lines(block.as_bytes());
        Ok(Some((first, block)))
    }

    pub(super) fn fault(&self, cause: impl Into<String>) -> InputError {
        InputError::in_file(&self.path, cause)
    }

    /// Replaces the block with the next, and says whether there was one.
    fn refill(&mut self) -> Result<bool> {
        if self.frame.is_some() {
            return Err(self.fault("is a data frame, and a file of text is needed here"));
        }
        let end = loop {
            if !self.ended {
                self.read_more()?;
            }
            let ends_piece =
                |byte: &u8| matches!(byte, b'\n' | b'\r') || (self.markup && *byte == b'>');
            let first = self.pending.iter().position(ends_piece).unwrap_or(self.pending.len());
            // The CR of a CRLF must stay with its LF.
            let held = self.pending.iter().rev().take(2).take_while(|byte| **byte == b'\r').count();
            let last = self.pending[..self.pending.len() - held].iter().rposition(ends_piece);
            if first > MAX_LINE_BYTES {
                let cause =
                    format!("is longer than the limit of {} MiB for a line", MAX_LINE_BYTES >> 20);
                return Err(InputError::at_line(&self.path, self.lines_taken + 1, cause));
            } else if self.ended {
                break self.pending.len();
            } else if let Some(last) = last {
                break last + 1;
            }
        };
        let rest = self.pending.split_off(end);
        let bytes = std::mem::replace(&mut self.pending, rest);
        if let Some(at) = memchr::memchr(0, &bytes) {
            let line = self.lines_taken + 1 + count_lines(&bytes[..at]);
            let cause = "holds a zero byte: the file is damaged, is not text, or is UTF-16 without a byte order mark";
            return Err(InputError::at_line(&self.path, line, cause));
        }
        let (text, guess) = decode(bytes, &mut self.code_page);
        self.remark = self.remark.take().or(guess);
        (self.block, self.taken) = (tidy(text), 0);
        Ok(!self.block.is_empty() || (!self.ended && self.refill()?))
    }

    fn read_more(&mut self) -> Result<()> {
        self.pending.reserve(BLOCK as usize);
        let read = (&mut self.bytes).take(BLOCK).read_to_end(&mut self.pending);
        let count =
            read.map_err(|error| self.fault(format!("is damaged or cut short: {error}")))?;
        self.ended = (count as u64) < BLOCK;
        self.unpacked += count as u64;
        if self.unpacked > self.allowed {
            return Err(unpacks_too_far(&self.path, self.allowed));
        }
        Ok(())
    }
}

fn damaged_frame(path: &Path, error: &io::Error) -> InputError {
    InputError::in_file(path, format!("is a data frame that cannot be read: {error}"))
}

pub(super) fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

/// Makes every line end `\n`, and removes invisible marks: those of byte order, which joined files
/// hold in their midst, spaces of no width, and the end mark of DOS.
fn tidy(mut text: String) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        let mut tidy = String::with_capacity(text.len());
        for line in text.split_inclusive('\n') {
            let body = line.strip_suffix('\n').map_or(line, |body| body.trim_end_matches('\r'));
            tidy.push_str(body);
            tidy.extend(line.ends_with('\n').then_some('\n'));
        }
        text = if tidy.contains('\r') { tidy.replace('\r', "\n") } else { tidy };
    }
    if !text.is_ascii() || text.contains('\x1a') {
        text =
            text.replace(['\u{feff}', '\u{200b}', '\x1a'], "").replace(['\u{a0}', '\u{202f}'], " ");
    }
    text
}
