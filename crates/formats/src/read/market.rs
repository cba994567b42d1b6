//! Matrix Market files, and plain lists of numbers.

use std::path::Path;

use model::InputError;
use sprs::{CsMat, TriMat};

use super::Result;
use super::input::Input;
use super::line::Line;
use super::text::quote;

/// A size costs memory before any entry backs it, so it may exceed this only in step with the entries.
const FREE_SIZE: usize = 1 << 22;
const SIZE_PER_ENTRY: usize = 64;

pub(super) fn is_market(head: &str) -> bool {
    head.trim_start().get(..14).is_some_and(|start| start.eq_ignore_ascii_case("%%MatrixMarket"))
}

/// Reads a real, integer or pattern matrix, sparse or dense. Repeated entries are summed.
pub fn read_matrix(path: &Path) -> Result<CsMat<f64>> {
    Ok(read_entries(&mut Input::open(path)?)?.to_csr())
}

/// Reads a Matrix Market matrix of one row or column, or a file with a number on each line.
pub fn read_vector(path: &Path) -> Result<Vec<f64>> {
    let mut input = Input::open(path)?;
    let mut values = Vec::new();
    if !is_market(input.head()) {
        while let Some(line) = input.line()? {
            if !is_comment(line) {
                values.push(line.number(line.text.trim(), "value")?);
            }
        }
        return Ok(values);
    }
    let entries = read_entries(&mut input)?;
    let (rows, columns) = entries.shape();
    if rows.min(columns) != 1 {
        return Err(
            input.fault(format!("is {rows} x {columns}, but a right-hand side has one column"))
        );
    }
    values.resize(rows.max(columns), 0.0);
    entries.triplet_iter().for_each(|(value, (row, column))| values[row + column] += value);
    Ok(values)
}

fn is_comment(line: Line) -> bool {
    line.is_blank() || line.text.trim_start().starts_with(['%', '#'])
}

struct Banner {
    dense: bool,
    pattern: bool,
    /// The factor of each entry's mirror image, if only a triangle is stored.
    mirror: Option<f64>,
}

fn banner(line: Line) -> Result<Banner> {
    let text = line.text.to_ascii_lowercase();
    let words: Vec<&str> = text.split_whitespace().collect();
    let ["%%matrixmarket", "matrix", layout @ ("coordinate" | "array"), field, symmetry] =
        words[..]
    else {
        return Err(line
            .fault("should be a banner such as `%%MatrixMarket matrix coordinate real general`"));
    };
    if !matches!(
        (field, layout),
        ("real" | "double" | "integer" | "unsigned-integer", _) | ("pattern", "coordinate")
    ) {
        return Err(line.fault(format!("the entries are {}, but must be real", quote(field))));
    }
    let mirror = match symmetry {
        "general" => None,
        "symmetric" | "hermitian" => Some(1.0),
        "skew-symmetric" => Some(-1.0),
        _ => return Err(line.fault(format!("{} is not a kind of symmetry", quote(symmetry)))),
    };
    Ok(Banner { dense: layout == "array", pattern: field == "pattern", mirror })
}

/// Rows, columns and the number of stored entries.
fn sizes(line: Line, banner: &Banner) -> Result<[usize; 3]> {
    let numbers: Option<Vec<usize>> = line.words().iter().map(|word| word.parse().ok()).collect();
    let sizes = match (numbers.as_deref(), banner.dense, banner.mirror) {
        (Some(&[rows, columns, entries]), false, _) => [rows, columns, entries],
        (Some(&[rows, columns]), true, None) => [rows, columns, rows.saturating_mul(columns)],
        (Some(&[rows, columns]), true, Some(sign)) => {
            let below = rows.saturating_mul(rows.saturating_sub(1)) / 2;
            [rows, columns, below.saturating_add(if sign > 0.0 { rows } else { 0 })]
        }
        _ => {
            return Err(
                line.fault("should give the numbers of rows, columns and, if sparse, entries")
            );
        }
    };
    let [rows, columns, entries] = sizes;
    let allowed =
        entries.saturating_mul(SIZE_PER_ENTRY).saturating_add(FREE_SIZE).min(u32::MAX as usize);
    if rows.min(columns) == 0 || rows.max(columns) > allowed {
        return Err(line.fault(format!(
            "with {entries} entries, rows and columns must number from 1 to the limit of {allowed}"
        )));
    }
    if banner.mirror.is_some() && rows != columns {
        return Err(line.fault("a symmetric matrix must be square"));
    }
    Ok(sizes)
}

/// What `read` makes of the next line that is not to be skipped; none at the end of the file.
fn read_next<T>(
    input: &mut Input,
    skip: fn(Line) -> bool,
    read: impl Fn(Line) -> Result<T>,
) -> Result<Option<T>> {
    while let Some(line) = input.line()? {
        if !skip(line) {
            return read(line).map(Some);
        }
    }
    Ok(None)
}

fn read_entries(input: &mut Input) -> Result<TriMat<f64>> {
    let empty = InputError::in_file(&input.path, "ends before the size of its matrix");
    let kind = read_next(input, |line| line.is_blank(), banner)?.ok_or(empty.clone())?;
    let [rows, columns, count] =
        read_next(input, is_comment, |line| sizes(line, &kind))?.ok_or(empty)?;

    let first_row = |column: usize| kind.mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
    let (mut entries, mut read, mut place) = (TriMat::new((rows, columns)), 0, (first_row(0), 0));
    while let Some(line) = input.line()? {
        if is_comment(line) {
            continue;
        } else if read == count {
            return Err(line
                .fault(format!("there are more entries than the {count} that the size promises")));
        }
        let mut words = line.text.split_whitespace();
        let mut index = |what: &str, most: usize| {
            let word = words.next().unwrap_or_default();
            let index = word.parse::<usize>().ok().filter(|index| (1..=most).contains(index));
            index.map(|index| index - 1).ok_or_else(|| {
                line.fault(format!("the {what} is {}, but must be from 1 to {most}", quote(word)))
            })
        };
        let (row, column) =
            if kind.dense { place } else { (index("row", rows)?, index("column", columns)?) };
        place =
            if row + 1 < rows { (row + 1, column) } else { (first_row(column + 1), column + 1) };
        let value = if kind.pattern {
            1.0
        } else {
            line.number(words.next().unwrap_or_default(), "entry")?
        };
        if words.next().is_some() {
            return Err(line.fault("has more than one entry"));
        }
        if value != 0.0 {
            entries.add_triplet(row, column, value);
            if let Some(sign) = kind.mirror.filter(|_| row != column) {
                entries.add_triplet(column, row, sign * value);
            }
        }
        read += 1;
    }
    if read < count {
        return Err(input.fault(format!("ends after {read} of its {count} entries")));
    }
    Ok(entries)
}
