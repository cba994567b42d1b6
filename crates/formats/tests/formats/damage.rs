//! No reader panics on a damaged file, or takes memory that the file does not account for.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::*;

/// Buffers, and the free size of a matrix.
const MAX_BYTES: isize = 80 << 20;
pub(super) const TOKENS: [&str; 18] = [
    "",
    "\n",
    " ",
    ",",
    "\"",
    "#",
    "-",
    ".",
    "<",
    "&",
    "é",
    "€",
    "NaN",
    "1e308",
    "-1",
    "0",
    "4294967295",
    "99999999999999999999",
];

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<[isize; 2]> = const { Cell::new([0; 2]) };
}

struct Counting;

fn count(bytes: isize) {
    let [now, most] = HELD.get();
    HELD.set([now + bytes, most.max(now + bytes)]);
}

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Gives the bytes to every reader that might take them.
pub(super) fn survives(bytes: &[u8]) {
    let file = file(bytes);
    let (path, plain) = (file.path(), &Options::default());
    HELD.set([0; 2]);
    if holds_differences(path) {
        let beside = Options { differential: vec![samples().join("dt.cc")], ..Options::default() };
        let _ = read_differences(path, &beside, &mut |_| {});
    }
    for content in outline_of(path, None).map_or(Vec::new(), |outline| outline.contents) {
        match content {
            Content::Picks => {
                let _ = read_picks(path, plain, None);
                let events = samples().join("events.csv");
                let _ = read_picks(path, &beside_stations(), None);
                let _ = read_picks(path, plain, Some((&events, plain)));
            }
            Content::Events => {
                let _ = read_picks(&samples().join("fmtomo.p"), plain, Some((path, plain)));
                _ = read_picks(&samples().join("picks.csv"), plain, Some((path, plain)))
            }
            Content::Stations => _ = read_stations(path, plain),
            Content::Layers => _ = read_model(path, plain.units, true),
            Content::Matrix => _ = read_matrix(path),
            Content::Vector => _ = read_vector(path),
        }
    }
    assert!(HELD.get()[1] < MAX_BYTES, "{} bytes", HELD.get()[1]);
}

fn files_in(folder: &Path) -> Vec<Vec<u8>> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().filter_map(|path| std::fs::read(path).ok()).collect()
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_sample_is_read_or_refused(
        mut bytes in select(files_in(&samples())),
        edits in prop::collection::vec((any::<Index>(), 0..6_usize, select(&TOKENS[..])), 1..5),
        flip in prop::option::weighted(0.2, any::<(Index, u8)>()),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        for (at, length, token) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), token.bytes());
        }
        if let Some((at, byte)) = flip {
            *at.get_mut(&mut bytes) = byte;
        }
        survives(&bytes[..cut.map_or(bytes.len(), |at| at.index(bytes.len()))]);
    }
}
