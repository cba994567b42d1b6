//! Vector work on blocks of interleaved vectors, each of which is called a lane.
//!
//! A number for each lane is repeated to fill a tile, so that one flat loop serves every width and
//! compiles to vector instructions. Long blocks are halved by their length alone, so sums have the
//! same bits with any number of threads.

use std::array;

use crate::parallel::for_each_chunk;

/// The most vectors that a solver advances as one block.
pub const MAX_WIDTH: usize = 64;
/// The width for which the kernels are tuned.
pub const BLOCK: usize = 8;
/// A piece of a block with fewer elements is not worth handing to another thread.
const SMALLEST_PIECE: usize = 12_000;

/// So many rows of a block stay in the nearest cache while its lanes are copied in turn.
const NEAR_ROWS: usize = 128;
/// An inner product is summed in parts of so many rows.
const SUMMED_ROWS: usize = 512;

/// A number for each lane of a block that is no wider than [`BLOCK`]; 0 beyond its width.
pub type PerLane = [f64; BLOCK];

/// Evaluates an expression with a constant of the given name for the width of a block: 1, 2, 4 or 8.
///
/// Use it in the innermost loop's function, so that all around that is compiled once.
#[macro_export]
macro_rules! with_width {
    ($width:expr, $name:ident => $body:expr) => {
        $crate::with_width!($width, $name => $body, 1 2 4 8)
    };
    ($width:expr, $name:ident => $body:expr, $($known:literal)*) => {
        match $width {
            $($known => {
                const $name: usize = $known;
                $body
            })*
            _ => unreachable!("a block has 1, 2, 4 or 8 vectors"),
        }
    };
}

/// A number for each lane, repeated a whole number of times.
#[derive(Clone, Copy)]
pub(crate) struct Tile {
    values: [f64; MAX_WIDTH],
    pub(crate) width: usize,
}

impl Tile {
    pub(crate) fn new(width: usize, of_lane: impl Fn(usize) -> f64) -> Self {
        let mut values = [0.0; MAX_WIDTH];
        for lane in 0..width {
            let value = of_lane(lane);
            values[lane..].iter_mut().step_by(width).for_each(|slot| *slot = value);
        }
        Self { values, width }
    }

    pub(crate) fn zero(width: usize) -> Self {
        Self { values: [0.0; MAX_WIDTH], width }
    }

    pub(crate) fn len(&self) -> usize {
        MAX_WIDTH / self.width * self.width
    }

    /// The number of each of the first `len` elements of a tile.
    #[inline(always)]
    pub(crate) fn first(&self, len: usize) -> &[f64] {
        &self.values[..len]
    }

    /// Adds `term(i)` to element `i`, for the first `len` elements.
    #[inline(always)]
    pub(crate) fn add(&mut self, len: usize, mut term: impl FnMut(usize) -> f64) {
        self.values[..len].iter_mut().enumerate().for_each(|(i, sum)| *sum += term(i));
    }

    /// The sum of all that was added to a lane.
    pub(crate) fn sum(&self, lane: usize) -> f64 {
        self.values[lane..self.len()].iter().step_by(self.width).sum()
    }
}

/// Takes the offset and the length of matching pieces of blocks, and the pieces. Returns sums over them.
type PieceWork<'a, const N: usize> = dyn Fn(usize, usize, [&mut [f64]; N]) -> Tile + Sync + 'a;

/// Runs `work` on matching pieces of `len` elements of `blocks`, in parallel if
/// they are long, and adds up what it returns. Pieces begin at the edge of a tile.
pub(crate) fn in_pieces<const N: usize>(
    width: usize,
    len: usize,
    blocks: [&mut [f64]; N],
    work: &PieceWork<N>,
) -> Tile {
    halve(Tile::zero(width).len(), 0, len, blocks, work)
}

fn halve<const N: usize>(
    tile: usize,
    offset: usize,
    len: usize,
    mut blocks: [&mut [f64]; N],
    work: &PieceWork<N>,
) -> Tile {
    if len < 2 * SMALLEST_PIECE {
        return work(offset, len, blocks);
    }
    let half = len / 2 / tile * tile;
    let heads = array::from_fn(|n| blocks[n].split_off_mut(..half).unwrap_or_default());
    let (mut sums, more) = rayon::join(
        || halve(tile, offset, half, heads, work),
        || halve(tile, offset + half, len - half, blocks, work),
    );
    sums.add(MAX_WIDTH, |i| more.values[i]);
    sums
}

/// `y ← a y + b x`. Returns the squared norms of the new `y`.
pub(crate) fn combine(a: &Tile, y: &mut [f64], b: &Tile, x: &[f64]) -> Tile {
    in_pieces(a.width, y.len(), [y], &|offset, _, [y]| {
        let mut squares = Tile::zero(a.width);
        for (y, x) in y.chunks_mut(a.len()).zip(x[offset..].chunks(a.len())) {
            let len = y.len();
            let (a, b, x) = (a.first(len), b.first(len), &x[..len]);
            squares.add(len, |i| {
                y[i] = a[i] * y[i] + b[i] * x[i];
                y[i] * y[i]
            });
        }
        squares
    })
}

/// The squared norm of each lane.
pub(crate) fn squares(width: usize, x: &[f64]) -> Tile {
    in_pieces(width, x.len(), [], &|offset, len, []| {
        let mut sums = Tile::zero(width);
        for x in x[offset..][..len].chunks(sums.len()) {
            sums.add(x.len(), |i| x[i] * x[i]);
        }
        sums
    })
}

/// The inner product of each lane of `x` with that of `y`. It has the same bits in a block of any
/// width, so a limit on memory that narrows the blocks does not move the step at which a solve stops.
pub fn dots(width: usize, x: &[f64], y: &[f64]) -> PerLane {
    let len = SUMMED_ROWS * width;
    let mut parts = vec![PerLane::default(); x.len().div_ceil(len)];
    for_each_chunk(&mut parts, [1, SMALLEST_PIECE / len], &|index, part| {
        with_width!(width, W => {
            let [x, y] = [x, y].map(|block| block[index * len..].as_chunks::<W>().0);
            let rows = x.iter().zip(y).take(SUMMED_ROWS);
            let sums = rows.fold([0.0; W], |sums, (x, y)| array::from_fn(|k| sums[k] + x[k] * y[k]));
            part[0][..W].copy_from_slice(&sums);
        });
    });
    array::from_fn(|lane| parts.iter().map(|part| part[lane]).sum())
}

/// The inner product of two vectors.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x.iter().zip(y) {
        sums = array::from_fn(|i| sums[i] + x[i] * y[i]);
    }
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// The Euclidean norm of a vector.
pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// `y ← y + a x`
#[inline]
pub fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// Multiplies each run of `width` elements by its factor.
pub fn scale_rows(factors: &[f64], width: usize, block: &mut [f64]) {
    if width == 1 {
        return block.iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor);
    }
    for (run, factor) in block.chunks_exact_mut(width).zip(factors) {
        run.iter_mut().for_each(|x| *x *= factor);
    }
}

/// `a / b`, or 0 where a vector or a step has vanished and `b` with it.
pub(crate) fn ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { a / b }
}

/// The block of these vectors, each filled up with zeros to `len` elements.
pub fn interleave(vectors: &[impl AsRef<[f64]>], len: usize) -> Vec<f64> {
    let mut block = vec![0.0; len * vectors.len()];
    fill(vectors, 0, &mut block);
    block
}

/// Overwrites a block with these vectors.
pub fn interleave_into(vectors: &[Vec<f64>], block: &mut [f64]) {
    in_pieces(vectors.len(), block.len(), [block], &|offset, _, [piece]| {
        fill(vectors, offset / vectors.len(), piece);
        Tile::zero(vectors.len())
    });
}

/// Sets the part of a block that begins with the element `first` of each vector.
fn fill(vectors: &[impl AsRef<[f64]>], first: usize, block: &mut [f64]) {
    let width = vectors.len().max(1);
    for (first, tile) in (first..).step_by(NEAR_ROWS).zip(block.chunks_mut(NEAR_ROWS * width)) {
        for (lane, vector) in vectors.iter().enumerate() {
            let values = vector.as_ref().get(first..).unwrap_or_default();
            tile.chunks_exact_mut(width).zip(values).for_each(|(row, value)| row[lane] = *value);
        }
    }
}

/// All vectors of a block.
pub fn lanes(block: &[f64], width: usize) -> Vec<Vec<f64>> {
    let mut vectors = Vec::from_iter((0..width).map(|_| Vec::with_capacity(block.len() / width)));
    for tile in block.chunks(NEAR_ROWS * width) {
        for (lane, vector) in vectors.iter_mut().enumerate() {
            vector.extend(tile.chunks_exact(width).map(|row| row[lane]));
        }
    }
    vectors
}

/// One vector of a block.
pub fn lane(block: &[f64], width: usize, lane: usize) -> Vec<f64> {
    block.iter().skip(lane).step_by(width).copied().collect()
}
