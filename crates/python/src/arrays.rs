//! NumPy's arrays in and out. They are copied, so Python may change them while lithoray works.

use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// The elements of an array, row after row.
pub(crate) fn elements<T: Element>(array: &Bound<PyAny>) -> PyResult<Vec<T>> {
    PyBuffer::get(array)?.to_vec(array.py())
}

/// The rows of an array of `N` columns.
pub(crate) fn rows<T: Element, const N: usize>(array: &Bound<PyAny>) -> PyResult<Vec<[T; N]>> {
    Ok(elements(array)?.as_chunks().0.to_vec())
}

/// What `numpy.frombuffer` makes a writable array of.
pub(crate) type Buffer<'py> = Bound<'py, PyByteArray>;

pub(crate) fn buffer<'py, T: Copy, const N: usize>(
    py: Python<'py>,
    values: &[T],
    bytes: impl Fn(T) -> [u8; N],
) -> PyResult<Buffer<'py>> {
    PyByteArray::new_with(py, N * values.len(), |room| {
        room.as_chunks_mut().0.iter_mut().zip(values).for_each(|(to, &value)| *to = bytes(value));
        Ok(())
    })
}
