//! Vector registers behind one trait, so that the kernel is written once for all of them.

/// `size_of::<Self>() / 8` values of f64, side by side.
///
/// # Safety
///
/// The type must be valid for every bit pattern. Its methods may be called only on a processor
/// that has its instructions.
pub(super) unsafe trait Lanes: Copy {
    unsafe fn splat(value: f64) -> Self;

    unsafe fn times(self, other: Self) -> Self;

    /// `self + a · b`, rounded twice, so that every processor gives the same bits.
    unsafe fn add_product(self, a: Self, b: Self) -> Self;
}

// SAFETY: any bits are an f64.
unsafe impl Lanes for f64 {
    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    unsafe fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }
}

// SAFETY: an array of lanes is lanes.
unsafe impl<V: Lanes, const N: usize> Lanes for [V; N] {
    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        // SAFETY: the caller vouches for the instructions of `V`.
        [unsafe { V::splat(value) }; N]
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        // SAFETY: as above.
        std::array::from_fn(|i| unsafe { self[i].times(other[i]) })
    }

    #[inline(always)]
    unsafe fn add_product(mut self, a: Self, b: Self) -> Self {
        for i in 0..N {
            // SAFETY: as above.
            self[i] = unsafe { self[i].add_product(a[i], b[i]) };
        }
        self
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 has the instruction.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    macro_rules! lanes {
        ($register:ty, $splat:ident, $add:ident, $multiply:ident) => {
            // SAFETY: any bits are a register.
            unsafe impl super::Lanes for $register {
                #[inline(always)]
                unsafe fn splat(value: f64) -> Self {
                    // SAFETY: the caller vouches for the instruction.
                    unsafe { $splat(value) }
                }

                #[inline(always)]
                unsafe fn times(self, other: Self) -> Self {
                    // SAFETY: as above.
                    unsafe { $multiply(self, other) }
                }

                #[inline(always)]
                unsafe fn add_product(self, a: Self, b: Self) -> Self {
                    // SAFETY: as above.
                    unsafe { $add(self, $multiply(a, b)) }
                }
            }
        };
    }

    lanes!(__m128d, _mm_set1_pd, _mm_add_pd, _mm_mul_pd);
    lanes!(__m256d, _mm256_set1_pd, _mm256_add_pd, _mm256_mul_pd);
    lanes!(__m512d, _mm512_set1_pd, _mm512_add_pd, _mm512_mul_pd);
}
