//! Data frames: tables of typed columns, which a program hands over without printing its numbers.
//!
//! ```text
//! file   = MAGIC | format (u8) | text* (titles) | group* | 0 (u32)
//! group  = rows (u32) | column for each title
//! column = kind (u8) | text* or word* (its distinct values) | a code for each row
//! ```
//!
//! A list begins with its count and a text with its length, each a u32. A word is 8 bytes, and all
//! is little-endian. A code is 1 byte, 2 if there are over 256 values, or none if there is only one.
//! Events and stations repeat, so such a file is smaller than its CSV, and equal ends have equal codes.

mod decode;
mod encode;

pub(crate) use decode::{Frame, Group, Value};
pub use encode::{Packed, Series, encode};

/// The zero byte keeps it from being taken for text.
pub(crate) const MAGIC: &[u8] = b"lithoray frame\0";
const FORMAT: u8 = 1;
/// The first group is the sample by which the columns are understood.
const FIRST_ROWS: usize = 399;
const GROUP_ROWS: usize = 1 << 13;

const NUMBERS: u8 = 0;
const INTEGERS: u8 = 1;
const MOMENTS: u8 = 2;
const TEXTS: u8 = 3;

/// The bytes of a code in a column of so many values.
fn code_width(values: usize) -> usize {
    usize::from(values > 1) + usize::from(values > 256)
}
