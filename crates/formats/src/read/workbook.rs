//! Workbooks (.xlsx). Each sheet becomes a text with tabs, in which a line is a row, for the one
//! reader of tables.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{Cursor, Read};
use std::iter::repeat_n;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx, XlsxError};
use jiff::SignedDuration;
use jiff::civil::date;
use model::InputError;
use zip::ZipArchive;

use super::Result;
use super::date::DAY;
use super::file::{container, max_unpacked, open_file, unpacks_too_far, unreadable};
use super::input::Input;
use super::table::MAX_COLUMNS;
use super::text::quote;

const MAGIC: &[u8] = b"PK\x03\x04";
/// A workbook is held in memory, and Excel's largest sheet of picks is smaller.
const MAX_BYTES: u64 = 1 << 30;
/// Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;
const MAX_SHEETS: usize = 100;

/// A sheet that holds anything.
pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) input: Input,
    pub(super) hidden_rows: usize,
}

pub(super) fn is_zip(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    open_file(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok() && start == MAGIC)
}

/// The visible sheets that hold anything, in their order. There is at least one.
pub(super) fn sheets(path: &Path) -> Result<Vec<Sheet>> {
    let (fault, mut bytes) = (|cause: String| InputError::in_file(path, cause), Vec::new());
    open_file(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable(path))?;
    if bytes.len() as u64 > MAX_BYTES {
        let limit = MAX_BYTES >> 30;
        return Err(fault(format!(
            "is larger than the limit of {limit} GiB for a workbook: save it as CSV"
        )));
    }
    let allowed = max_unpacked(bytes.len() as u64).min(2 * MAX_BYTES);
    let mut archive =
        ZipArchive::new(Cursor::new(&bytes[..])).map_err(|error| damaged(path, &error))?;
    // The zip crate reads no part beyond the size that the archive states for it.
    let sizes = (0..archive.len()).flat_map(|index| archive.by_index_data(index));
    let room = sizes.map(|part| part.size()).try_fold(allowed, u64::checked_sub);
    let room = room.ok_or_else(|| unpacks_too_far(path, allowed))?;
    let xlsx = Xlsx::new(Cursor::new(&bytes[..])).map_err(|error| match error {
        XlsxError::FileNotFound(_) => fault(format!("is {}", container(MAGIC).unwrap_or_default())),
        _ => damaged(path, &error),
    })?;
    let listed = xlsx.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let visible = (1..).zip(listed).filter(|(_, sheet)| sheet.visible == SheetVisible::Visible);
    let names = Vec::from_iter(visible.map(|(number, sheet)| (number, sheet.name.clone())));
    if names.len() > MAX_SHEETS {
        return Err(fault(format!("has more than the limit of {MAX_SHEETS} sheets")));
    }
    let is_stale = asks_for_calculation(&mut archive);
    let (mut workbook, mut sheets) = (Workbook { path, xlsx, allowed, room, is_stale }, Vec::new());
    for (number, name) in names {
        let text = workbook.text(&name)?;
        if !text.is_empty() {
            let (input, hidden_rows) =
                (Input::of_sheet(path, text)?, hidden_rows(&mut archive, number));
            sheets.push(Sheet { name, input, hidden_rows });
        }
    }
    if sheets.is_empty() {
        Err(fault("is a workbook with no filled sheet".into()))
    } else {
        Ok(sheets)
    }
}

fn damaged(path: &Path, error: &dyn Display) -> InputError {
    let cause = format!(
        "is a zip archive or a workbook that is damaged or cut short ({error}): get it again, or save it as CSV"
    );
    InputError::in_file(path, cause)
}

/// The bytes of a part, as far as they can be read.
fn part(archive: &mut ZipArchive<Cursor<&[u8]>>, name: &str) -> Vec<u8> {
    let mut xml = Vec::new();
    let _ = archive.by_name(name).map(|mut part| part.read_to_end(&mut xml));
    xml
}

/// Whether the workbook's writer left its formulas for a spreadsheet to compute.
fn asks_for_calculation(archive: &mut ZipArchive<Cursor<&[u8]>>) -> bool {
    let xml = part(archive, "xl/workbook.xml");
    let name = "fullCalcOnLoad=";
    let value =
        memchr::memmem::find(&xml, name.as_bytes()).and_then(|at| xml.get(at + name.len() + 1));
    matches!(value, Some(b'1' | b't'))
}

/// Counts the rows that a filter or the user has hidden, of which calamine tells nothing.
/// Spreadsheets name the part of a sheet by its `number`.
fn hidden_rows(archive: &mut ZipArchive<Cursor<&[u8]>>, number: usize) -> usize {
    let xml = part(archive, &format!("xl/worksheets/sheet{number}.xml"));
    let is_hidden = |start: &usize| {
        let tag = xml[*start..].split(|byte| b"<>".contains(byte)).nth(1).unwrap_or_default();
        let tag = String::from_utf8_lossy(tag);
        !tag.ends_with('/') && (tag.contains("hidden=\"1\"") || tag.contains("hidden=\"true\""))
    };
    memchr::memmem::find_iter(&xml, "<row ").filter(is_hidden).count()
}

struct Workbook<'a> {
    path: &'a Path,
    xlsx: Xlsx<Cursor<&'a [u8]>>,
    /// The most bytes in its unpacked parts and the texts of its sheets together.
    allowed: u64,
    /// The bytes that are left of those. One long string may stand in any number of cells.
    room: u64,
    /// Whether the values of its formulas may be the zeros that a script writes in their place.
    is_stale: bool,
}

impl Workbook<'_> {
    /// The text of a sheet, in which each filled row has the same count of cells.
    fn text(&mut self, name: &str) -> Result<String> {
        // calamine gives a cell's style or its formula, but not both in one pass.
        let (text, has_empty_cells) = self.text_with(name, &HashSet::new())?;
        if !has_empty_cells && !self.is_stale {
            return Ok(text);
        }
        let unsaved = unsaved_formulas(&mut self.xlsx, name, self.is_stale)
            .map_err(|error| damaged(self.path, &error))?;
        Ok(if unsaved.is_empty() { text } else { self.text_with(name, &unsaved)?.0 })
    }

    /// The text of a sheet with a note in each `unsaved` formula, and whether any cell has no value.
    fn text_with(&mut self, name: &str, unsaved: &HashSet<(u32, u32)>) -> Result<(String, bool)> {
        let (path, from_1904) = (self.path, self.xlsx.has_1904_epoch());
        let beyond_limits = |cause: String| {
            InputError::in_file(path, format!("the sheet {} has {cause}", quote(name)))
        };
        let unsound = |error| match error {
            XlsxError::RowNumberOverflow => {
                beyond_limits(format!("more than the limit of {MAX_ROWS} rows"))
            }
            _ => damaged(path, &error),
        };
        let mut spend = |bytes: usize| {
            self.room = self
                .room
                .checked_sub(bytes as u64)
                .ok_or_else(|| unpacks_too_far(path, self.allowed))?;
            Ok(())
        };
        let mut has_empty_cells = false;
        let mut cells = self.xlsx.worksheet_cells_reader(name).map_err(unsound)?;
        // Each filled row with its last filled column, both from 0, and its text.
        let mut rows: Vec<(u32, u32, String)> = Vec::new();
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(unsound)? {
            let (row, column) = cell.get_position();
            has_empty_cells |= *cell.get_value() == DataRef::Empty;
            let value = match cell.get_value() {
                _ if !unsaved.is_empty() && unsaved.contains(&(row, column)) => {
                    "(a formula with no saved value)".into()
                }
                value => cell_text(value, cells.styles().get(style), from_1904),
            };
            if value.trim().is_empty() {
                continue;
            } else if row >= MAX_ROWS {
                return Err(unsound(XlsxError::RowNumberOverflow));
            } else if column as usize >= MAX_COLUMNS {
                return Err(beyond_limits(format!("more than the limit of {MAX_COLUMNS} columns")));
            } else if rows.last().is_some_and(|last| (last.0, last.1) >= (row, column)) {
                return Err(beyond_limits(format!("cells out of order in row {}", row + 1)));
            }
            let (_, last, mut text) = rows.pop_if(|last| last.0 == row).unwrap_or_default();
            spend((column - last) as usize + value.len())?;
            text.extend(repeat_n('\t', (column - last) as usize));
            rows.push((row, column, text + &value));
        }
        let widest = rows.iter().map(|row| row.1).max().unwrap_or(0);
        let (mut text, mut next) = (String::new(), 0);
        for (row, last, cells) in rows {
            let [empty_rows, empty_cells] = [row - next, widest - last].map(|count| count as usize);
            spend(empty_rows + empty_cells + 1)?;
            text.extend(repeat_n('\n', empty_rows));
            text += &cells;
            text.extend(repeat_n('\t', empty_cells).chain(['\n']));
            next = row + 1;
        }
        Ok((text, has_empty_cells))
    }
}

/// The rows and columns of formulas that a script wrote and no spreadsheet has computed. They must
/// not pass for empty cells, nor for zeros where all of a column's are 0 in a workbook that `is_stale`.
fn unsaved_formulas(
    xlsx: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    is_stale: bool,
) -> std::result::Result<HashSet<(u32, u32)>, XlsxError> {
    let (mut cells, mut found) = (xlsx.worksheet_cells_reader(name)?, HashSet::new());
    let (mut zeros, mut computed_columns) = (Vec::new(), HashSet::new());
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        match cell_text(&cell.value, None, false).as_str() {
            _ if cell.formula.is_none() => {}
            _ if cell.value == DataRef::Empty => _ = found.insert(cell.pos),
            "0" | "00:00:00" if is_stale => zeros.push(cell.pos),
            _ => _ = computed_columns.insert(cell.pos.1),
        }
    }
    found.extend(zeros.into_iter().filter(|(_, column)| !computed_columns.contains(column)));
    Ok(found)
}

/// A cell as it would stand in a table with tabs.
fn cell_text(value: &DataRef, style: Option<&Style>, from_1904: bool) -> String {
    let escaped = |text: &str| {
        let text = text.replace(['\t', '\n', '\r'], " ");
        if text.contains('"') { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
    };
    let format = style
        .and_then(|style| style.number_format.as_ref())
        .map_or("", |format| &format.format_code);
    // A code such as 0012 is the number 12, shown with as many digits as its format has zeros.
    let is_code = (2..=20).contains(&format.len()) && format.bytes().all(|digit| digit == b'0');
    // A format such as [ss].000 shows a count of days as the seconds, minutes or hours that have passed.
    let is_elapsed = |letter: &str| {
        let mut brackets = format.split('[').skip(1).filter_map(|rest| rest.split_once(']'));
        brackets.any(|(code, _)| !code.is_empty() && code.chars().all(|own| letter.contains(own)))
    };
    let seconds = |days: f64| ((days * DAY * 1e9).round() / 1e9).to_string();
    match value {
        DataRef::Float(days) if is_elapsed("sS") => seconds(*days),
        DataRef::DateTime(days) if is_elapsed("sS") => seconds(days.as_f64()),
        DataRef::Float(days) if is_elapsed("mMhH") => {
            moment(*days, from_1904).unwrap_or_else(|| days.to_string())
        }
        DataRef::Float(number) if is_code && number.fract() == 0.0 && *number >= 0.0 => {
            format!("{number:0width$}", width = format.len())
        }
        DataRef::Float(number) => number.to_string(),
        DataRef::Int(number) => number.to_string(),
        DataRef::DateTime(days) => {
            moment(days.as_f64(), from_1904).unwrap_or_else(|| days.as_f64().to_string())
        }
        DataRef::SharedString(text) => escaped(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            escaped(text)
        }
        DataRef::Bool(answer) => answer.to_string(),
        DataRef::Error(error) => escaped(&error.to_string()),
        DataRef::Empty => String::new(),
    }
}

/// A count of days as a date, a time of day or both. calamine's own conversion drops microseconds.
fn moment(days: f64, from_1904: bool) -> Option<String> {
    if !(0.0..3e6).contains(&days) {
        return None;
    }
    // Fifteen digits of a count of days are exact to 5 µs, and spreadsheets keep milliseconds.
    let micros = days.fract() * DAY * 1e6;
    let rounded = (micros / 1e3).round() * 1e3;
    let micros = if (micros - rounded).abs() < 6.0 { rounded } else { micros.round() };
    let start = if from_1904 { date(1904, 1, 1) } else { date(1899, 12, 30) };
    let since =
        SignedDuration::from_hours(24 * days as i64) + SignedDuration::from_micros(micros as i64);
    let moment = start.at(0, 0, 0, 0).checked_add(since).ok()?;
    Some(if days < 1.0 {
        moment.time().to_string()
    } else if micros == 0.0 {
        moment.date().to_string()
    } else {
        moment.to_string()
    })
}
