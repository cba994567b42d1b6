//! Writers of tables and of the files that other programs open.
//!
//! Numbers are written with the fewest digits that read back as the same value. No writer lets a
//! user's text end its field, begin a record, or run as a formula.

mod dataset;
mod geocsv;
mod gmt;
mod hypocentre;
mod matrix_market;
mod netcdf;
mod quakeml;
mod reloc;
mod rows;
mod table;
mod vtk;

pub use dataset::{Attributes, Dataset, Dimension, Variable};
pub use geocsv::geocsv;
pub use gmt::{Segment, gmt_points, gmt_segments};
pub use hypocentre::{Differences, Hypocentre, Tally};
pub use matrix_market::{MatrixMarket, matrix_market_vector};
pub use netcdf::netcdf;
pub use quakeml::{identifier as quakeml_identifier, quakeml};
pub use reloc::hypodd_reloc;
pub use table::CsvTable;
pub use vtk::{Array, vtk_grid, vtk_lines, vtk_points};
