//! The dense inverse of `H = BᵀB + G`, and the variances that follow from it.

use anyhow::{Result, anyhow};
use artifact::Variances;
use dense::Symmetric;
use model::Progress;
use rayon::prelude::*;
use solvers::{Operator, RowMatrix};
use sprs::{CsMat, TriMat};

use crate::Normal;

/// The columns of the inverse that are read at a time.
pub const BLOCK: usize = 8;
/// A pivot below this fraction of its diagonal entry is rounding error.
const MIN_PIVOT: f64 = 1e-10;
/// The damping that a singular matrix gets, as a fraction of its mean diagonal entry. The results then
/// approach those of the pseudo-inverse, from which rounding would part them if it were smaller.
const RIDGE: f64 = 1e-10;

/// `H⁻¹`, for the unknowns that a fitted row or `G` ties to others. Vectors that are called packed
/// hold only those.
pub struct Inverse<'a> {
    normal: &'a Normal<'a>,
    /// The column of the problem that each packed place stands for: the cells without rays, then
    /// those with rays, then the other unknowns.
    pub columns: Vec<usize>,
    places: Vec<Option<u32>>,
    /// `H⁻¹`, packed.
    pub matrix: Symmetric,
    /// `G`, packed, with any ridge in it.
    penalty: CsMat<f64>,
    /// Whether `H` was singular, and got a ridge.
    pub singular: bool,
}

/// [`BLOCK`] consecutive columns of a packed inverse, interleaved.
pub struct Columns {
    /// The packed place of the first.
    pub first: usize,
    /// The columns `h` of `H⁻¹`.
    pub h: Vec<[f64; BLOCK]>,
    /// `BᵀB h = e - G h`, which are the rows of the resolution matrix.
    pub r: Vec<[f64; BLOCK]>,
}

impl<'a> Inverse<'a> {
    /// The inverse of the inversion's own normal matrix, in which `G = LᵀL`.
    pub fn new(normal: &'a Normal<'a>, progress: &dyn Progress) -> Result<Self> {
        let (l, mut penalty) = (normal.regulariser(), Vec::new());
        l.visit_rows(&mut (0..l.rows()), &mut |_, columns, values| {
            let entries = || columns.iter().zip(values).filter(|(_, value)| **value != 0.0);
            for (&i, a) in entries() {
                penalty.extend(entries().map(|(&j, b)| (i as usize, j as usize, a * b)));
            }
        });
        Self::with_penalty(normal, &penalty, progress)
    }

    /// The inverse for another `G`, the sum of these entries.
    pub fn with_penalty(
        normal: &'a Normal<'a>,
        penalty: &[(usize, usize, f64)],
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut tied: Vec<bool> = normal.coverage.iter().map(|&coverage| coverage > 0.0).collect();
        penalty.iter().filter(|(i, j, _)| i != j).for_each(|&(i, ..)| tied[i] = true);
        let mut columns: Vec<usize> = (0..tied.len()).filter(|&j| tied[j]).collect();
        // Cells without rays are tied to their neighbours alone. Taken first, they leave most tiles
        // of the factor empty, and cost next to nothing.
        columns.sort_by_key(|&j| normal.coverage[j] > 0.0);
        let mut places = vec![None; tied.len()];
        columns.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place as u32));
        let size = columns.len();
        let mut packed = TriMat::new((size, size));
        for &(i, j, value) in penalty {
            if let (Some(i), Some(j)) = (places[i], places[j]) {
                packed.add_triplet(i as usize, j as usize, value);
            }
        }
        let (matrix, penalty) = (Symmetric::zeros(0), packed.to_csr());
        let mut inverse = Self { normal, columns, places, matrix, penalty, singular: false };
        if let Ok(matrix) = inverse.formed(progress).inverted(MIN_PIVOT, progress) {
            return Ok(Self { matrix, ..inverse });
        }
        let ridge = RIDGE * inverse.diagonal_of_h().iter().sum::<f64>() / size as f64;
        (0..size).for_each(|j| packed.add_triplet(j, j, ridge));
        inverse.penalty = packed.to_csr();
        let matrix = inverse.formed(progress).inverted(0.0, progress).map_err(|_| {
            anyhow!("the normal matrix cannot be inverted; a larger invert.damping would mend that")
        })?;
        Ok(Self { matrix, singular: true, ..inverse })
    }

    /// The packed part of a vector.
    pub fn pack(&self, full: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&j| full[j]).collect()
    }

    /// A packed vector at full length, with `rest` in the other places.
    pub fn unpack<T: Copy>(&self, packed: &[T], rest: T) -> Vec<T> {
        self.places.iter().map(|place| place.map_or(rest, |k| packed[k as usize])).collect()
    }

    /// `H⁻¹ g`
    pub fn solve(&self, g: &[f64]) -> Vec<f64> {
        self.unpack(&self.matrix.times(&self.pack(g)), 0.0)
    }

    /// The minimiser of the objective.
    pub fn minimiser(&self) -> Vec<f64> {
        self.solve(&self.normal.backward(self.normal.data))
    }

    /// `bᵢᵀ H⁻¹ bᵢ` for each row: the fraction of its own datum in its prediction.
    pub fn leverages(&self) -> Vec<f64> {
        self.matrix.quadratic_forms(&|visit| self.packed_rows(&mut self.all_rows(), visit))
    }

    /// Hands these rows of `B`, which must rise, to `visit`, packed.
    pub fn packed_rows(
        &self,
        rows: &mut dyn Iterator<Item = usize>,
        visit: &mut dyn FnMut(&[u32], &[f64]),
    ) {
        let (mut places, mut kept) = (Vec::new(), Vec::new());
        self.normal.b.visit_rows(rows, &mut |_, columns, values| {
            places.clear();
            kept.clear();
            for (&j, &value) in columns.iter().zip(values).filter(|(_, value)| **value != 0.0) {
                if let Some(place) = self.places[j as usize] {
                    places.push(place);
                    kept.push(value);
                }
            }
            visit(&places, &kept);
        });
    }

    /// `B H⁻¹` for the [`BLOCK`] packed columns from `first` on.
    pub fn influence(&self, first: usize) -> Vec<[f64; BLOCK]> {
        let block = self.unpack(&self.matrix.columns::<BLOCK>(first), [0.0; BLOCK]);
        let mut image = vec![[0.0; BLOCK]; self.normal.data.len()];
        self.normal.b.product(BLOCK, block.as_flattened(), image.as_flattened_mut());
        image
    }

    /// The variances of all unknowns, and in the same pass what `read` makes of each packed column.
    pub fn scan<T: Send>(
        &self,
        read: impl Fn(&Columns) -> [T; BLOCK] + Sync,
        progress: &dyn Progress,
    ) -> (Variances, Vec<T>) {
        let (size, normal) = (self.columns.len(), self.normal);
        let diagonal = self.diagonal_of_h();
        progress.start("reading the inverse", size.div_ceil(BLOCK) as u64);
        let of_block = |block: usize| {
            let columns = self.columns_from(block * BLOCK);
            progress.advance(1);
            (columns.noise_variances(&diagonal), read(&columns))
        };
        let (quick, readings): (Vec<_>, Vec<_>) =
            (0..size.div_ceil(BLOCK)).into_par_iter().map(of_block).unzip();
        let careful = |block: usize| {
            let rows = self.influence(block * BLOCK).into_iter();
            rows.fold([0.0; BLOCK], |sum, y| std::array::from_fn(|k| sum[k] + y[k] * y[k]))
        };
        let noise: Vec<f64> = (quick.into_iter().enumerate())
            .flat_map(|(block, quick)| quick.unwrap_or_else(|| careful(block)))
            .collect();
        let mut variances = Variances {
            noise: self.unpack(&noise, 0.0),
            posterior: self.unpack(&self.matrix.diagonal(), 0.0),
            freedom: self.resolution().iter().sum(),
            singular: self.singular,
        };
        for (j, p) in normal.prior.iter().enumerate() {
            if self.places[j].is_none() && *p > 0.0 {
                variances.posterior[j] = normal.stiffness[j].recip();
            }
            variances.noise[j] *= p * p;
            variances.posterior[j] *= p * p;
        }
        (variances, readings.into_iter().flatten().take(size).collect())
    }

    /// The diagonal of `R = H⁻¹ BᵀB = I - H⁻¹ G`.
    pub fn resolution(&self) -> Vec<f64> {
        let of_row = |(j, row): (usize, sprs::CsVecView<f64>)| {
            let lost: f64 = row.iter().map(|(k, value)| value * self.matrix.get(j, k)).sum();
            if self.normal.coverage[self.columns[j]] > 0.0 { 1.0 - lost } else { 0.0 }
        };
        self.unpack(&self.penalty.outer_iterator().enumerate().map(of_row).collect::<Vec<_>>(), 0.0)
    }

    fn all_rows(&self) -> std::ops::Range<usize> {
        0..self.normal.b.rows()
    }

    fn columns_from(&self, first: usize) -> Columns {
        let h = self.matrix.columns::<BLOCK>(first);
        let mut r = vec![[0.0; BLOCK]; h.len()];
        for (j, (r, row)) in r.iter_mut().zip(self.penalty.outer_iterator()).enumerate() {
            // The sum is 0 in a column of B that is empty, and rounding would hide that.
            if self.normal.coverage[self.columns[j]] > 0.0 {
                let mut sum = std::array::from_fn(|k| f64::from(j == first + k));
                for (&i, value) in row.indices().iter().zip(row.data()) {
                    (0..BLOCK).for_each(|k| sum[k] -= value * h[i][k]);
                }
                *r = sum;
            }
        }
        Columns { first, h, r }
    }

    fn diagonal_of_h(&self) -> Vec<f64> {
        let entry = |(j, &column): (usize, &usize)| {
            self.normal.coverage[column] + self.penalty.get(j, j).unwrap_or(&0.0)
        };
        self.columns.iter().enumerate().map(entry).collect()
    }

    fn formed(&self, progress: &dyn Progress) -> Symmetric {
        progress.start("forming the normal matrix", self.normal.b.rows() as u64);
        let mut matrix = Symmetric::zeros(self.columns.len());
        matrix.add_gram(&|visit| {
            self.packed_rows(&mut self.all_rows(), &mut |places, values| {
                visit(places, values);
                progress.advance(1);
            });
        });
        for (&value, (i, j)) in self.penalty.iter().filter(|(_, (i, j))| i >= j) {
            matrix.add(i, j, value);
        }
        matrix
    }
}

impl Columns {
    /// `hᵀ BᵀB h` for each column, unless cancellation in `e - G h` may have spoilt one.
    fn noise_variances(&self, diagonal: &[f64]) -> Option<[f64; BLOCK]> {
        let (mut variances, mut roundings) = ([0.0; BLOCK], [0.0; BLOCK]);
        for ((h, r), diagonal) in self.h.iter().zip(&self.r).zip(diagonal) {
            for k in 0..BLOCK {
                variances[k] += h[k] * r[k];
                roundings[k] += f64::EPSILON * diagonal * h[k] * h[k];
            }
        }
        // Far from all rays the variance is next to 0, and needs no digits of its own.
        let sound = |(k, diagonal): (usize, &f64)| {
            roundings[k] <= 1e-7 * variances[k] || roundings[k] * diagonal <= 1e-11
        };
        let all_sound = diagonal[self.first..].iter().take(BLOCK).enumerate().all(sound);
        all_sound.then(|| variances.map(|variance| variance.max(0.0)))
    }
}
