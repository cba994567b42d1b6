//! What the stages resolution and errors share: the inversion under appraisal and its normal equations.
//!
//! The matrix is reached only through its operator, from one thread and in one order, for it may be
//! streamed from disk or spread over processes.

mod inverse;
mod jobs;
mod normal;
mod plan;
mod subject;

pub use inverse::{BLOCK, Columns, Inverse};
pub use jobs::{batches, in_order, random};
pub use normal::{Normal, Solved};
pub use plan::Plan;
pub use subject::{Subject, appraise, recipe};
