//! Decodes an artifact whose checksums are made to match, so that damage reaches what lies behind them.
#![no_main]

use std::sync::LazyLock;

use tempfile::NamedTempFile;

const MAGIC: usize = 8;
/// A role, a length and a checksum.
const FRAME_HEAD: usize = 1 + 8 + 32;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

/// Mends the frame at `offset`, and returns the offset of the next.
fn seal(bytes: &mut [u8], offset: usize) -> Option<usize> {
    let (head, rest) = bytes.get_mut(offset..)?.split_at_mut_checked(FRAME_HEAD)?;
    let length = (u64::from_le_bytes(head[1..9].try_into().ok()?) as usize).min(rest.len());
    let mut hasher = blake3::Hasher::new();
    hasher.update(&(offset as u64).to_le_bytes()).update(&head[..1]).update(&rest[..length]);
    head[1..9].copy_from_slice(&(length as u64).to_le_bytes());
    head[9..].copy_from_slice(hasher.finalize().as_bytes());
    Some(offset + FRAME_HEAD + length)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sealed = bytes.to_vec();
    std::iter::successors(Some(MAGIC), |&offset| seal(&mut sealed, offset)).count();
    for bytes in [bytes, &sealed] {
        std::fs::write(FILE.path(), bytes).unwrap();
        let _ = artifact::describe(FILE.path());
    }
});
