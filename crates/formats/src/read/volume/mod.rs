//! Velocity models on a rectilinear grid of nodes. Each reader fills a `Description`, which alone
//! turns what a file says into a [`Volume`].

mod description;
mod geocsv;
mod netcdf;
mod nodes;
mod projection;
mod simulps;
mod table;
mod udunits;
mod variable;

pub(super) use geocsv::GeoCsvHeader;
pub(super) use netcdf::{is_netcdf, read as read_netcdf};
pub use nodes::{Placing, Volume};
pub(super) use simulps::{is_node_model, read as read_simulps};
pub(super) use table::read as read_table;
