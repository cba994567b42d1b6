//! Internal to lithoray: a solved inversion and its normal equations, for resolution and errors.
//!
//! A matrix that is streamed from disk or spread over processes is reached only through its
//! operator, from one thread and in one order.

mod draws;
mod inverse;
mod jobs;
mod neighbours;
mod normal;
mod plan;
mod posterior;
mod shifts;
mod simulation;
mod solved;
mod task;
mod woodbury;

pub use draws::{Draw, Drawn};
pub use inverse::{BLOCK, Columns, Inverse};
pub use jobs::{batches, random};
pub use normal::Normal;
pub use plan::AppraisalPlan;
pub use solved::SolvedInversion;
pub use task::AppraisalTask;
