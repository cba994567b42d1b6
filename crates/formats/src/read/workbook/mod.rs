//! Workbooks (.xlsx). Each sheet becomes a text with tabs, in which a line is a row, for the one
//! reader of tables.

mod cells;
mod package;

use std::io::Cursor;
use std::path::Path;

use cells::{Context, Style};
use package::Package;
pub(super) use package::is_zip;

use super::Result;
use super::input::Input;
use super::line::quote;
use super::table::MOST_COLUMNS;
use super::xml::Schema;

/// Excel's own limit.
const MOST_ROWS: usize = 1 << 20;
const MOST_SHEETS: usize = 100;

/// The two dialects of the format differ in their namespaces, so any will do.
const fn schema(records: &'static [&'static str], kept: &'static [&'static str]) -> Schema {
    Schema { namespace: "", records, kept }
}

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) input: Input,
    pub(super) hidden_rows: usize,
}

/// The visible sheets that hold anything, in their order. There is at least one.
pub(super) fn sheets(path: &Path) -> Result<Vec<Sheet>> {
    let mut package = Package::open(path)?;
    let (mut context, mut named, mut targets) = (Context::default(), Vec::new(), Vec::new());
    package.require("xl/workbook.xml", &schema(&["sheet", "workbookPr"], &[]), |element| {
        if element.name == "workbookPr" {
            context.from_1904 = matches!(element.attribute("date1904"), "1" | "true");
        } else if matches!(element.attribute("state"), "" | "visible") {
            named.push((element.attribute("name").to_owned(), element.prefixed("id").to_owned()));
        }
        Ok(())
    })?;
    if named.len() > MOST_SHEETS {
        return Err(package.fault(format!("has more than the limit of {MOST_SHEETS} sheets")));
    }
    package.require("xl/_rels/workbook.xml.rels", &schema(&["Relationship"], &[]), |link| {
        let target = link.attribute("Target");
        let part = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), String::from);
        let kind = link.attribute("Type").rsplit('/').next().unwrap_or_default();
        targets.push((link.attribute("Id").to_owned(), kind.to_owned(), part));
        Ok(())
    })?;
    let of_kind = |wanted: &'static str| targets.iter().filter(move |(_, kind, _)| kind == wanted);
    if let Some((.., part)) = of_kind("sharedStrings").next() {
        package.require(part, &schema(&["si"], &["r", "t"]), |item| {
            context.strings.push(cells::rich_text(item));
            Ok(())
        })?;
    }
    if let Some((.., part)) = of_kind("styles").next() {
        package.require(
            part,
            &schema(&["styleSheet"], &["numFmts", "numFmt", "cellXfs", "xf"]),
            |styles| {
                context.styles = Style::all(styles);
                Ok(())
            },
        )?;
    }
    let mut sheets = Vec::new();
    for (name, id) in named {
        if let Some((.., part)) = of_kind("worksheet").find(|target| target.0 == id) {
            sheets.extend(read_sheet(&mut package, part, name, &context)?);
        }
    }
    if sheets.is_empty() {
        Err(package.fault("is a workbook with no filled sheet"))
    } else {
        Ok(sheets)
    }
}

fn read_sheet(
    package: &mut Package,
    part: &str,
    name: String,
    context: &Context,
) -> Result<Option<Sheet>> {
    // The text of each filled row, with its number and its count of cells.
    let (mut rows, mut number, mut hidden_rows) = (Vec::new(), 0, 0);
    let (mut bytes, room, path) = (0, package.room(), package.path.clone());
    let fault = |cause: String| {
        model::InputError::in_file(&path, format!("the sheet {} {cause}", quote(&name)))
    };
    let too_large = || fault(format!("unpacks to more than its limit of {} MiB", room >> 20));
    package.require(part, &schema(&["row"], &["c", "v", "f", "is", "r", "t"]), |row| {
        number = match row.attribute("r") {
            "" => number + 1,
            text => text.parse().ok().filter(|next| *next > number).unwrap_or(usize::MAX),
        };
        if number > MOST_ROWS {
            return Err(fault(format!("has rows out of order, or more than the limit of {MOST_ROWS}")));
        }
        let (mut text, mut column, mut filled) = (String::new(), 0, 0);
        for cell in row.all("c") {
            column = cells::column_of(cell.attribute("r")).unwrap_or(column + 1);
            let value = context.text(cell).map_err(|cause| fault(format!("has {cause} in row {number}")))?;
            if value.trim().is_empty() {
                continue;
            } else if column > MOST_COLUMNS || column <= filled {
                return Err(fault(format!("has cells out of order in row {number}, or more than the limit of {MOST_COLUMNS} columns")));
            }
            text.extend(std::iter::repeat_n('\t', column - filled.max(1)));
            let value = value.replace(['\t', '\n', '\r'], " ");
            text += &if value.contains('"') { format!("\"{}\"", value.replace('"', "\"\"")) } else { value };
            filled = column;
            // One long string may stand in any number of cells.
            if bytes + text.len() as u64 > room {
                return Err(too_large());
            }
        }
        if filled > 0 {
            bytes += text.len() as u64;
            hidden_rows += usize::from(matches!(row.attribute("hidden"), "1" | "true"));
            rows.push((number, filled, text));
        }
        Ok(())
    })?;
    let Some(width) = rows.iter().map(|row| row.1).max() else { return Ok(None) };
    bytes += rows.iter().map(|row| (width - row.1) as u64).sum::<u64>() + number as u64;
    if bytes > room {
        return Err(too_large());
    }
    package.spend(bytes);
    let (mut text, mut last) = (String::new(), 0);
    for (number, filled, row) in rows {
        text.extend(std::iter::repeat_n('\n', number - last - 1));
        text += &row;
        text.extend(std::iter::repeat_n('\t', width - filled).chain(['\n']));
        last = number;
    }
    let mut input = Input::of_bytes(&path, Box::new(Cursor::new(text)), bytes, None)?;
    input.is_sheet = true;
    Ok(Some(Sheet { name, input, hidden_rows }))
}
