//! A preconditioner that keeps the iterations from growing with the picks.
//!
//! In whitened unknowns `H = I + N`, and the eigenvalues of `N` grow with the picks, so that conjugate
//! gradients take steps in proportion to their root. They fall off quickly, though. So `M = I + F Fᵀ`, where
//! `F Fᵀ` is Nyström's approximation of `N` on a block Krylov space, leaves only the small ones.

use std::array::from_fn;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use artifact::Matrix;
use model::Progress;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use solvers::tall::{
    Panel, Square, add_mixed, gram, inverse_root, negated, project, subtract_panels,
};
use solvers::{BLOCK, add_scaled, dot, interleave, lanes, scale_rows};

/// With fewer columns in `F`, or fewer rows for each, finding them costs more than they save.
const MIN_SIZE: (usize, usize) = if cfg!(test) { (8, 8) } else { (32, 64) };
/// So many cost a step less than the prior does.
const USUAL_RANK: usize = 128;
/// A million picks gain nothing from more.
const MAX_RANK: usize = 512;
/// The most numbers in `F`, each of four bytes: for the usual rank, and for any.
const MAX_NUMBERS: [usize; 2] = [25_000_000, 100_000_000];
/// An eigenvalue of `N` this small is not worth a column, even after a change of scales.
const NEGLIGIBLE: f64 = 0.01;

/// `F`, which the solves of one prior share. It is found by the first, and rescaled for the others.
#[derive(Clone, Default)]
pub(crate) struct Sketch(Arc<Mutex<Option<Arc<Nystrom>>>>);

/// `M⁻¹ = I - V (I + VᵀV)⁻¹ Vᵀ` for `V = R F`, where the diagonal `R` goes from the scales of `F` to those of a solve.
pub(crate) struct Nystrom {
    factor: Arc<Factor>,
    /// What `R` leads to.
    scales: Vec<f64>,
    ratios: Vec<f64>,
    /// `K` in `(I + VᵀV)⁻¹ = KᵀK`, column by column.
    root: Vec<f64>,
}

struct Factor {
    panels: Vec<Panel>,
    scales: Vec<f64>,
}

/// Sets its second argument to `N` times its first, a full block.
pub(crate) type Product<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

/// The columns of `F` for so many unknowns. A large `F` has as many numbers as the matrix has entries, and so
/// costs a step about as much.
pub(crate) fn rank(Matrix { info, a }: &Matrix, unknowns: usize) -> Option<usize> {
    let numbers = (USUAL_RANK * unknowns).min(MAX_NUMBERS[0]).max(a.nonzeros().min(MAX_NUMBERS[1]));
    let rank =
        (numbers / unknowns.max(1)).min(MAX_RANK).min(unknowns / 4).min(info.rows / MIN_SIZE.1);
    (rank >= MIN_SIZE.0).then_some(rank / BLOCK * BLOCK)
}

/// A vector without the part that is eliminated.
pub(crate) fn without(values: &[f64], gap: &Range<usize>) -> Vec<f64> {
    [&values[..gap.start], &values[gap.end..]].concat()
}

/// The way back from [`without`]. The gap keeps its values.
pub(crate) fn around(kept: &[f64], gap: &Range<usize>, values: &mut [f64]) {
    values[..gap.start].copy_from_slice(&kept[..gap.start]);
    values[gap.end..].copy_from_slice(&kept[gap.start..]);
}

impl Sketch {
    /// The preconditioner of a solve whose `N` is about `S N₀ S`, for the diagonal `S` of `scales` and an
    /// `N₀` that all share.
    pub(crate) fn preconditioner(
        &self,
        scales: Vec<f64>,
        rank: usize,
        product: &mut Product,
        progress: &dyn Progress,
    ) -> Option<Arc<Nystrom>> {
        // No lock may be held over parallel work.
        let last = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = last().clone();
        let factor = match known {
            Some(known) if known.scales == scales => return Some(known),
            Some(known) => known.factor.clone(),
            None => Arc::new(Factor {
                panels: panels(scales.len(), rank, product, progress),
                scales: scales.clone(),
            }),
        };
        let found = Arc::new(Nystrom::new(factor, scales)?);
        *last() = Some(found.clone());
        Some(found)
    }
}

/// A partial Cholesky factor, with the blocks of Lanczos' process as its pivots.
fn panels(size: usize, rank: usize, product: &mut Product, progress: &dyn Progress) -> Vec<Panel> {
    // `X U`, where `Uᵀ C U = I`.
    let whitened = |x: &[f64], c: Square| {
        let (root, mut product) = (inverse_root(BLOCK, &|i, k| c[i][k]), vec![0.0; x.len()]);
        add_mixed(BLOCK, &mut product, x, &from_fn(|i| from_fn(|k| root[(i, k)])));
        product
    };
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut next = Vec::from_iter((0..size * BLOCK).map(|_| random.random_range(-1.0..1.0)));
    let (mut panels, mut image) = (Vec::<Panel>::new(), vec![0.0; size * BLOCK]);
    // An eigenvalue below the rounding of the panels is negligible too. Each pivot is raised by as much,
    // so that none vanishes.
    let mut least = NEGLIGIBLE;
    progress.start("finding a preconditioner", (rank / BLOCK) as u64);
    while panels.len() < rank / BLOCK {
        let pivots = whitened(&next, gram(BLOCK, &next, &next));
        product(&pivots, &mut image);
        subtract_panels(BLOCK, &mut image, &panels, &project(BLOCK, &panels, &pivots));
        let mut block = gram(BLOCK, &pivots, &image);
        if (0..BLOCK).all(|k| block[k][k] < least) && !panels.is_empty() {
            break;
        }
        (0..BLOCK).for_each(|k| block[k][k] += least);
        next = whitened(&image, block);
        panels.push(next.as_chunks().0.iter().map(|row| row.map(|value| value as f32)).collect());
        let squares = gram(BLOCK, &next, &next);
        least = (0..BLOCK).map(|k| f64::from(f32::EPSILON) * squares[k][k]).fold(least, f64::max);
        // With the last pivots left in, the rounding of the panels would grow from step to step.
        let along = negated(gram(BLOCK, &pivots, &next));
        add_mixed(BLOCK, &mut next, &pivots, &along);
        progress.advance(1);
    }
    panels
}

impl Nystrom {
    fn new(factor: Arc<Factor>, scales: Vec<f64>) -> Option<Self> {
        let ratio = |(new, &old): (&f64, &f64)| if old > 0.0 { new / old } else { 0.0 };
        let ratios = Vec::from_iter(scales.iter().zip(&factor.scales).map(ratio));
        let size = BLOCK * factor.panels.len();
        // The lower half of I + VᵀV, in which a panel's columns begin at its own rows.
        let mut core = vec![0.0; size * size];
        core.par_chunks_mut(BLOCK * size).enumerate().for_each(|(index, columns)| {
            let rows = factor.panels[index].iter().zip(&ratios);
            let scaled = Vec::from_iter(rows.map(|(row, r)| row.map(|f| r * r * f64::from(f))));
            for (i, row) in (BLOCK * index..)
                .zip(project(BLOCK, &factor.panels[index..], scaled.as_flattened()).chunks(BLOCK))
            {
                (0..BLOCK).for_each(|k| {
                    columns[k * size + i] = row[k] + f64::from(i == BLOCK * index + k)
                });
            }
        });
        let root = dense::inverse_factor(core, size).ok()?;
        Some(Self { factor, scales, ratios, root })
    }

    /// `z ← M⁻¹ z`
    pub(crate) fn apply(&self, width: usize, z: &mut [f64]) {
        let (panels, mut work) = (&self.factor.panels, z.to_vec());
        let size = BLOCK * panels.len();
        let columns = || self.root.chunks(size).enumerate().map(|(i, column)| (i, &column[i..]));
        let solve = |along: Vec<f64>| {
            let mut inner = vec![0.0; size];
            columns().for_each(|(i, column)| add_scaled(&mut inner[i..], along[i], column));
            Vec::from_iter(columns().map(|(i, column)| dot(column, &inner[i..])))
        };
        scale_rows(&self.ratios, width, &mut work);
        let solved =
            Vec::from_iter(lanes(&project(width, panels, &work), width).into_iter().map(solve));
        work.fill(0.0);
        subtract_panels(width, &mut work, panels, &interleave(&solved, size));
        scale_rows(&self.ratios, width, &mut work);
        add_scaled(z, 1.0, &work);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    /// `N` has 100 eigenvalues from 10⁷ down, and 120 columns hold nearly all of it.
    #[test]
    fn it_leaves_a_small_condition_number_at_any_scales() {
        const SIZE: usize = 304;
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let vectors = DMatrix::from_fn(SIZE, 100, |_, _| random.random_range(-1.0..1.0)).qr().q();
        let root = DMatrix::from_fn(SIZE, 100, |i, k| {
            vectors[(i, k)] * (1e7 / (1.0 + k as f64).powi(3)).sqrt()
        });
        let (sketch, mut products) = (Sketch::default(), 0);
        for scales in [vec![1.0; SIZE], Vec::from_iter((0..SIZE).map(|i| [0.1, 2.0][i % 2]))] {
            let scaled = DMatrix::from_fn(SIZE, 100, |i, k| scales[i] * root[(i, k)]);
            let n = &scaled * scaled.transpose();
            let product = &mut |x: &[f64], y: &mut [f64]| {
                let image = DMatrix::from_column_slice(BLOCK, SIZE, x) * &n;
                y.copy_from_slice(image.as_slice());
                products += 1;
            };
            let found = sketch.preconditioner(scales, 120, product, &model::Silent).unwrap();
            let lower = (n + DMatrix::identity(SIZE, SIZE)).cholesky().unwrap().unpack();
            let mut solved = lower.clone();
            solved.as_mut_slice().chunks_mut(SIZE).for_each(|column| found.apply(1, column));
            let values = lower.tr_mul(&solved).symmetric_eigenvalues();
            // Single precision blurs N by 1.2, or 4.8 at the greatest scale. The raised pivots leave a
            // small multiple of that.
            assert!(
                values.min() > 1.0 / 5.8 && values.max() < 48.0,
                "{} to {}",
                values.min(),
                values.max()
            );
        }
        assert!(products <= 120 / BLOCK, "the second scales need no product");
    }
}
