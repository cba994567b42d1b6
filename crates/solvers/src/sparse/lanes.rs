//! Vector registers behind one trait, so that the kernel is written once for all of them.

use super::entries::Real;

/// Values of f64 or of f32, side by side.
///
/// # Safety
///
/// The type must be valid for every bit pattern. Its methods may be called only on a processor
/// that has its instructions.
pub(super) unsafe trait Lanes: Copy {
    const IN_ONE_REGISTER: bool = true;

    unsafe fn splat(value: f64) -> Self;

    /// Eight splats. Left to itself, the compiler would also widen their values one by one.
    #[inline(always)]
    unsafe fn splat_each(values: [f64; 8]) -> [Self; 8] {
        // SAFETY: the caller vouches for the instructions.
        std::array::from_fn(|i| unsafe { Self::splat(values[i]) })
    }

    unsafe fn times(self, other: Self) -> Self;

    /// `self + a · b`, rounded twice, so that every processor gives the same bits.
    unsafe fn add_product(self, a: Self, b: Self) -> Self;
}

// SAFETY: any bits are a float.
unsafe impl<R: Real> Lanes for R {
    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        R::round(value)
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
    const IN_ONE_REGISTER: bool = false;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        // SAFETY: the caller vouches for the instructions of `V`.
        [unsafe { V::splat(value) }; N]
    }

    #[inline(always)]
    unsafe fn splat_each(values: [f64; 8]) -> [Self; 8] {
        // SAFETY: as above.
        let splats = unsafe { V::splat_each(values) };
        std::array::from_fn(|i| [splats[i]; N])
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
    use std::arch::asm;
    use std::arch::x86_64::*;

    use super::Real;

    macro_rules! lanes {
        ($register:ty, $splat:ident, $add:ident, $multiply:ident $(, $splat_each:ident)?) => {
            // SAFETY: any bits are a register.
            unsafe impl super::Lanes for $register {
                #[inline(always)]
                unsafe fn splat(value: f64) -> Self {
                    // SAFETY: the caller vouches for the instruction.
                    unsafe { $splat(Real::round(value)) }
                }

                $(#[inline(always)]
                unsafe fn splat_each(values: [f64; 8]) -> [Self; 8] {
                    // SAFETY: as above.
                    unsafe { $splat_each(values) }
                })?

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

    lanes!(__m128, _mm_set1_ps, _mm_add_ps, _mm_mul_ps);
    lanes!(__m256, _mm256_set1_ps, _mm256_add_ps, _mm256_mul_ps);
    lanes!(__m128d, _mm_set1_pd, _mm_add_pd, _mm_mul_pd);
    lanes!(__m256d, _mm256_set1_pd, _mm256_add_pd, _mm256_mul_pd, splat_each_256);
    lanes!(__m512d, _mm512_set1_pd, _mm512_add_pd, _mm512_mul_pd, splat_each_512);

    #[inline]
    #[target_feature(enable = "avx2")]
    fn splat_each_256([a, b, c, d, e, f, g, h]: [f64; 8]) -> [__m256d; 8] {
        let (low, high) = (_mm256_setr_pd(a, b, c, d), _mm256_setr_pd(e, f, g, h));
        [
            _mm256_permute4x64_pd::<0x00>(low),
            _mm256_permute4x64_pd::<0x55>(low),
            _mm256_permute4x64_pd::<0xAA>(low),
            _mm256_permute4x64_pd::<0xFF>(low),
            _mm256_permute4x64_pd::<0x00>(high),
            _mm256_permute4x64_pd::<0x55>(high),
            _mm256_permute4x64_pd::<0xAA>(high),
            _mm256_permute4x64_pd::<0xFF>(high),
        ]
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn splat_each_512([a, b, c, d, e, f, g, h]: [f64; 8]) -> [__m512d; 8] {
        let mut all = _mm512_setr_pd(a, b, c, d, e, f, g, h);
        // SAFETY: this is no instruction. It keeps the compiler from taking the register apart.
        unsafe { asm!("/* {} */", inout(zmm_reg) all, options(pure, nomem, nostack)) };
        std::array::from_fn(|i| _mm512_permutexvar_pd(_mm512_set1_epi64(i as i64), all))
    }
}
