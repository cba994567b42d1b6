//! Work space for products: aligned buffers, and slabs of a block that the kernels can take.

use std::ops::{Deref, DerefMut, Range};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Values in a cache line, and vectors in the widest kernel.
const LINE: usize = 8;

/// Buffers that products borrow and give back, so that an iteration allocates nothing.
#[derive(Default)]
pub(super) struct Scratch(Mutex<Vec<Storage>>);

#[derive(Default)]
struct Storage {
    values: Vec<f64>,
    /// The thread that took it last, in whose cache it may still be.
    thread: Option<usize>,
}

/// A borrowed buffer that begins on a cache line.
pub(super) struct Buffer<'a> {
    storage: Storage,
    range: Range<usize>,
    home: &'a Scratch,
}

impl Scratch {
    /// A buffer of `length` values, which are left from its last use.
    pub(super) fn take(&self, length: usize) -> Buffer<'_> {
        let thread = rayon::current_thread_index();
        let spare = {
            let mut spares = self.spares();
            let own = spares.iter().rposition(|spare| spare.thread == thread);
            own.map(|index| spares.remove(index)).or_else(|| spares.pop())
        };
        let values = spare
            .map(|spare| spare.values)
            .filter(|values| values.len() >= length + LINE)
            .unwrap_or_else(|| vec![0.0; length + LINE]);
        let first = values.as_ptr().align_offset(size_of::<[f64; LINE]>()).min(LINE);
        Buffer { storage: Storage { values, thread }, range: first..first + length, home: self }
    }

    fn spares(&self) -> MutexGuard<'_, Vec<Storage>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Deref for Buffer<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage.values[self.range.clone()]
    }
}

impl DerefMut for Buffer<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage.values[self.range.clone()]
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        self.home.spares().push(std::mem::take(&mut self.storage));
    }
}

/// Up to eight neighbouring vectors of a block, padded with zeros to a width that has a kernel.
#[derive(Clone, Copy)]
pub(super) struct Slab {
    first: usize,
    count: usize,
    width: usize,
}

impl Slab {
    pub(super) fn all(width: usize) -> impl Iterator<Item = Self> {
        (0..width).step_by(LINE).map(move |first| Self {
            first,
            count: LINE.min(width - first),
            width,
        })
    }

    pub(super) fn padded(self) -> usize {
        self.count.next_power_of_two()
    }

    pub(super) fn copy(self, block: &[f64]) -> Vec<f64> {
        let mut slab = vec![0.0; block.len() / self.width * self.padded()];
        for (to, from) in slab.chunks_mut(self.padded()).zip(block.chunks(self.width)) {
            to[..self.count].copy_from_slice(&from[self.first..][..self.count]);
        }
        slab
    }

    /// Lets `work` change a copy of the slab, and writes it back.
    pub(super) fn update(self, block: &mut [f64], work: impl FnOnce(&mut [f64])) {
        let mut slab = self.copy(block);
        work(&mut slab);
        for (from, to) in slab.chunks(self.padded()).zip(block.chunks_mut(self.width)) {
            to[self.first..][..self.count].copy_from_slice(&from[..self.count]);
        }
    }
}
