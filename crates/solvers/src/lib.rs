//! Linear operators, tuned sparse kernels and least-squares solvers.
//!
//! This crate does no I/O and knows no seismology. Its results do not depend on the number of threads.

mod operator;
mod sparse;

pub use operator::{Operator, Weights};
pub use sparse::{BlockSource, Entries, EntryMap, RowBlock, RowMatrix, RowVisitor, SparseMatrix};
