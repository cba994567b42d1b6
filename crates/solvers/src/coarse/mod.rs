//! Coarse grids, which take the smooth part of a model off a diagonal preconditioner.
//!
//! What converges last in a smoothed volume is smooth along the layers and rough in depth, where steep rays
//! cannot see it. So each grid is coarser in x and y alone, and each of its vertical lines has its own block
//! `H_l` of the normal matrix. For the bilinear hats `Z` of each grid, `M⁻¹` gains `Z H_l⁻¹ Zᵀ` (Bramble,
//! Pasciak and Xu 1990), whose root has the columns `Z K` for `K Kᵀ = H_l⁻¹`.

mod blocks;
mod grids;

pub use blocks::LineBlocks;
pub use grids::CoarseGrids;
