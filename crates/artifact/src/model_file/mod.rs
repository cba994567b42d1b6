//! model.bin: the one stored type that every later lithoray must read.

mod before_4;
mod file;
mod format_4;
#[cfg(test)]
mod tests;

pub(crate) use file::{decode_model, facts};
pub use file::{read_model, write_model};
