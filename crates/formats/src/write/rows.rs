//! Lines of text, formatted on all threads and written in order.

use std::io::{self, Write};

use rayon::prelude::*;

/// The numbers in one thread's piece of work: its text then stays in the cache.
const NUMBERS_PER_CHUNK: usize = 4096;
const CHUNKS_PER_THREAD: usize = 4;

/// Writes what `format` makes of each range of rows, each row holding about `width` numbers.
///
/// One batch is written while the next is formatted, so the memory taken does not grow with `rows`.
pub(super) fn write_chunks(
    out: &mut (impl Write + Send),
    rows: usize,
    width: usize,
    format: impl Fn(std::ops::Range<usize>, &mut Vec<u8>) + Sync,
) -> io::Result<()> {
    let chunk = (NUMBERS_PER_CHUNK / width.max(1)).max(1);
    let chunks = CHUNKS_PER_THREAD * rayon::current_num_threads();
    let (mut ready, mut next) = (vec![Vec::new(); chunks], vec![Vec::new(); chunks]);
    let mut flush = |texts: &[Vec<u8>]| texts.iter().try_for_each(|text| out.write_all(text));
    for first in (0..rows).step_by(chunk * chunks) {
        let fill = |(index, text): (usize, &mut Vec<u8>)| {
            let start = first + index * chunk;
            // Neighbours in `next` share a cache line, so each thread works on its own copy.
            let mut own = std::mem::take(text);
            own.clear();
            format(start.min(rows)..(start + chunk).min(rows), &mut own);
            *text = own;
        };
        rayon::join(|| flush(&ready), || next.par_iter_mut().enumerate().for_each(fill)).0?;
        std::mem::swap(&mut ready, &mut next);
    }
    flush(&ready)
}

/// Appends a number; `NaN`, `inf` or `-inf` if it is not finite.
pub(super) fn push_number(text: &mut Vec<u8>, value: f64) {
    text.extend_from_slice(zmij::Buffer::new().format(value).as_bytes());
}

/// Appends a whole number.
pub(super) fn push_integer(text: &mut Vec<u8>, value: usize) {
    text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// The text with a space for each character that some program takes as the end of a line.
pub(super) fn one_line(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || letter.is_whitespace(), " ")
}
