//! Tables as people save them: any usual separator, with or without titles, comments and a header.

mod cells;
mod clock;
mod contents;
mod degrees;
mod differences;
mod layout;
mod lists;
pub(super) mod names;
mod paths;
mod picks;
mod place;
mod quality;
mod reader;
mod row;
mod rows;
mod sets;
mod shape;
mod split_time;
mod time;

pub(super) use contents::contents;
pub(super) use differences::{has_differences, read_differences};
pub(super) use lists::{read_events, read_stations};
pub(super) use paths::has_period_columns;
pub(super) use picks::read_picks;
pub use reader::Field;
pub(super) use reader::{MAX_COLUMNS, TableReader};
pub use row::Row;
