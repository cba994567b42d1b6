//! A user's file as bytes: the limits on its size, gzip, and the binary formats that are refused.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use model::InputError;

use super::Result;

/// The most bytes in a file, packed or unpacked.
const MAX_FILE_BYTES: u64 = 8 << 30;
/// Beyond [`FREELY_UNPACKED`] bytes, a file may unpack to this many times its size.
const MAX_PACKING_RATIO: u64 = 250;
const FREELY_UNPACKED: u64 = 64 << 20;

/// The error for a file that the system cannot read.
pub(super) fn unreadable(path: &Path) -> impl Fn(io::Error) -> InputError + Copy {
    move |error| InputError::in_file(path, format!("cannot be read: {error}"))
}

/// Opens a file, unless it is no plain file or is beyond the limit on size.
pub fn open_file(path: &Path) -> Result<File> {
    let unreadable = unreadable(path);
    let about = path.metadata().map_err(unreadable)?;
    if !about.is_file() {
        let kind = if about.is_dir() { "a folder" } else { "a pipe or a device" };
        return Err(InputError::in_file(path, format!("is {kind}, not a file")));
    }
    if about.len() > MAX_FILE_BYTES {
        let cause = format!("is larger than the limit of {} GiB", MAX_FILE_BYTES >> 30);
        return Err(InputError::in_file(path, cause));
    }
    File::open(path).map_err(unreadable)
}

/// The bytes of a file, unpacked if it is gzipped, and the most that they may come to.
pub(super) fn open_unpacked(path: &Path) -> Result<(Box<dyn BufRead>, u64)> {
    let file = open_file(path)?;
    let allowed = max_unpacked(file.metadata().map_err(unreadable(path))?.len());
    let mut bytes = BufReader::new(file);
    Ok(match bytes.fill_buf().map_err(unreadable(path))? {
        [0x1f, 0x8b, ..] => (Box::new(BufReader::new(MultiGzDecoder::new(bytes))), allowed),
        _ => (Box::new(bytes), allowed),
    })
}

/// The most bytes that a file of this size may unpack to.
pub(super) fn max_unpacked(size: u64) -> u64 {
    (size * MAX_PACKING_RATIO).clamp(FREELY_UNPACKED, MAX_FILE_BYTES)
}

/// The error for a file that unpacks to more than the bytes that are `allowed`.
pub(super) fn unpacks_too_far(path: &Path, allowed: u64) -> InputError {
    InputError::in_file(path, format!("unpacks to more than its limit of {} MiB", allowed >> 20))
}

/// What a binary file is, by its first bytes.
pub(super) fn container(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [b'P', b'K', 3, 4, ..] => {
            "a zip archive, but no .xlsx workbook of tables: unpack it, or save it as CSV"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "an Excel workbook of the old kind, or an encrypted one: save it as .xlsx or CSV"
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..]
        | [0xfd, b'7', b'z', b'X', ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            "packed with bzip2, xz or zstd: unpack it, or pack it with gzip"
        }
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2 | 5, ..] => {
            "HDF5 or netCDF, not a table: save its columns as CSV"
        }
        [b'P', b'A', b'R', b'1', 0x15, ..] => "a Parquet file: save it as CSV",
        [0x55, 0x3a, 1, 0, ..] => {
            "a SEG-2 record, which holds waveforms: pick its first breaks first"
        }
        _ => return None,
    })
}
