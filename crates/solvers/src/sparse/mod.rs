//! Sparse matrices, stored as blocks of rows.

mod block;
mod entries;
mod kernel;
mod lanes;
mod matrix;
mod permutation;
mod scratch;
mod sum;
mod visit;

pub use block::{BlockSource, RowBlock, RowList};
pub use entries::Entries;
pub use matrix::SparseMatrix;
pub use permutation::Permutation;
