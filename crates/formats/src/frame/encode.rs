//! Columns to bytes.

use std::num::NonZero;
use std::ops::Range;

use super::layout::{
    FIRST_ROWS, FORMAT, GROUP_ROWS, INTEGERS, MAGIC, MOMENTS, NUMBERS, TEXTS, code_width,
};

/// Fewer groups do not pay for a thread.
const GROUPS_OF_A_THREAD: usize = 16;

/// The values of a column.
#[derive(Debug, Clone, Copy)]
pub enum Series<'a> {
    /// NaN is an empty cell.
    Numbers(&'a [f64]),
    /// Whole numbers, which may also be names.
    Integers(&'a [i64]),
    /// Nanoseconds since 1970 in UTC. `i64::MIN` is an empty cell, as in NumPy.
    Moments(&'a [i64]),
    /// For each row its place among the texts. One beyond them is an empty cell.
    Texts(&'a [u32], &'a [String]),
}

/// A titled column, as its bytes in each group.
#[derive(Debug, Clone)]
pub struct Packed {
    /// Its title.
    pub title: String,
    /// The number of its cells.
    pub rows: usize,
    groups: Vec<Vec<u8>>,
}

impl Series<'_> {
    /// Packs the column.
    pub fn titled(self, title: &str) -> Packed {
        let rows = match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values) | Self::Moments(values) => values.len(),
            Self::Texts(places, _) => places.len(),
        };
        let (ranges, cores) =
            (groups(rows), std::thread::available_parallelism().map_or(1, NonZero::get));
        let mut parts = ranges.chunks(ranges.len().div_ceil(cores).max(GROUPS_OF_A_THREAD));
        let pack = |part: &[Range<usize>]| {
            Vec::from_iter(part.iter().map(|rows| self.bytes(rows.clone())))
        };
        // No run's pool is at hand, and rayon's global one would hang in a process that Python has forked.
        let groups = std::thread::scope(|scope| {
            let own = parts.next().unwrap_or_default();
            let others = Vec::from_iter(parts.map(|part| scope.spawn(move || pack(part))));
            let others =
                others.into_iter().flat_map(|thread| thread.join().expect("packing cannot fail"));
            pack(own).into_iter().chain(others).collect()
        });
        Packed { title: title.into(), rows, groups }
    }

    fn bytes(self, rows: Range<usize>) -> Vec<u8> {
        let (kind, (values, codes)) = match self {
            Self::Numbers(all) => (NUMBERS, distinct(&all[rows], f64::to_bits)),
            Self::Integers(all) => (INTEGERS, distinct(&all[rows], i64::cast_unsigned)),
            Self::Moments(all) => (MOMENTS, distinct(&all[rows], i64::cast_unsigned)),
            Self::Texts(places, _) => (TEXTS, distinct(&places[rows], u64::from)),
        };
        let width = code_width(values.len());
        let mut bytes = Vec::with_capacity(5 + 8 * values.len() + width * codes.len());
        bytes.push(kind);
        push_count(&mut bytes, values.len());
        match self {
            Self::Texts(_, texts) => values.iter().for_each(|&place| {
                push_text(&mut bytes, texts.get(place as usize).map_or("", String::as_str));
            }),
            _ => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
        }
        match width {
            0 => {}
            1 => bytes.extend(codes.iter().map(|&code| code as u8)),
            _ => bytes.extend(codes.iter().flat_map(|code| code.to_le_bytes())),
        }
        bytes
    }
}

/// The file of these columns, which must be equally long.
pub fn encode(columns: &[Packed]) -> Vec<u8> {
    let mut bytes = [MAGIC, &[FORMAT]].concat();
    push_count(&mut bytes, columns.len());
    columns.iter().for_each(|column| push_text(&mut bytes, &column.title));
    bytes.reserve(
        4 + columns
            .iter()
            .flat_map(|column| &column.groups)
            .map(|group| 4 + group.len())
            .sum::<usize>(),
    );
    for (index, rows) in groups(columns.first().map_or(0, |column| column.rows)).iter().enumerate()
    {
        push_count(&mut bytes, rows.len());
        columns.iter().for_each(|column| bytes.extend(&column.groups[index]));
    }
    push_count(&mut bytes, 0);
    bytes
}

fn groups(rows: usize) -> Vec<Range<usize>> {
    let starts = std::iter::once(0).chain((FIRST_ROWS..rows).step_by(GROUP_ROWS));
    let edges = Vec::from_iter(starts.take(rows).chain([rows]));
    edges.windows(2).map(|ends| ends[0]..ends[1]).collect()
}

/// The distinct words in the order in which they occur, and each cell's place among them.
///
/// The hash table holds only codes, so that it stays in the processor's nearest cache.
fn distinct<T: Copy>(cells: &[T], word: impl Fn(T) -> u64) -> (Vec<u64>, Vec<u16>) {
    const SLOTS: usize = 2 * GROUP_ROWS;
    const FREE: u16 = u16::MAX;
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let (mut values, mut slots) = (Vec::with_capacity(cells.len()), [FREE; SLOTS]);
    let code = |&cell: &T| {
        let word = word(cell);
        let mut slot =
            ((word ^ word >> 32).wrapping_mul(GOLDEN_RATIO) >> (64 - SLOTS.ilog2())) as usize;
        loop {
            match slots[slot] {
                FREE => {
                    slots[slot] = values.len() as u16;
                    values.push(word);
                    break slots[slot];
                }
                code if values[usize::from(code)] == word => break code,
                _ => slot = (slot + 1) % SLOTS,
            }
        }
    };
    let codes = cells.iter().map(code).collect();
    (values, codes)
}

fn push_count(bytes: &mut Vec<u8>, count: usize) {
    bytes.extend((count as u32).to_le_bytes());
}

fn push_text(bytes: &mut Vec<u8>, text: &str) {
    push_count(bytes, text.len());
    bytes.extend(text.as_bytes());
}
