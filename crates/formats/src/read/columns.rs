//! Any table of numbers, for the crates that have tables of their own.

use std::path::Path;

use super::open::open;
use super::table::names::plain;
use super::table::{Field, Table};
use super::{Options, Result};

/// Reads columns of numbers, each given by its synonyms, or in this order if the table has no
/// header. The result has a vector for each, with NaN for an empty cell. A unit in a title is not applied.
pub fn read_columns(path: &Path, wanted: &[&[&str]]) -> anyhow::Result<Vec<Vec<f64>>> {
    let mut columns = vec![Vec::new(); wanted.len()];
    read_rows(path, wanted, wanted.len(), |_, numbers| {
        columns.iter_mut().zip(numbers.iter().flatten()).for_each(|(all, one)| all.push(*one));
        Ok(())
    })?;
    Ok(columns)
}

/// The same row by row, each with its line. Only the first `required` columns must be there, and only
/// they are assumed without a header; one that is not there gives none.
#[doc(hidden)]
pub fn read_rows(
    path: &Path,
    wanted: &[&[&str]],
    required: usize,
    mut visit: impl FnMut(usize, &[Option<f64>]) -> Result<()>,
) -> Result<()> {
    let mut input = open(path, &Options::default(), None)?;
    let names: Vec<&str> =
        wanted.iter().map(|synonyms| synonyms.first().copied().unwrap_or_default()).collect();
    let vocabulary = |word: &str| {
        let found = wanted
            .iter()
            .position(|synonyms| synonyms.iter().any(|synonym| plain(synonym) == word));
        found.map(|index| names[index].to_string())
    };
    let mut table = Table::new(&input, &vocabulary, &Options::default(), None)?;
    let is_ambiguous = required < names.len() && table.width() > required;
    if table.is_bare() && !is_ambiguous {
        table.assume(&names[..required], &vocabulary);
    }
    let field = |(index, name): (usize, &&str)| match table.column(&[name])? {
        None if index < required => Err(table.fault(format!("there is no column `{name}`"))),
        field => Ok(field),
    };
    let fields: Vec<Option<Field>> = names.iter().enumerate().map(field).collect::<Result<_>>()?;
    let mut numbers = vec![None; fields.len()];
    table.rows(&mut input, |row| {
        for (number, field) in numbers.iter_mut().zip(&fields) {
            *number = field.map(|field| row.number(field)).transpose()?;
        }
        visit(row.line.number, &numbers)
    })
}
