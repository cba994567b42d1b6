//! Blocks of 1, 2, 4 or 8 vectors as tall matrices, and the small square ones that mix their columns.

use std::array::from_fn;

use nalgebra::{Cholesky, DMatrix};

use crate::lanes::{BLOCK, dot};
use crate::parallel::for_each_chunk;
use crate::with_width;

/// Sums are taken in pieces of so many rows, whatever the number of threads.
const PIECE: usize = 2048;
/// A direction is dropped if it has less than this fraction of its square outside those before it.
const MIN_PIVOT: f64 = 1e-11;
/// The diagonal of a matrix is raised by this fraction, so that no pivot of its factor is mere rounding.
const RIDGE: f64 = 1e-13;

/// A matrix with a row and a column for each lane, row by row; 0 beyond the width of the block.
pub type Square = [[f64; BLOCK]; BLOCK];

/// Columns of a wide tall matrix, in single precision.
pub type Panel = Vec<[f32; BLOCK]>;

/// Evaluates an expression for the width `W` of a block, compiled for the widest registers.
macro_rules! kernel {
    ($width:expr, $name:ident => $body:expr) => {
        with_width!($width, $name => widest(#[inline(always)] || $body))
    };
}

/// `AᵀB`
pub fn gram(width: usize, a: &[f64], b: &[f64]) -> Square {
    #[inline(always)]
    fn of_piece<const W: usize>(a: &[[f64; W]], b: &[[f64; W]], square: &mut [f64]) {
        let mut sums = [[0.0; W]; W];
        for (a, b) in a.iter().zip(b) {
            for i in 0..W {
                sums[i] = from_fn(|k| sums[i][k] + a[i] * b[k]);
            }
        }
        square.chunks_mut(BLOCK).zip(&sums).for_each(|(row, sums)| row[..W].copy_from_slice(sums));
    }
    if width == 1 {
        return from_fn(|i| from_fn(|k| if i + k == 0 { dot(a, b) } else { 0.0 }));
    }
    let mut pieces = vec![Square::default(); a.len().div_ceil(PIECE * width)];
    for_each_chunk(
        pieces.as_flattened_mut().as_flattened_mut(),
        [BLOCK * BLOCK, 1],
        &|piece, sums| {
            let [a, b] = [a, b].map(|all| all.chunks(PIECE * width).nth(piece).unwrap_or_default());
            kernel!(width, W => of_piece::<W>(a.as_chunks().0, b.as_chunks().0, sums));
        },
    );
    from_fn(|i| from_fn(|k| pieces.iter().map(|piece| piece[i][k]).sum()))
}

/// `Y ← Y + X M`
pub fn add_mixed(width: usize, y: &mut [f64], x: &[f64], m: &Square) {
    #[inline(always)]
    fn of_piece<const W: usize>(y: &mut [[f64; W]], x: &[[f64; W]], m: Square) {
        for (y, x) in y.iter_mut().zip(x) {
            let mut sums = *y;
            for i in 0..W {
                for k in 0..W {
                    sums[k] += x[i] * m[i][k];
                }
            }
            *y = sums;
        }
    }
    for_each_chunk(y, [PIECE * width, 32 / width], &|piece, y| {
        let x = &x[piece * PIECE * width..];
        kernel!(width, W => of_piece::<W>(y.as_chunks_mut().0, x.as_chunks().0, *m));
    });
}

/// `Fᵀ X`, for the `F` of these panels.
pub fn project(width: usize, panels: &[Panel], x: &[f64]) -> Vec<f64> {
    #[inline(always)]
    fn of_panel<const W: usize>(panel: &Panel, x: &[[f64; W]], of_lanes: &mut Square) {
        let mut sums = [[0.0; BLOCK]; W];
        for (row, x) in panel.iter().zip(x) {
            let row = row.map(f64::from);
            for k in 0..W {
                sums[k] = from_fn(|i| sums[k][i] + row[i] * x[k]);
            }
        }
        of_lanes[..W].copy_from_slice(&sums);
    }
    let mut along = vec![0.0; panels.len() * BLOCK * width];
    for_each_chunk(&mut along, [BLOCK * width, 1], &|index, along| {
        let mut of_lanes = Square::default();
        kernel!(width, W => of_panel::<W>(&panels[index], x.as_chunks().0, &mut of_lanes));
        // Inside the kernel, this transposition would keep the compiler from vectorising the sums.
        along.iter_mut().enumerate().for_each(|(j, sum)| *sum = of_lanes[j % width][j / width]);
    });
    along
}

/// `Y ← Y - F C`, for the `F` of these panels.
pub fn subtract_panels(width: usize, y: &mut [f64], panels: &[Panel], c: &[f64]) {
    #[inline(always)]
    fn of_panel<const W: usize>(y: &mut [[f64; W]], rows: &[[f32; BLOCK]], c: &[[f64; W]]) {
        let c: [[f64; W]; BLOCK] = from_fn(|i| c[i]);
        for (y, row) in y.iter_mut().zip(rows) {
            let mut sums = *y;
            for i in 0..BLOCK {
                for k in 0..W {
                    sums[k] -= f64::from(row[i]) * c[i][k];
                }
            }
            *y = sums;
        }
    }
    // A piece stays in the nearest cache while all panels pass.
    for_each_chunk(y, [PIECE, 1], &|index, y| {
        for (panel, c) in panels.iter().zip(c.chunks(BLOCK * width)) {
            let rows = &panel[index * PIECE / width..];
            kernel!(width, W => of_panel::<W>(y.as_chunks_mut().0, rows, c.as_chunks().0));
        }
    });
}

/// `-M`
pub fn negated(m: Square) -> Square {
    m.map(|row| row.map(|value| -value))
}

/// The upper triangular `U` with `Uᵀ C U = I`, for the positive semidefinite `C` with these entries on and
/// above its diagonal. The column of a direction that depends on earlier ones is 0, or nearly so in `C`'s norm.
pub fn inverse_root(size: usize, entry: &dyn Fn(usize, usize) -> f64) -> DMatrix<f64> {
    let mut lower = DMatrix::from_fn(size, size, |k, i| if i <= k { entry(i, k) } else { 0.0 });
    (0..size).for_each(|i| lower[(i, i)] *= 1.0 + RIDGE);
    let mut inverse = DMatrix::identity(size, size);
    match Cholesky::new_with_substitute(lower, f64::INFINITY) {
        Some(factor) => factor.l_dirty().solve_lower_triangular_unchecked_mut(&mut inverse),
        None => inverse.fill(0.0),
    }
    inverse.transpose()
}

/// `C⁻¹ B` for a positive semidefinite `C`. The rows of directions that depend on earlier ones are 0.
pub fn solve_semidefinite(mut c: Square, mut b: Square) -> Square {
    let diagonal: [f64; BLOCK] = from_fn(|i| c[i][i]);
    for i in 0..BLOCK {
        let pivot = c[i][i];
        let is_sound = pivot.is_normal() && pivot > MIN_PIVOT * diagonal[i].abs();
        let scaled =
            |row: [f64; BLOCK]| row.map(|value| if is_sound { value / pivot } else { 0.0 });
        (c[i], b[i]) = (scaled(c[i]), scaled(b[i]));
        for other in (0..BLOCK).filter(|&other| is_sound && other != i) {
            let factor = c[other][i];
            c[other] = from_fn(|k| c[other][k] - factor * c[i][k]);
            b[other] = from_fn(|k| b[other][k] - factor * b[i][k]);
        }
    }
    b
}

/// Runs `work`, compiled for the widest registers that the processor has. Its sums stay as they are.
#[inline(always)]
fn widest<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the feature was just detected.
        return unsafe { with_avx2(work) };
    }
    work()
}
