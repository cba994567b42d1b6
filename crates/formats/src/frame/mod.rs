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
mod layout;

pub(crate) use decode::{Frame, Group, Value};
pub use encode::{Packed, Series, encode};
pub(crate) use layout::MAGIC;
