//! One parallel loop for all kernels. Each use of rayon's own would be compiled anew, at great length.

use rayon::prelude::*;

/// Calls `work(index, chunk)` for each chunk of `len` values. A task takes at least `at_once` chunks.
pub fn for_each_chunk<T: Send>(
    values: &mut [T],
    [len, at_once]: [usize; 2],
    work: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    let chunks = values.par_chunks_mut(len).enumerate().with_min_len(at_once.max(1));
    chunks.for_each(|(index, chunk)| work(index, chunk));
}
