//! The inner loop: one pass over a block of rows, for `W` vectors at once.
//!
//! It is written once, with its sums in a fixed order, and compiled for each set of vector instructions.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m128d, __m256d, __m512d};
use std::mem::transmute_copy;

use super::RowBlock;
use super::block::{Column, Value, with_entries};
use super::lanes::{Lanes, prefetch};

/// Entries are taken four at a time, into four sums, so that no addition waits for the one before.
const GROUP: usize = 4;

/// How many entries ahead memory is asked for; the processor's own guess stops at each page.
const AHEAD: usize = 512;

/// `TAIL[n]` keeps the last `n` entries of a group.
const TAIL: [[f64; GROUP]; GROUP] =
    [[0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0], [0.0, 1.0, 1.0, 1.0]];

/// For each row `a` of `block`: `y = turn(row, a · x)`, then `z += y a` while the row is still in
/// cache. Without `GATHER`, `x` is not read and `turn` gets zeros; without `SCATTER`, `z` is not touched.
pub(super) struct Pass<'a, T, const W: usize, const GATHER: bool, const SCATTER: bool> {
    pub(super) block: &'a RowBlock,
    pub(super) x: &'a [[f64; W]],
    pub(super) z: &'a mut [[f64; W]],
    pub(super) turn: T,
}

impl<T, const W: usize, const GATHER: bool, const SCATTER: bool> Pass<'_, T, W, GATHER, SCATTER>
where
    T: FnMut(usize, [f64; W]) -> [f64; W],
{
    /// Runs with the widest registers that the processor has.
    pub(super) fn run(self) {
        #[cfg(target_arch = "x86_64")]
        if W == 8 && is_x86_feature_detected!("avx512f") {
            // SAFETY: the feature was just detected.
            return unsafe { self.with_avx512() };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { self.with_avx2() };
        }
        // SAFETY: plain arrays need no special instruction.
        unsafe { self.with_lanes::<[f64; W], [f64; GROUP]>() }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn with_avx512(self) {
        // SAFETY: this function has the register's instructions.
        unsafe { self.with_lanes::<__m512d, __m256d>() }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn with_avx2(self) {
        // SAFETY: this function has the instructions of all these registers.
        unsafe {
            match W {
                2 => self.with_lanes::<__m128d, __m256d>(),
                4 => self.with_lanes::<__m256d, __m256d>(),
                8 => self.with_lanes::<[__m256d; 2], __m256d>(),
                _ => self.with_lanes::<[f64; W], __m256d>(),
            }
        }
    }

    /// `V` holds an element of each vector. One vector alone would leave the registers idle, so
    /// there `G` holds a group of entries instead; the sums are the same.
    ///
    /// # Safety
    ///
    /// The processor must have the instructions of `V` and `G`.
    #[inline(always)]
    unsafe fn with_lanes<V: Lanes, G: Lanes>(mut self) {
        assert_eq!(size_of::<G>(), size_of::<[f64; GROUP]>());
        assert_eq!(size_of::<V>(), size_of::<[f64; W]>());
        assert!(!GATHER || self.block.span() <= self.x.len());
        assert!(!SCATTER || self.block.span() <= self.z.len());
        let (x, z) = (self.x.as_ptr().cast::<V>(), self.z.as_mut_ptr().cast::<V>());
        let starts = self.block.starts();
        with_entries!(self.block.entries(), |columns, values| {
            for (row, ends) in starts.windows(2).enumerate() {
                let entries =
                    Row { columns, values, start: ends[0] as usize, end: ends[1] as usize };
                // SAFETY: `V` has the size of an element, and any bits are valid for both. A block's
                // rows lie within its entries, and its columns below its span, so within `x` and `z`.
                unsafe {
                    let dot = match (GATHER, W) {
                        (false, _) => V::splat(0.0),
                        (true, 1) => V::splat(entries.dot_one::<G>(x.cast())),
                        (true, _) => entries.dot(x),
                    };
                    let y: V = transmute_copy(&(self.turn)(row, transmute_copy(&dot)));
                    if SCATTER && W == 1 {
                        entries.add_to_one::<G>(z.cast(), transmute_copy(&y));
                    } else if SCATTER {
                        entries.add_to(z, y);
                    }
                }
            }
        });
    }
}

/// The entries `start..end` of a block. Each method needs that range to lie within both slices,
/// every column within the vector that it is given, and the instructions of `V`.
struct Row<'a, J, A> {
    columns: &'a [J],
    values: &'a [A],
    start: usize,
    end: usize,
}

impl<J: Column, A: Value> Row<'_, J, A> {
    #[inline(always)]
    unsafe fn dot<V: Lanes>(&self, x: *const V) -> V {
        // SAFETY: see the type.
        unsafe {
            let (mut sums, one) = ([V::splat(0.0); GROUP], V::splat(1.0));
            self.for_each_group(
                self.values.as_ptr(),
                #[inline(always)]
                |j, a| {
                    for i in 0..GROUP {
                        sums[i] = sums[i].add_product(V::splat(a[i]), x.add(j[i]).read_unaligned());
                    }
                },
            );
            sums[0].add_product(one, sums[2]).add_product(one, sums[1].add_product(one, sums[3]))
        }
    }

    #[inline(always)]
    unsafe fn add_to<V: Lanes>(&self, z: *mut V, y: V) {
        // SAFETY: see the type.
        unsafe {
            self.for_each_group(
                self.columns.as_ptr(),
                #[inline(always)]
                |j, a| {
                    for i in 0..GROUP {
                        let z = z.add(j[i]);
                        z.write_unaligned(z.read_unaligned().add_product(V::splat(a[i]), y));
                    }
                },
            );
        }
    }

    #[inline(always)]
    unsafe fn dot_one<G: Lanes>(&self, x: *const f64) -> f64 {
        // SAFETY: see the type; `G` has the size of a group.
        unsafe {
            let mut sums = G::splat(0.0);
            self.for_each_group(
                self.values.as_ptr(),
                #[inline(always)]
                |j, a| {
                    let x = [*x.add(j[0]), *x.add(j[1]), *x.add(j[2]), *x.add(j[3])];
                    sums = sums.add_product(transmute_copy(&a), transmute_copy(&x));
                },
            );
            let sums: [f64; GROUP] = transmute_copy(&sums);
            (sums[0] + sums[2]) + (sums[1] + sums[3])
        }
    }

    #[inline(always)]
    unsafe fn add_to_one<G: Lanes>(&self, z: *mut f64, y: f64) {
        // SAFETY: as above.
        unsafe {
            self.for_each_group(
                self.columns.as_ptr(),
                #[inline(always)]
                |j, a| {
                    let terms: [f64; GROUP] =
                        transmute_copy(&G::splat(y).times(transmute_copy(&a)));
                    for i in 0..GROUP {
                        *z.add(j[i]) += terms[i];
                    }
                },
            );
        }
    }

    /// The last group ends where the row does, with zeros for the values that are not due any more:
    /// that costs less than the branches of a remainder loop. Meanwhile the array `fetch` is prefetched.
    #[inline(always)]
    unsafe fn for_each_group<T>(
        &self,
        fetch: *const T,
        mut visit: impl FnMut([usize; GROUP], [f64; GROUP]),
    ) {
        if self.end < GROUP {
            for entry in self.start..self.end {
                visit(
                    [self.columns[entry].index(); GROUP],
                    [self.values[entry].widen(), 0.0, 0.0, 0.0],
                );
            }
            return;
        }
        let mut first = self.start;
        // SAFETY: no group begins before 0 or ends after `end`.
        unsafe {
            while first + 2 * GROUP <= self.end {
                prefetch(fetch.wrapping_add(first + AHEAD));
                let ((j, a), (k, b)) = (self.group(first), self.group(first + GROUP));
                visit(j, a);
                visit(k, b);
                first += 2 * GROUP;
            }
            if first + GROUP <= self.end {
                let (j, a) = self.group(first);
                visit(j, a);
            }
            let (j, a) = self.group(self.end - GROUP);
            let keep = TAIL[(self.end - first) % GROUP];
            visit(j, [a[0] * keep[0], a[1] * keep[1], a[2] * keep[2], a[3] * keep[3]]);
        }
    }

    #[inline(always)]
    unsafe fn group(&self, first: usize) -> ([usize; GROUP], [f64; GROUP]) {
        // SAFETY: the caller keeps the group within the entries.
        let (j, a) = unsafe {
            let j = self.columns.as_ptr().add(first).cast::<[J; GROUP]>().read();
            (j, self.values.as_ptr().add(first).cast::<[A; GROUP]>().read())
        };
        (
            [j[0].index(), j[1].index(), j[2].index(), j[3].index()],
            [a[0].widen(), a[1].widen(), a[2].widen(), a[3].widen()],
        )
    }
}
