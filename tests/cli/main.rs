//! The binary, driven as a user drives it.

mod auto;
mod cache;
mod capacity;
#[cfg(feature = "mpi")]
mod cluster;
mod covariance;
mod crosshole;
mod differential;
mod docs;
mod epochs;
mod exports;
mod fetch;
mod folder;
mod gradient;
mod ground;
mod hengill;
mod inputs;
mod invert;
mod library;
mod manual;
mod model_files;
mod noise;
mod nonlinear;
mod outputs;
mod papers;
mod presets;
mod references;
mod released;
mod rough;
mod settings;
mod several;
mod sphere;
mod support;
mod surveys;
mod trust;
