//! The table of `prior.file`: the deviation that each cell's perturbation is expected to have.

use std::path::Path;

use artifact::{Key, Layout};
use csv::{ReaderBuilder, Trim};
use model::InputError;

/// The column of each phase, named as in model.csv.
const COLUMNS: [&str; 2] = ["deviation", "deviation_s"];

/// The key of the table, by its content.
pub(crate) fn key_of(path: &Path) -> Result<Key, InputError> {
    Ok(Key::of_value(&text_of(path)?))
}

/// A deviation for each slowness column. Rows are in the order of the cells unless they name theirs.
pub(crate) fn read(path: &Path, layout: &Layout) -> Result<Vec<f64>, InputError> {
    let (text, cells) = (text_of(path)?, layout.cells);
    let fault = |byte: usize, cause: String| InputError::at_line(path, line_at(&text, byte), cause);
    let header = text.lines().next().unwrap_or_default();
    let delimiter = [b'\t', b';'].into_iter().find(|mark| header.as_bytes().contains(mark));
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter.unwrap_or(b','))
        .trim(Trim::All)
        .flexible(true)
        .from_reader(text.as_bytes());
    let titles = reader.headers().map_err(|error| fault(0, error.to_string()))?.clone();
    let find = |name: &str| titles.iter().position(|title| title.eq_ignore_ascii_case(name));
    let require =
        |name: &&str| find(name).ok_or_else(|| fault(0, format!("there is no column `{name}`")));
    let columns: Vec<usize> =
        COLUMNS.iter().take(layout.phases.len()).map(require).collect::<Result<_, _>>()?;

    let (mut deviations, mut seen) = (vec![0.0; cells * columns.len()], vec![false; cells]);
    for (index, record) in reader.records().enumerate() {
        let record = record.map_err(|error| InputError::in_file(path, error.to_string()))?;
        let byte = record.position().map_or(0, |position| position.byte() as usize);
        if record.len() != titles.len() {
            let (found, expected) = (record.len(), titles.len());
            return Err(fault(byte, format!("has {found} fields, and the header {expected}")));
        }
        let cell = find("cell").map_or(Some(index), |column| record[column].parse().ok());
        let Some(cell) = cell.filter(|&cell| cell < cells) else {
            return Err(fault(byte, format!("is of no cell: they run from 0 to {}", cells - 1)));
        };
        if std::mem::replace(&mut seen[cell], true) {
            return Err(fault(byte, format!("gives cell {cell} a second time")));
        }
        for (phase, &column) in columns.iter().enumerate().filter(|_| !layout.is_air(cell)) {
            let (field, name) = (&record[column], COLUMNS[phase]);
            let sound = |value: &f64| *value == 0.0 || (1e-30..=1e30).contains(value);
            deviations[phase * cells + cell] =
                field.parse().ok().filter(sound).ok_or_else(|| {
                    fault(byte, format!("`{name}` must be 0 or from 1e-30 to 1e30, not {field:?}"))
                })?;
        }
    }
    if let Some(cell) = seen.iter().position(|&seen| !seen) {
        return Err(InputError::in_file(path, format!("has no row for cell {cell} of {cells}")));
    }
    if deviations.iter().all(|&deviation| deviation == 0.0) {
        return Err(InputError::in_file(path, "holds every cell at 0, so nothing can be fitted"));
    }
    Ok(deviations)
}

fn text_of(path: &Path) -> Result<String, InputError> {
    let text = std::fs::read_to_string(path);
    text.map_err(|error| InputError::in_file(path, format!("cannot be read: {error}")))
}

/// The line of the record at this byte. The reader's own count stops short of blank lines.
fn line_at(text: &str, byte: usize) -> usize {
    let rest = text[byte..].trim_start_matches(['\r', '\n']);
    1 + text[..text.len() - rest.len()].matches('\n').count()
}
