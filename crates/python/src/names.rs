//! A column of Python's strings as its distinct texts, several times as fast as `pandas.factorize`.

use std::collections::HashMap;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::arrays::{Buffer, buffer};

const REMEMBERED: usize = 1 << 12;

/// The index of each cell's text, and those texts; none if a cell is no string.
///
/// Equal names are mostly one object, so a cell is looked at only if its `id` is new.
#[pyfunction]
pub(crate) fn factorize<'py>(
    cells: &Bound<'py, PyAny>,
    ids: PyBuffer<usize>,
) -> PyResult<Option<(Buffer<'py>, Vec<String>)>> {
    let (mut texts, mut known, ids) = (Vec::new(), HashMap::new(), ids.to_vec(cells.py())?);
    let (mut indices, mut recent) = (vec![0; ids.len()], [(0, 0); REMEMBERED]);
    for (row, &id) in ids.iter().enumerate() {
        let slot = &mut recent[(id >> 4 ^ id >> 16) % REMEMBERED];
        if slot.0 != id {
            let Ok(text) = cells.get_item(row)?.cast_into::<PyString>() else { return Ok(None) };
            let text = text.to_str()?;
            let index = known.get(text).copied().unwrap_or(texts.len() as u32);
            if index as usize == texts.len() {
                known.insert(text.to_owned(), index);
                texts.push(text.to_owned());
            }
            *slot = (id, index);
        }
        indices[row] = slot.1;
    }
    Ok(Some((buffer(cells.py(), &indices, u32::to_ne_bytes)?, texts)))
}
