//! Work space for products: aligned buffers, and slabs of a block that the kernels can take.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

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
pub(super) struct Buffer<'a, R> {
    storage: Storage,
    range: Range<usize>,
    home: &'a Scratch,
    real: PhantomData<R>,
}

impl Scratch {
    /// A buffer of `length` values, which are left from its last use.
    pub(super) fn take<R>(&self, length: usize) -> Buffer<'_, R> {
        let thread = rayon::current_thread_index();
        let room = (length * size_of::<R>()).div_ceil(size_of::<f64>()) + LINE;
        let spare = {
            let mut spares = self.spares();
            let own = spares.iter().rposition(|spare| spare.thread == thread);
            own.map(|index| spares.remove(index)).or_else(|| spares.pop())
        };
        let values = spare
            .map(|spare| spare.values)
            .filter(|values| values.len() >= room)
            .unwrap_or_else(|| vec![0.0; room]);
        let first = values.as_ptr().cast::<R>().align_offset(size_of::<[f64; LINE]>());
        let first = first.min(size_of::<[f64; LINE]>() / size_of::<R>());
        let (storage, range) = (Storage { values, thread }, first..first + length);
        Buffer { storage, range, home: self, real: PhantomData }
    }

    fn spares(&self) -> MutexGuard<'_, Vec<Storage>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<R: Pod> Deref for Buffer<'_, R> {
    type Target = [R];

    fn deref(&self) -> &[R] {
        &cast_slice(&self.storage.values)[self.range.clone()]
    }
}

impl<R: Pod> DerefMut for Buffer<'_, R> {
    fn deref_mut(&mut self) -> &mut [R] {
        &mut cast_slice_mut(&mut self.storage.values)[self.range.clone()]
    }
}

impl<R> Drop for Buffer<'_, R> {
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
