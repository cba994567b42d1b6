//! The constants of the file format. Users keep such files, so none of them may change.

/// The zero byte keeps it from being taken for text.
pub(crate) const MAGIC: &[u8] = b"lithoray frame\0";
pub(super) const FORMAT: u8 = 1;
/// The first group is the sample by which the columns are understood.
pub(super) const FIRST_ROWS: usize = 399;
pub(super) const GROUP_ROWS: usize = 1 << 13;

pub(super) const NUMBERS: u8 = 0;
pub(super) const INTEGERS: u8 = 1;
pub(super) const MOMENTS: u8 = 2;
pub(super) const TEXTS: u8 = 3;

/// The bytes of a code in a column of so many values.
pub(super) fn code_width(values: usize) -> usize {
    usize::from(values > 1) + usize::from(values > 256)
}
