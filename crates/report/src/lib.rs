//! The stage that makes the page, the figures and the tables, from artifacts alone.
//!
//! Without the default feature `png`, figures are written as SVG alone.

mod draw;
mod export;
mod fields;
mod figure_name;
mod figures;
mod files;
mod fit;
mod page;
mod run;
mod settings;
mod tables;

pub use export::export;
#[doc(hidden)]
pub use figure_name::is_figure_name;
pub use files::{file_names, remove_outdated};
pub use fit::Fit;
pub use page::{write_page, write_sweep_figure};
pub use run::{Pass, Run};
pub use settings::{MapPoint, Region, SectionLine, Settings};
pub use tables::{write_dropped, write_sweep_tables, write_tables};
