//! The inner loop: one pass over a block of rows, for `W` vectors at once.
//!
//! It is written once, with its sums in a fixed order, and compiled for each set of vector instructions.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m128, __m128d, __m256, __m256d, __m512d};
use std::mem::transmute_copy;

use super::RowBlock;
use super::entries::{Column, Real, SLICE, Value, with_entries};
use super::lanes::{Lanes, prefetch};

/// How many steps ahead memory is asked for; the processor's own guess stops at each page.
const AHEAD: usize = 64;
/// A vector up to this size stays in a near cache, so that asking for its elements only takes time.
const NEAR_BYTES: usize = 1 << 20;

/// For each slice `A` of `block`: `y = A x`, then `turn(index of its first row, y)`, then `z += Aᵀ y`
/// while the slice is still in cache. Without `GATHER`, `x` is not read and `turn` gets zeros;
/// without `SCATTER`, `z` is not touched.
pub(super) struct Pass<'a, T, R, const W: usize, const GATHER: bool, const SCATTER: bool> {
    pub(super) block: &'a RowBlock,
    pub(super) x: &'a [[R; W]],
    pub(super) z: &'a mut [[R; W]],
    pub(super) turn: T,
}

impl<T, R: Real, const W: usize, const GATHER: bool, const SCATTER: bool>
    Pass<'_, T, R, W, GATHER, SCATTER>
where
    T: FnMut(usize, &mut [[R; W]]),
{
    /// Runs with the widest registers that the processor has.
    pub(super) fn run(self) {
        #[cfg(target_arch = "x86_64")]
        if const { size_of::<[R; W]>() == size_of::<__m512d>() }
            && is_x86_feature_detected!("avx512f")
        {
            // SAFETY: the feature was just detected.
            return unsafe { self.with_avx512() };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { self.with_avx2() };
        }
        // SAFETY: plain arrays need no special instruction.
        unsafe { self.with_lanes::<[R; W], [f64; SLICE]>() }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn with_avx512(self) {
        // SAFETY: this function has the register's instructions.
        unsafe { self.with_lanes::<__m512d, __m512d>() }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn with_avx2(self) {
        type Two = [__m256d; 2];
        // SAFETY: this function has the instructions of all these registers. With `const`, only the
        // branch that is taken is compiled.
        unsafe {
            if const { size_of::<R>() == 4 && W == 4 } {
                self.with_lanes::<__m128, Two>()
            } else if const { size_of::<R>() == 4 && W == 8 } {
                self.with_lanes::<__m256, Two>()
            } else if const { W == 2 } {
                self.with_lanes::<__m128d, Two>()
            } else if const { W == 4 } {
                self.with_lanes::<__m256d, Two>()
            } else if const { W == 8 } {
                self.with_lanes::<Two, Two>()
            } else {
                self.with_lanes::<[R; W], Two>()
            }
        }
    }

    /// `V` holds an element of each vector. One vector alone would leave the registers idle, so
    /// there `S` holds a step of the slice instead; the sums are the same.
    ///
    /// # Safety
    ///
    /// The processor must have the instructions of `V` and `S`.
    #[inline(always)]
    unsafe fn with_lanes<V: Lanes, S: Lanes>(mut self) {
        assert_eq!(size_of::<S>(), size_of::<[f64; SLICE]>());
        assert_eq!(size_of::<V>(), size_of::<[R; W]>());
        assert!(W > 1 || size_of::<R>() == size_of::<f64>());
        assert!(!GATHER || self.block.span() <= self.x.len());
        assert!(!SCATTER || self.block.span() <= self.z.len());
        let (x, z) = (self.x.as_ptr().cast::<V>(), self.z.as_mut_ptr().cast::<V>());
        let (rows, far) = (self.block.rows().len(), size_of_val(self.z) > NEAR_BYTES);
        with_entries!(self.block.entries(), |columns, values| {
            let (columns, values) = (columns.as_chunks().0, values.as_chunks().0);
            for (index, ends) in self.block.starts().windows(2).enumerate() {
                let (first, steps) = (index * SLICE, ends[0]..ends[1]);
                let slice = Slice { columns: &columns[steps.clone()], values: &values[steps] };
                // SAFETY: `V` has the size of an element and `S` of a step, and any bits are valid
                // for each. A block's columns lie below its span, so within `x` and `z`.
                unsafe {
                    let mut y: [[R; W]; SLICE] = if const { !GATHER } {
                        [[R::default(); W]; SLICE]
                    } else if const { W == 1 } {
                        transmute_copy(&slice.times_one::<S>(x.cast()))
                    } else if SCATTER && far {
                        transmute_copy(&slice.times(x, Some(z)))
                    } else {
                        transmute_copy(&slice.times(x, None))
                    };
                    // With its length known, the turn of a whole slice is done in registers.
                    if first + SLICE <= rows {
                        (self.turn)(first, &mut y);
                    } else {
                        let mut last = y;
                        (self.turn)(first, &mut last[..rows - first]);
                        y = last;
                    }
                    if const { SCATTER && W == 1 } {
                        slice.add_to_one::<S>(z.cast(), transmute_copy(&y));
                    } else if SCATTER {
                        slice.add_to(z, transmute_copy(&y));
                    }
                }
            }
        });
    }
}

/// The steps of one slice. Each method needs every column to lie within the vector that it is
/// given, and the instructions of `V` or `S`.
struct Slice<'a, J, A> {
    columns: &'a [[J; SLICE]],
    values: &'a [[A; SLICE]],
}

impl<J: Column, A: Value> Slice<'_, J, A> {
    /// Meanwhile asks for the same elements of `next`.
    #[inline(always)]
    unsafe fn times<V: Lanes>(&self, x: *const V, next: Option<*mut V>) -> [V; SLICE] {
        // SAFETY: see the type.
        unsafe {
            if V::IN_ONE_REGISTER {
                return self.rows_times(0, x, next);
            }
            // Eight such sums would not stay in the registers.
            let halves: [[V; SLICE / 2]; 2] =
                [self.rows_times(0, x, next), self.rows_times(SLICE / 2, x, next)];
            transmute_copy(&halves)
        }
    }

    #[inline(always)]
    unsafe fn rows_times<V: Lanes, const ROWS: usize>(
        &self,
        first: usize,
        x: *const V,
        next: Option<*mut V>,
    ) -> [V; ROWS] {
        // SAFETY: see the type.
        unsafe {
            let mut sums = [V::splat(0.0); ROWS];
            for (j, a) in self.columns.iter().zip(self.values) {
                prefetch_ahead(a);
                let a = V::splat_each(widen(a));
                for i in 0..ROWS {
                    let (j, a) = (j[first + i].index(), a[first + i]);
                    if let Some(next) = next {
                        prefetch(next.add(j));
                    }
                    sums[i] = sums[i].add_product(a, x.add(j).read_unaligned());
                }
            }
            sums
        }
    }

    #[inline(always)]
    unsafe fn add_to<V: Lanes>(&self, z: *mut V, y: [V; SLICE]) {
        // SAFETY: see the type.
        unsafe {
            for (j, a) in self.columns.iter().zip(self.values) {
                prefetch_ahead(j);
                let a = V::splat_each(widen(a));
                for i in 0..SLICE {
                    let z = z.add(j[i].index());
                    z.write_unaligned(z.read_unaligned().add_product(a[i], y[i]));
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn times_one<S: Lanes>(&self, x: *const f64) -> S {
        // SAFETY: see the type; `S` has the size of a step.
        unsafe {
            let mut sums = S::splat(0.0);
            for (j, a) in self.columns.iter().zip(self.values) {
                prefetch_ahead(a);
                let mut met = [[0.0; 2]; SLICE / 2];
                for (met, pair) in met.iter_mut().zip(j.as_chunks().0) {
                    let [j, k] = J::unpack(pair);
                    *met = [*x.add(j), *x.add(k)];
                }
                sums = sums.add_product(transmute_copy(&widen(a)), transmute_copy(&met));
            }
            sums
        }
    }

    #[inline(always)]
    unsafe fn add_to_one<S: Lanes>(&self, z: *mut f64, y: S) {
        // SAFETY: as above.
        unsafe {
            for (j, a) in self.columns.iter().zip(self.values) {
                prefetch_ahead(j);
                let terms: [[f64; 2]; SLICE / 2] =
                    transmute_copy(&y.times(transmute_copy(&widen(a))));
                for (terms, pair) in terms.iter().zip(j.as_chunks().0) {
                    let [j, k] = J::unpack(pair);
                    *z.add(j) += terms[0];
                    *z.add(k) += terms[1];
                }
            }
        }
    }
}

#[inline(always)]
fn widen<A: Value>(step: &[A; SLICE]) -> [f64; SLICE] {
    let mut wide = [0.0; SLICE];
    for i in 0..SLICE {
        wide[i] = step[i].widen();
    }
    wide
}

#[inline(always)]
fn prefetch_ahead<T>(step: &[T; SLICE]) {
    prefetch(std::ptr::from_ref(step).wrapping_add(AHEAD));
}
