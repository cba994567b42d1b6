//! The Jacobian whose rows are the rays, and then differences of two rays.
//!
//! It holds no entry of its own, so a ray is stored once, however many differences it enters.

use artifact::{Differences, Key, Matrix, MatrixInfo, Stored};
use rayon::prelude::*;
use solvers::{EntryMap, Operator, RowMatrix, RowVisitor};

struct Differenced {
    rays: Stored<Matrix>,
    differences: Stored<Differences>,
}

/// The matrix of the rays, with a further row for each difference.
pub fn differenced(rays: &Stored<Matrix>, differences: &Stored<Differences>) -> Stored<Matrix> {
    let a = Differenced { rays: rays.clone(), differences: differences.clone() };
    let info = MatrixInfo { rows: a.rows(), ..rays.info.clone() };
    let key = Key::of_value(&("differenced", rays.key, differences.key));
    Stored::in_memory(key, Matrix { info, a: Box::new(a) })
}

impl Differenced {
    /// Fills the rows of the differences from those of the rays, with this sign on the second.
    fn gather(&self, sign: f64, width: usize, y: &mut [f64]) {
        let (rays, rest) = y.split_at_mut(self.rays.a.rows() * width);
        let rows = rest.par_chunks_mut(width).zip(&self.differences.rays).with_min_len(1 << 14);
        rows.for_each(|(y, pair)| {
            let [first, second] = pair.map(|ray| &rays[ray as usize * width..][..width]);
            (0..width).for_each(|k| y[k] = first[k] + sign * second[k]);
        });
    }

    /// The adjoint of [`Self::gather`].
    fn scatter(&self, sign: f64, width: usize, y: &[f64]) -> Vec<f64> {
        let (rays, rest) = y.split_at(self.rays.a.rows() * width);
        let mut sums = rays.to_vec();
        for (y, &[i, j]) in rest.chunks(width).zip(&self.differences.rays) {
            for (k, y) in y.iter().enumerate() {
                sums[i as usize * width + k] += y;
                sums[j as usize * width + k] += sign * y;
            }
        }
        sums
    }
}

impl Operator for Differenced {
    fn rows(&self) -> usize {
        self.rays.a.rows() + self.differences.rays.len()
    }

    fn columns(&self) -> usize {
        self.rays.a.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.rays.a.product(width, x, &mut y[..self.rays.a.rows() * width]);
        self.gather(-1.0, width, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.rays.a.adjoint(width, &self.scatter(-1.0, width, y), x);
    }
}

/// A difference has the entries of both its rays, and those of one column are not summed before they are
/// mapped. So a mapped sum tells which unknowns the data bear on, but not how much.
impl RowMatrix for Differenced {
    fn nonzeros(&self) -> usize {
        self.rays.a.nonzeros() + 2 * self.differences.rays.len()
    }

    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        let (a, mut entries) = (&self.rays.a, Vec::<(u32, f64)>::new());
        for row in rows {
            let Some(difference) = row.checked_sub(a.rows()) else {
                a.visit_rows(&mut std::iter::once(row), visit);
                continue;
            };
            let [first, second] = self.differences.rays[difference].map(|ray| ray as usize);
            entries.clear();
            a.visit_rows(&mut [first, second].into_iter(), &mut |ray, columns, values| {
                let sign = if ray == first { 1.0 } else { -1.0 };
                entries.extend(columns.iter().zip(values).map(|(&j, value)| (j, sign * value)));
            });
            entries.sort_by_key(|entry| entry.0);
            let sum = |same: &[(u32, f64)]| (same[0].0, same.iter().map(|e| e.1).sum::<f64>());
            let (columns, values): (Vec<u32>, Vec<f64>) =
                entries.chunk_by(|a, b| a.0 == b.0).map(sum).unzip();
            visit(row, &columns, &values);
        }
    }

    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]) {
        self.rays.a.mapped_product(f, x, &mut y[..self.rays.a.rows()]);
        self.gather(1.0, 1, y);
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.rays.a.mapped_adjoint(f, &self.scatter(1.0, 1, y), x);
    }

    fn tasks(&self, width: usize) -> usize {
        self.rays.a.tasks(width)
    }

    fn is_resident(&self) -> bool {
        self.rays.a.is_resident()
    }

    fn differences(&self) -> Option<(&dyn RowMatrix, &[[u32; 2]])> {
        Some((&*self.rays.a, &self.differences.rays))
    }
}
