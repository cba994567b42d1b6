//! Internal to lithoray: dense products, and large symmetric matrices that are inverted in place.
//!
//! Only the lower half is stored. Work is cut by the matrix and not by the threads, so results have
//! the same bits with any number of them. This crate does no I/O and knows no seismology.

mod factor;
mod inverse;
mod product;
mod rows;
mod symmetric;
#[cfg(test)]
mod tests;

pub use factor::{Singular, inverse_factor};
pub use product::{Operand, multiply};
pub use rows::Rows;
pub use symmetric::Symmetric;
