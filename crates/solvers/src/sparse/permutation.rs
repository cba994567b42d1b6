//! The order in which a matrix keeps its rows or its columns.

use crate::parallel::for_each_chunk;

/// A piece of a vector with fewer elements is not worth handing to another thread.
const SMALLEST_PIECE: usize = 8192;

/// An order of the items `0..len`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Permutation {
    items: Vec<u32>,
    places: Vec<u32>,
}

impl Permutation {
    /// The order in which `items` stand, if each of `0..items.len()` occurs once.
    pub fn new(items: Vec<u32>) -> Option<Self> {
        let mut places = vec![u32::MAX; items.len()];
        for (place, &item) in (0..).zip(&items) {
            *places.get_mut(item as usize)? = place;
        }
        (!places.contains(&u32::MAX)).then_some(Self { items, places })
    }

    /// Every item in its own place.
    pub fn identity(len: usize) -> Self {
        let items: Vec<u32> = (0..len as u32).collect();
        Self { places: items.clone(), items }
    }

    /// The item in each place.
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// The place of each item.
    pub(super) fn places(&self) -> &[u32] {
        &self.places
    }
}

/// `to[i] ← element(indices[i])`
pub(super) fn pick<R: Send, const W: usize>(
    indices: &[u32],
    to: &mut [R],
    element: impl Fn(usize) -> [R; W] + Sync,
) {
    assert_eq!(to.len(), indices.len() * W);
    for_each_chunk(to, [SMALLEST_PIECE, 2], &|piece, to| {
        let pairs = to.as_chunks_mut().0.iter_mut().zip(&indices[piece * SMALLEST_PIECE / W..]);
        pairs.for_each(|(to, &index)| *to = element(index as usize));
    });
}
