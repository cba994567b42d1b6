//! A prior in physical lengths: Matérn fields of the logarithms of slowness and of Vp/Vs, each with a
//! freer 1-D part, and Gaussian priors on all other blocks.
//!
//! `P` whitens: the prior of `x` is the standard normal. Its cells' part holds the amplitudes of the
//! Laplacian's modes, in which the field's covariance is diagonal.

mod axis;
mod domain;
mod globe;
mod prior;
mod spectral;
mod spectrum;
#[cfg(test)]
mod tests;
mod time;

pub use domain::{Domain, Sources};
pub use prior::Matern;
