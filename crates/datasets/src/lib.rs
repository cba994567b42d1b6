//! Internal to lithoray: the data sets of an inversion, and their noise.
//!
//! Rays are traced once for all data. A [`DataSet`] says how its rows follow from those rays, and
//! which of its rows have the same noise. It knows no prior and no solver.

mod clock_steps;
mod data;
mod defects;
mod differences;
mod noise;
mod picks;
mod set;
mod sizes;
mod variance;

pub use data::Data;
pub use defects::{SurveyLayout, defect_blocks};
pub use differences::{DifferenceFit, common_error_of_rays, differenced};
pub use noise::{NoiseModel, NoiseSource, Weights};
pub use set::DataSet;
pub use sizes::survey_sizes;
