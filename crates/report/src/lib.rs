//! The stage that makes the page, the figures and the tables, from artifacts alone.

mod draw;
mod fields;
mod figures;
mod page;
mod run;
mod settings;

pub use fields::Fit;
pub use page::{write_page, write_sweep_figure};
pub use run::{Pass, Run};
pub use settings::{MapPoint, SectionLine, Settings};
