//! Matrix Market files.

use std::io::{self, Write};

use super::rows::{one_line, push_integer, push_number, write_chunks};

/// The entries that are gathered before they are formatted.
const BATCH: usize = 1 << 17;

/// Writes a sparse matrix row by row.
pub struct MatrixMarket<'a, W> {
    out: &'a mut W,
    rows: usize,
    entries: Vec<(usize, u32, f64)>,
}

impl<'a, W: Write + Send> MatrixMarket<'a, W> {
    /// Writes the header of a matrix of so many rows, columns and entries.
    pub fn begin(out: &'a mut W, comment: &str, size: [usize; 3]) -> io::Result<Self> {
        let ([rows, columns, entries], comment) = (size, one_line(comment));
        writeln!(out, "%%MatrixMarket matrix coordinate real general\n% {comment}")?;
        writeln!(out, "{rows} {columns} {entries}")?;
        Ok(Self { out, rows: 0, entries: Vec::new() })
    }

    /// Adds the next row. Its columns count from 0.
    pub fn push(&mut self, columns: &[u32], values: &[f64]) -> io::Result<()> {
        self.rows += 1;
        let row = self.rows;
        self.entries.extend(columns.iter().zip(values).map(|(&j, &value)| (row, j, value)));
        if self.entries.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    /// Writes the last rows.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        let entries = &self.entries;
        write_chunks(self.out, entries.len(), 1, |range, text| {
            for &(row, column, value) in &entries[range] {
                for index in [row, column as usize + 1] {
                    push_integer(text, index);
                    text.push(b' ');
                }
                push_number(text, value);
                text.push(b'\n');
            }
        })?;
        self.entries.clear();
        Ok(())
    }
}

/// Writes a dense column.
pub fn matrix_market_vector(
    out: &mut (impl Write + Send),
    comment: &str,
    values: &[f64],
) -> io::Result<()> {
    let (comment, rows) = (one_line(comment), values.len());
    writeln!(out, "%%MatrixMarket matrix array real general\n% {comment}\n{rows} 1")?;
    write_chunks(out, rows, 1, |range, text| {
        for &value in &values[range] {
            push_number(text, value);
            text.push(b'\n');
        }
    })
}
