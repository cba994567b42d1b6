//! The one place where bytes become text: gzip, encodings, line ends and the limits on size.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;
use model::InputError;

use super::{CodePage, Remark, Result};
use crate::frame::{self, Frame, Group};

/// The most bytes in a file, packed or unpacked.
const LARGEST_FILE: u64 = 8 << 30;
/// Beyond [`FREELY_UNPACKED`] bytes, a file may unpack to this many times its size.
const LARGEST_RATIO: u64 = 250;
const FREELY_UNPACKED: u64 = 64 << 20;
/// The most bytes in a line, or in one tag or text of XML.
pub(super) const LONGEST_LINE: usize = 1 << 20;
const BLOCK: u64 = 1 << 18;

/// Opens a file, unless it is no plain file or is beyond the limit on size.
pub fn open_file(path: &Path) -> Result<File> {
    let unreadable = |error| InputError::in_file(path, format!("cannot be read: {error}"));
    let about = path.metadata().map_err(unreadable)?;
    if !about.is_file() {
        let kind = if about.is_dir() { "a folder" } else { "a pipe or a device" };
        return Err(InputError::in_file(path, format!("is {kind}, not a file")));
    }
    if about.len() > LARGEST_FILE {
        let cause = format!("is larger than the limit of {} GiB", LARGEST_FILE >> 30);
        return Err(InputError::in_file(path, cause));
    }
    File::open(path).map_err(unreadable)
}

/// A file as UTF-8 with `\n` line ends, held one block at a time.
pub(super) struct Input {
    pub(super) path: PathBuf,
    bytes: Box<dyn BufRead>,
    unpacked: u64,
    allowed: u64,
    decoder: Option<Decoder>,
    /// XML needs no line ends, so its blocks end with a tag.
    markup: bool,
    code_page: Option<CodePage>,
    /// What was guessed about the encoding.
    pub(super) remark: Option<Remark>,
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

/// A line without its end.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    pub(super) number: usize,
    pub(super) path: &'a Path,
}

impl Input {
    pub(super) fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, None)
    }

    pub(super) fn open_as(path: &Path, code_page: Option<CodePage>) -> Result<Self> {
        let unreadable = |error| InputError::in_file(path, format!("cannot be read: {error}"));
        let file = open_file(path)?;
        let size = file.metadata().map_err(unreadable)?.len();
        Self::of_bytes(path, Box::new(BufReader::new(file)), size, code_page)
    }

    /// The `bytes` of a file of this `size`, or of a part of it.
    pub(super) fn of_bytes(
        path: &Path,
        mut bytes: Box<dyn BufRead>,
        size: u64,
        code_page: Option<CodePage>,
    ) -> Result<Self> {
        let unreadable = |error| InputError::in_file(path, format!("cannot be read: {error}"));
        if bytes.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]) {
            bytes = Box::new(BufReader::new(MultiGzDecoder::new(bytes)));
        }
        let start = bytes.fill_buf().map_err(unreadable)?;
        if start.starts_with(frame::MAGIC) {
            return Self::of_frame(path, bytes);
        } else if let Some(kind) = container(start) {
            return Err(InputError::in_file(path, format!("is {kind}")));
        }
        let mut input = Self {
            path: path.into(),
            decoder: encoding(start).map(Encoding::new_decoder),
            markup: is_markup(start),
            bytes,
            unpacked: 0,
            allowed: most_unpacked(size),
            is_sheet: false,
            frame: None,
            code_page,
            remark: None,
            ended: false,
            pending: Vec::new(),
            block: String::new(),
            taken: 0,
            lines_taken: 0,
        };
        input.refill()?;
        if input.ended && input.block.trim().is_empty() {
            return Err(input.fault("is empty"));
        }
        Ok(input)
    }

    fn of_frame(path: &Path, bytes: Box<dyn BufRead>) -> Result<Self> {
        let frame = Frame::open(bytes).map_err(|error| damaged_frame(path, &error))?;
        let group = frame.next.as_ref().ok_or_else(|| InputError::in_file(path, "has no rows"))?;
        let rows = (0..group.rows).map(|row| Vec::from_iter(group.texts(row)).join("\t"));
        let lines = [frame.titles.join("\t")].into_iter().chain(rows);
        let block = lines.map(|line| line.replace('\n', " ") + "\n").collect();
        let blank = Self::of_bytes(path, Box::new(&b"-"[..]), 1, None)?;
        Ok(Self { block, is_sheet: true, frame: Some(frame), ..blank })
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
            if first > LONGEST_LINE {
                let cause =
                    format!("is longer than the limit of {} MiB for a line", LONGEST_LINE >> 20);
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
            let cause = "holds a zero byte: the file is damaged, or is not text in UTF-8, UTF-16 or a code page";
            return Err(InputError::at_line(&self.path, line, cause));
        }
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            if self.code_page.is_none() && self.remark.as_ref().is_none_or(|remark| !remark.warning)
            {
                self.remark = Some(guessed_code_page(error.as_bytes()));
            }
            decode_by_line(error.as_bytes(), self.code_page.map_or(WINDOWS_1252, |page| page.0))
        });
        (self.block, self.taken) = (tidy(text), 0);
        Ok(!self.block.is_empty() || (!self.ended && self.refill()?))
    }

    fn read_more(&mut self) -> Result<()> {
        let before = self.pending.len();
        self.pending.reserve(BLOCK as usize);
        let read = (&mut self.bytes).take(BLOCK).read_to_end(&mut self.pending);
        let count =
            read.map_err(|error| self.fault(format!("is damaged or cut short: {error}")))?;
        self.ended = (count as u64) < BLOCK;
        self.unpacked += count as u64;
        if self.unpacked > self.allowed {
            let cause = format!("unpacks to more than its limit of {} MiB", self.allowed >> 20);
            return Err(self.fault(cause));
        }
        if let Some(decoder) = &mut self.decoder {
            let room = decoder.max_utf8_buffer_length(count).unwrap_or_default();
            let mut text = String::with_capacity(room);
            let _ = decoder.decode_to_string(&self.pending[before..], &mut text, self.ended);
            self.pending.truncate(before);
            self.pending.extend(text.as_bytes());
        }
        Ok(())
    }
}

fn damaged_frame(path: &Path, error: &std::io::Error) -> InputError {
    InputError::in_file(path, format!("is a data frame that cannot be read: {error}"))
}

/// The most bytes that a file of this size may unpack to.
pub(super) fn most_unpacked(size: u64) -> u64 {
    (size * LARGEST_RATIO).clamp(FREELY_UNPACKED, LARGEST_FILE)
}

pub(super) fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

/// What a binary file is, by its first bytes.
pub(super) fn container(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [b'P', b'K', 3, 4, ..] => {
            "a zip archive, but no .xlsx workbook of tables: unpack it, or save it as CSV"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "an Excel workbook of the old kind, or an encrypted one: save it as .xlsx or CSV"
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..]
        | [0xfd, b'7', b'z', b'X', ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            "packed with bzip2, xz or zstd: unpack it, or pack it with gzip"
        }
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2 | 5, ..] => {
            "HDF5 or netCDF, not a table: save its columns as CSV"
        }
        [b'P', b'A', b'R', b'1', 0x15, ..] => "a Parquet file: save it as CSV",
        [0x55, 0x3a, 1, 0, ..] => {
            "a SEG-2 record, which holds waveforms: pick its first breaks first"
        }
        _ => return None,
    })
}

/// The encoding that the file marks, unless that is UTF-8.
fn encoding(start: &[u8]) -> Option<&'static Encoding> {
    let marked = match start {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        [b'<', b'?', b'x', b'm', b'l', ..] => {
            let declaration = start.split(|byte| *byte == b'>').next()?;
            let at = memchr::memmem::find(declaration, b"encoding")?;
            let label = declaration[at..].split(|byte| b"\"'".contains(byte)).nth(1)?;
            Encoding::for_label(label).filter(|encoding| encoding.is_ascii_compatible())?
        }
        _ => Encoding::for_bom(start)?.0,
    };
    (marked != UTF_8).then_some(marked)
}

fn is_markup(start: &[u8]) -> bool {
    let mut letters = start.iter().filter(|byte| byte.is_ascii_graphic());
    letters.next() == Some(&b'<')
}

/// A warning if the text has runs of letters beyond ASCII, which Western languages seldom have.
fn guessed_code_page(bytes: &[u8]) -> Remark {
    let text = "A file is not UTF-8 and was read as Windows-1252. If names are misspelt, set data.encoding.";
    let warning = bytes.split(u8::is_ascii).any(|run| run.len() > 2);
    Remark { warning, text: text.into() }
}

/// Line by line, so that UTF-8 survives in a file to which another editor has added.
fn decode_by_line(bytes: &[u8], encoding: &'static Encoding) -> String {
    let lines = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    let decode = |line| match str::from_utf8(line) {
        Ok(text) => text.into(),
        Err(_) => encoding.decode_without_bom_handling(line).0,
    };
    lines.map(decode).collect()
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
