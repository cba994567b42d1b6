//! Differential times: the differences between the times of two rays to one station.

mod fit;
mod jacobian;
mod redundancy;
mod set;
mod weight_limit;

pub use fit::DifferenceFit;
pub use jacobian::differenced;
pub use redundancy::common_error_of_rays;
pub(crate) use set::DifferentialTimes;
