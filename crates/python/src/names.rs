//! A column of Python's strings as its distinct texts, several times as fast as `pandas.factorize`.

use std::collections::HashMap;

use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};

use crate::arrays::{Buffer, buffer};

const REMEMBERED: usize = 1 << 12;

/// The index of each cell's text, and those texts; none if a cell is no string.
#[pyfunction]
pub(crate) fn factorize<'py>(
    cells: &Bound<'py, PyList>,
) -> PyResult<Option<(Buffer<'py>, Vec<String>)>> {
    let (mut texts, mut known, mut indices) =
        (Vec::new(), HashMap::new(), Vec::with_capacity(cells.len()));
    // Equal names are mostly one object. The list keeps each alive, so its address stands for its text.
    let mut recent = [(0, 0); REMEMBERED];
    for cell in cells {
        let address = cell.as_ptr().addr();
        let slot = &mut recent[(address >> 4 ^ address >> 16) % REMEMBERED];
        if slot.0 != address {
            let Ok(text) = cell.cast::<PyString>() else { return Ok(None) };
            let text = text.to_str()?;
            let index = known.get(text).copied().unwrap_or(texts.len() as u32);
            if index as usize == texts.len() {
                known.insert(text.to_owned(), index);
                texts.push(text.to_owned());
            }
            *slot = (address, index);
        }
        indices.push(slot.1);
    }
    Ok(Some((buffer(cells.py(), &indices, u32::to_ne_bytes)?, texts)))
}
