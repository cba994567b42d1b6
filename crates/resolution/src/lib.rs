//! Internal to lithoray: the stage that says what the rays can resolve.
//!
//! An estimate is `R` times the truth, plus the effect of noise. Row `j` of `R` is the kernel of
//! cell `j`: what its estimate is an average of. Column `j` is its response, or
//! point-spread function: where it leaks to.

mod backus_gilbert;
mod cells;
mod exact;
#[cfg(test)]
#[path = "../../appraisal/src/fixture.rs"]
mod fixture;
mod mask;
mod pooling;
mod recovery;
mod settings;
mod sola;
mod stage;
mod stochastic;
mod study;
#[cfg(test)]
mod tests;
mod truncated;

pub use settings::{Basis, CheckerSize, Method, Settings};
pub use stage::{recipe, run};
