//! Velocity models on a rectilinear grid of nodes.

mod netcdf;
mod nodes;
mod simulps;
mod table;

pub(super) use netcdf::{is_netcdf, read as read_netcdf};
pub use nodes::{Placing, Volume};
pub(super) use simulps::{is_node_model, read as read_simulps};
pub(super) use table::read as read_table;
