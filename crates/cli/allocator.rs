//! Ends a run that is refused memory with a message and a status, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

use crate::cli::launcher::abort_job;
use crate::cli::status::OTHER_FAILURE;

/// The system's allocator, which reports a failed allocation and exits with status 1.
pub struct ReportingAllocator;

#[inline]
fn granted(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() { give_up(bytes) } else { block }
}

/// Reports the failed allocation and exits, without allocating.
#[cold]
fn give_up(bytes: usize) -> ! {
    let _ = writeln!(
        std::io::stderr(),
        "error: out of memory: {} MB more were refused. Choose a coarser [grid] or \
         raytrace.spacing, fewer --threads, or stream the matrix with --memory",
        bytes.div_ceil(1_000_000)
    );
    abort_job(OTHER_FAILURE);
    std::process::exit(OTHER_FAILURE.into())
}

// SAFETY: every call is passed on to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for ReportingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}
