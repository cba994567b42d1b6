//! Tables with any columns, for the crates that have tables of their own.

use std::path::Path;

use model::InputError;

use super::input::Input;
use super::open::open;
use super::table::names::{Unit, plain};
use super::table::{Field, Row, TableReader};
use super::{Options, Result};

/// A table in any layout that picks may have, whose columns are found by the caller's own names.
pub struct ColumnReader {
    input: Input,
    table: TableReader,
}

/// The name, which is its first synonym, of the wanted column that has this title.
fn name_of(title: &str, wanted: &[&[&str]]) -> Option<String> {
    let found = wanted.iter().find(|synonyms| synonyms.iter().any(|name| plain(name) == title))?;
    Some(found[0].into())
}

impl ColumnReader {
    /// Opens a table and finds its header. Each `wanted` column is its name, then its synonyms.
    pub fn open(path: &Path, wanted: &[&[&str]]) -> Result<Self> {
        let input = open(path, &Options::default(), None)?;
        let table =
            TableReader::new(&input, &|title| name_of(title, wanted), &Options::default(), None)?;
        Ok(Self { input, table })
    }

    /// Lets a row leave out cells at its end, which are then empty.
    pub fn allow_short_rows(&mut self) {
        self.table.allows_short_rows = true;
    }

    /// The column of the first of these names that the table has.
    pub fn column(&self, names: &[&str]) -> Result<Option<Field>> {
        self.table.column(names)
    }

    /// A column of lengths, converted to the `wanted` unit from that of its title, or else from the
    /// `usual` one. Both are given in metres.
    pub fn length(&self, names: &[&str], usual: f64, wanted: f64) -> Result<Option<Field>> {
        self.table.measure(names, Unit::of_metres(usual), Unit::of_metres(wanted))
    }

    /// A column of degrees, whose title may say that they count to the west or to the south.
    pub fn degrees(&self, names: &[&str]) -> Result<Option<Field>> {
        self.table.measure(names, Unit::Degree, Unit::Degree)
    }

    /// An error at the header, which lists its titles.
    pub fn fault(&self, cause: impl Into<String>) -> InputError {
        self.table.fault(cause)
    }

    /// Calls `visit` for each row.
    pub fn rows(mut self, visit: &mut dyn FnMut(&Row) -> Result<()>) -> Result<()> {
        self.table.rows(&mut self.input, visit)
    }
}

/// Calls `visit` with the line and the `wanted` numbers of each row. Only the first `required` columns
/// must be there, and only they are assumed without a header; one that is not there gives none.
/// An empty cell gives NaN, and a unit in a title is not applied.
pub fn read_rows(
    path: &Path,
    wanted: &[&[&str]],
    required: usize,
    mut visit: impl FnMut(usize, &[Option<f64>]) -> Result<()>,
) -> Result<()> {
    let mut reader = ColumnReader::open(path, wanted)?;
    let table = &mut reader.table;
    let names: Vec<&str> =
        wanted.iter().map(|synonyms| synonyms.first().copied().unwrap_or_default()).collect();
    let is_ambiguous = required < names.len() && table.width() > required;
    if table.is_bare() && !is_ambiguous {
        table.assume(&names[..required], &|title| name_of(title, wanted));
    }
    let field = |(index, name): (usize, &&str)| match table.column(&[name])? {
        None if index < required => Err(table.fault(format!("there is no column `{name}`"))),
        field => Ok(field),
    };
    let fields: Vec<Option<Field>> = names.iter().enumerate().map(field).collect::<Result<_>>()?;
    let mut numbers = vec![None; fields.len()];
    reader.rows(&mut |row| {
        for (number, field) in numbers.iter_mut().zip(&fields) {
            *number = field.map(|field| row.number(field)).transpose()?;
        }
        visit(row.line.number, &numbers)
    })
}
