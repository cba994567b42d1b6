//! Any table of numbers, for the crates that have tables of their own.

use std::path::Path;

use super::open::open;
use super::table::Table;
use super::table::names::plain;
use super::{Options, Result};

/// Reads columns of numbers, each given by its synonyms, or in this order if the table has no
/// header. The result has a vector for each, with NaN for an empty cell. A unit in a title is not applied.
pub fn read_columns(path: &Path, wanted: &[&[&str]]) -> anyhow::Result<Vec<Vec<f64>>> {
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
    if table.is_bare() {
        table.assume(&names, &vocabulary);
    }
    let field = |name: &&str| {
        table.column(&[name])?.ok_or_else(|| table.fault(format!("there is no column `{name}`")))
    };
    let fields = names.iter().map(field).collect::<Result<Vec<_>>>()?;
    let mut columns = vec![Vec::new(); fields.len()];
    table.rows(&mut input, |row| {
        for (column, field) in columns.iter_mut().zip(&fields) {
            column.push(row.number(*field)?);
        }
        Ok(())
    })?;
    Ok(columns)
}
