//! Internal to lithoray: the stage that makes the page, the figures and the tables, from artifacts alone.
//!
//! Without the default feature `png`, figures are written as SVG alone.

pub mod coast;
pub mod edges;
mod events;
pub mod export;
pub mod fields;
pub mod figure_name;
pub mod figures;
mod files;
mod fit;
mod kind;
pub mod overlay;
pub mod page;
mod physical;
mod places;
mod projected;
mod reciprocal;
mod rehearsal;
mod rows;
mod run;
mod sampling;
pub mod seismicity;
mod settings;
mod significant;
mod suspects;
mod tables;
mod words;

pub use export::{ExportSettings, export, system_mark};
pub use files::{FileKind, file_names, kind_of, names_of, recognise, system_in};
pub use fit::{Fit, number_or_null};
pub use page::{write_page, write_sweep_figure};
pub use rehearsal::rehearse;
pub use run::Run;
pub use settings::{MapPoint, Region, SectionLine, Settings};
pub use significant::Significant;
pub use tables::{write_dropped, write_profile, write_sweep_tables, write_tables};
