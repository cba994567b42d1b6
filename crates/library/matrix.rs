//! A sparse matrix as other programs hold it.

use model::InputError;
use rayon::prelude::*;
use solvers::{Permutation, RowBlock, RowList, SparseMatrix};

use crate::Error;

/// A sparse matrix in compressed rows (CSR).
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    columns: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Matrix {
    /// Row `i` has the entries `starts[i]..starts[i + 1]`, whose column `indices` must rise.
    pub fn new(
        columns: usize,
        starts: Vec<usize>,
        indices: Vec<u32>,
        values: Vec<f64>,
    ) -> Result<Self, Error> {
        let refuse =
            |cause: &str| Err(Error::of(InputError::in_data(format!("the matrix {cause}"))));
        let is_sound = |ends: &[usize]| {
            let row = &indices[ends[0]..ends[1]];
            row.is_sorted_by(|a, b| a < b)
                && row.last().is_none_or(|&last| (last as usize) < columns)
        };
        if starts.len() < 2 || columns == 0 || u32::try_from(columns.max(starts.len())).is_err() {
            refuse("needs at least one row and column, and fewer than 2³² of each")
        } else if starts[0] != 0
            || !starts.is_sorted()
            || [indices.len(), values.len()] != [starts[starts.len() - 1]; 2]
        {
            refuse("has rows whose starts do not rise from 0 to the number of its entries")
        } else if !starts.windows(2).all(is_sound) {
            refuse("has a row whose columns do not rise, or lie beyond the last")
        } else if !solvers::dot(&values, &values).is_finite() {
            refuse("has entries that are not finite, or whose squares overflow")
        } else {
            Ok(Self { columns, starts, indices, values })
        }
    }

    /// The numbers of its rows and of its columns.
    pub fn shape(&self) -> [usize; 2] {
        [self.starts.len() - 1, self.columns]
    }

    /// The starts, the indices and the values, as [`Matrix::new`] takes them.
    pub fn parts(&self) -> (&[usize], &[u32], &[f64]) {
        (&self.starts, &self.indices, &self.values)
    }

    /// A copy of a run's Jacobian.
    pub(crate) fn of_run(run: &report::Run) -> Self {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut row = Vec::new();
        run.visit_jacobian(|_, columns, entries| {
            row.extend(columns.iter().copied().zip(entries.iter().copied()));
            row.sort_by_key(|&(column, _)| column);
            for same in row.chunk_by(|a, b| a.0 == b.0) {
                indices.push(same[0].0);
                values.push(same.iter().map(|&(_, value)| value).sum());
            }
            starts.push(indices.len());
            row.clear();
        });
        Self { columns: run.jacobian_columns(), starts, indices, values }
    }

    /// A copy of the matrix in the layout of the SIMD kernels, in full precision.
    pub(crate) fn packed(&self) -> SparseMatrix {
        let ([rows, _], order) = (self.shape(), Permutation::identity(self.columns));
        let block = |first: usize| {
            let mut list = RowList::<f64>::default();
            for row in first..rows.min(first + RowBlock::ROWS) {
                let entries = self.starts[row]..self.starts[row + 1];
                list.columns.extend(&self.indices[entries.clone()]);
                list.values.extend(&self.values[entries]);
                list.end_row(row);
            }
            list.exact(&order)
        };
        let blocks = (0..rows).into_par_iter().step_by(RowBlock::ROWS).map(block).collect();
        SparseMatrix::from_blocks(order, blocks).expect("a Matrix is sound")
    }
}
