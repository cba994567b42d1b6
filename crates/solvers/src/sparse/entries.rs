//! The types in which entries are stored and summed.

use std::mem::transmute;
use std::ops::{Add, Mul};

use bytemuck::Pod;

/// The rows in a slice, and so the entries in a step.
pub(super) const SLICE: usize = 8;

/// The column and value of each entry, in the smallest types that hold them.
#[derive(Debug, Clone, PartialEq)]
pub enum Entries {
    /// Six bytes an entry, for up to 65,536 columns.
    Narrow(Vec<u16>, Vec<f32>),
    /// Eight bytes an entry.
    Wide(Vec<u32>, Vec<f32>),
    /// Full precision, for a matrix that the user gives.
    Exact(Vec<u32>, Vec<f64>),
}

/// Runs `$body` with the two vectors of `$entries`, whatever their types.
macro_rules! with_entries {
    ($entries:expr, |$columns:ident, $values:ident| $body:expr) => {
        match $entries {
            $crate::Entries::Narrow($columns, $values) => $body,
            $crate::Entries::Wide($columns, $values) => $body,
            $crate::Entries::Exact($columns, $values) => $body,
        }
    };
}
pub(super) use with_entries;

/// A stored column number.
pub(super) trait Column: Copy + Default {
    /// `index` must fit.
    fn of(index: u32) -> Self;

    fn index(self) -> usize;

    /// Two indices from one load, since loads are what the kernel runs short of.
    fn unpack(pair: &[Self; 2]) -> [usize; 2];
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Unaligned<T>(T);

macro_rules! column {
    ($column:ty, $pair:ty) => {
        impl Column for $column {
            #[inline(always)]
            fn of(index: u32) -> Self {
                index as Self
            }

            #[inline(always)]
            fn index(self) -> usize {
                self as usize
            }

            #[inline(always)]
            fn unpack(pair: &[Self; 2]) -> [usize; 2] {
                let pair = pair.as_ptr().cast::<Unaligned<$pair>>();
                // SAFETY: the sizes are the same. The compiler cannot split a volatile load.
                let [a, b] = unsafe { transmute::<$pair, [Self; 2]>(pair.read_volatile().0) };
                [a.index(), b.index()]
            }
        }
    };
}

column!(u16, u32);
column!(u32, u64);

/// A stored value.
pub(super) trait Value: Copy + Default + Into<f64> {
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
}

impl Value for f32 {}
impl Value for f64 {}

/// The type in which a pass takes its sums.
pub(super) trait Real:
    Value + Pod + Add<Output = Self> + Mul<Output = Self> + Send + Sync
{
    fn round(value: f64) -> Self;
}

impl Real for f32 {
    #[inline(always)]
    fn round(value: f64) -> Self {
        value as Self
    }
}

impl Real for f64 {
    #[inline(always)]
    fn round(value: f64) -> Self {
        value
    }
}
