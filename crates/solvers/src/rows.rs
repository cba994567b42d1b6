//! Operators whose entries can be read.

use crate::Operator;

/// An operator whose entries can be read, as row-action solvers and dense appraisal need.
pub trait RowMatrix: Operator {
    /// The number of stored entries.
    fn nonzeros(&self) -> usize;

    /// Calls `visit(row, columns, values)` for each of `rows`, in the order given.
    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor);

    /// `y_i ← Σ_j f(a_ij) x_j`
    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]);

    /// `x_j ← Σ_i f(a_ij) y_i`
    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]);

    /// Whether every row is in this process's memory, so that rows are cheap to visit in any order.
    fn is_resident(&self) -> bool;

    /// The tasks of a pass for so many vectors, which as many threads can run at once.
    fn tasks(&self, _width: usize) -> usize {
        1
    }

    /// If its rows are those of another matrix and then differences of those: that matrix, and the
    /// two rows of each difference.
    fn differences(&self) -> Option<(&dyn RowMatrix, &[[u32; 2]])> {
        None
    }
}

/// Takes the number, the columns and the values of a row.
pub type RowVisitor<'a> = dyn FnMut(usize, &[u32], &[f64]) + 'a;

/// A function of a matrix's entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EntryMap {
    /// 1 for an entry that is not 0: sums count hits.
    Pattern,
    /// The square: sums are squared norms.
    Square,
}

impl EntryMap {
    pub(crate) fn of(self, entry: f64) -> f64 {
        match self {
            Self::Pattern => f64::from(entry != 0.0),
            Self::Square => entry * entry,
        }
    }
}
