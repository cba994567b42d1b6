//! The stage that makes the page, the figures and the tables, from artifacts alone.

mod draw;
mod export;
mod fields;
mod figures;
mod files;
mod page;
mod run;
mod settings;
mod tables;

pub use export::export;
pub use fields::Fit;
pub use files::{file_names, remove_outdated};
pub use page::{write_page, write_sweep_figure};
pub use run::{Pass, Run};
pub use settings::{MapPoint, Region, SectionLine, Settings};
pub use tables::{write_dropped, write_sweep_tables, write_tables};
