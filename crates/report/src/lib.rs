//! The stage that makes the page, the figures and the tables, from artifacts alone.
//!
//! Without the default feature `png`, figures are written as SVG alone.

mod audience;
mod coast;
mod compat;
mod differential;
mod draw;
mod export;
mod fields;
mod figure_name;
mod figures;
mod files;
mod fit;
mod overlay;
mod page;
mod physical;
mod projected;
mod run;
mod settings;
mod tables;

#[expect(deprecated, reason = "it is released")]
pub use compat::remove_outdated;
#[doc(hidden)]
pub use differential::Differential;
pub use export::export;
#[doc(hidden)]
pub use export::system_mark;
pub use files::file_names;
#[doc(hidden)]
pub use files::{FileKind, kind_of, names_of, recognise, system_in};
pub use fit::Fit;
pub use page::{write_page, write_sweep_figure};
pub use run::{Pass, Run};
pub use settings::{MapPoint, Region, SectionLine, Settings};
pub use tables::{write_dropped, write_sweep_tables, write_tables};
#[doc(hidden)]
pub use {
    audience::Audience,
    page::write_page_with,
    run::Supplement,
    tables::{write_profile, write_tables_with},
};
