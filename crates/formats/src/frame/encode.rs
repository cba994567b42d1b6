//! Columns to bytes.

use std::ops::Range;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::{FIRST_ROWS, FORMAT, GROUP_ROWS, INTEGERS, MAGIC, MOMENTS, NUMBERS, TEXTS, code_width};

/// The values of a column.
#[derive(Debug, Clone, PartialEq)]
pub enum Series {
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    /// Whole numbers, which may also be names.
    Integers(Vec<i64>),
    /// Nanoseconds since 1970 in UTC. `i64::MIN` is an empty cell, as in NumPy.
    Moments(Vec<i64>),
    /// For each row its place among the texts. One beyond them is an empty cell.
    Texts(Vec<u32>, Vec<String>),
}

impl Series {
    /// The number of its cells.
    pub fn rows(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values) | Self::Moments(values) => values.len(),
            Self::Texts(places, _) => places.len(),
        }
    }

    fn push_to(&self, bytes: &mut Vec<u8>, rows: Range<usize>) {
        let (kind, (values, codes)) = match self {
            Self::Numbers(all) => (NUMBERS, distinct(&all[rows], f64::to_bits)),
            Self::Integers(all) => (INTEGERS, distinct(&all[rows], i64::cast_unsigned)),
            Self::Moments(all) => (MOMENTS, distinct(&all[rows], i64::cast_unsigned)),
            Self::Texts(places, _) => (TEXTS, distinct(&places[rows], u64::from)),
        };
        bytes.push(kind);
        push_count(bytes, values.len());
        for value in &values {
            match self {
                Self::Texts(_, texts) => {
                    push_text(bytes, texts.get(*value as usize).map_or("", String::as_str));
                }
                _ => bytes.extend(value.to_le_bytes()),
            }
        }
        match code_width(values.len()) {
            1 => bytes.extend(codes.iter().map(|&code| code as u8)),
            _ => bytes.extend(codes.iter().flat_map(|code| code.to_le_bytes())),
        }
    }
}

/// The file of these titled columns, which must be equally long.
pub fn encode(columns: &[(String, Series)]) -> Vec<u8> {
    let mut head = [MAGIC, &[FORMAT]].concat();
    push_count(&mut head, columns.len());
    columns.iter().for_each(|(title, _)| push_text(&mut head, title));
    let rows = columns.first().map_or(0, |(_, series)| series.rows());
    let starts = std::iter::once(0).chain((FIRST_ROWS..rows).step_by(GROUP_ROWS));
    let edges = Vec::from_iter(starts.take(rows).chain([rows]));
    let groups = edges.par_windows(2).map(|ends| {
        let mut bytes = Vec::new();
        push_count(&mut bytes, ends[1] - ends[0]);
        columns.iter().for_each(|(_, series)| series.push_to(&mut bytes, ends[0]..ends[1]));
        bytes
    });
    let mut parts = vec![head];
    parts.par_extend(groups);
    parts.push(vec![0; 4]);
    parts.concat()
}

/// The distinct words in the order in which they occur, and each cell's place among them.
fn distinct<T: Copy>(cells: &[T], word: impl Fn(T) -> u64) -> (Vec<u64>, Vec<u16>) {
    let hasher = foldhash::fast::RandomState::default();
    let (mut values, mut places) =
        (Vec::new(), HashMap::with_capacity_and_hasher(cells.len(), hasher));
    let mut above = None;
    let code = |&cell: &T| match (word(cell), above) {
        (word, Some((same, code))) if word == same => code,
        (word, _) => {
            let code = *places.entry(word).or_insert_with(|| {
                values.push(word);
                (values.len() - 1) as u16
            });
            above = Some((word, code));
            code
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
