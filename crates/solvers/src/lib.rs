//! Internal to lithoray: linear operators, tuned sparse kernels and least-squares solvers.
//!
//! This crate does no I/O and knows no seismology. Its results do not depend on the number of threads.

mod art;
mod basis;
mod bidiagonal_svd;
mod cgls;
mod coarse;
mod conjugate;
mod correlation;
mod envelope;
mod iteration;
mod lanczos;
mod lanes;
mod lsqr;
mod mixing;
mod normal;
mod operator;
mod parallel;
mod partition;
mod penalty;
mod robust;
mod roughness;
mod rows;
mod scaled;
mod sirt;
mod sparse;
mod standard_form;
mod svd;
mod sweeps;
pub mod tall;
mod weighted;

pub use art::art;
pub use bidiagonal_svd::diagonalise;
pub use cgls::cgls;
pub use coarse::{CoarseGrids, LineBlocks};
pub use conjugate::{Coupling, Preconditioned, conjugate_gradients};
pub use correlation::Correlation;
pub use envelope::Envelope;
pub use iteration::{Limits, Observer, Outcome, Solved, Start, Step, Stop};
pub use lanczos::{Tridiagonal, lanczos};
pub use lanes::{
    BLOCK, MAX_WIDTH, PerLane, add_scaled, dot, dots, interleave, interleave_into, lane, lanes,
    norm, scale_rows,
};
pub use lsqr::{lsqr, lsqr_shifted};
pub use normal::{NormalEquations, NormalSolutions};
pub use operator::{Division, Operator, Weights, in_two_passes};
pub use parallel::for_each_chunk;
pub use partition::RowPartition;
pub use penalty::{Penalty, Stacked};
pub use robust::{Norm, Reweighting, Student};
pub use roughness::{Filter, Roughness};
pub use rows::{EntryMap, RowMatrix, RowVisitor};
pub use scaled::{column_scales, scaled_lsqr};
pub use sirt::sirt;
pub use sparse::{BlockSource, Entries, Permutation, RowBlock, RowList, SparseMatrix};
pub use standard_form::StandardForm;
pub use svd::{Bidiagonal, Svd, Triplet};
pub use sweeps::{Blend, Reweigh, RowProblem, Schedule};
pub use weighted::Weighted;
