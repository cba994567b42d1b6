//! Internal to lithoray: the stage that measures rays in cells: the unweighted matrix `A`, and the coverage.
//!
//! It knows nothing of observed times. Blocks of rows are written as they are made, so the memory
//! needed is that of a few blocks and of one sum for each cell.

mod automatic;
mod coverage;
mod divided;
mod joined;
mod kernels;
mod order;
mod rows;
mod settings;
mod size;
mod task;
#[cfg(test)]
mod tests;
mod walked;

pub use automatic::automatic_grid;
pub use divided::divided;
pub use joined::{copied, joined};
pub use settings::{GridSettings, Shape};
pub use size::{corners_of_map, expected_entries};
pub use task::{Task, Unknowns};
