//! Internal to lithoray: large symmetric matrices, formed from sparse rows and inverted in place.
//!
//! Only the lower half is stored. Work is cut by the matrix and not by the threads, so results have
//! the same bits with any number of them. This crate does no I/O and knows no seismology.

mod factor;
mod inverse;
mod rows;
mod symmetric;
#[cfg(test)]
mod tests;

pub use factor::inverse_factor;
pub use inverse::Singular;
pub use rows::Rows;
pub use symmetric::Symmetric;
