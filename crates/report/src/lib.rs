//! The stage that makes the page, the figures and the tables, from artifacts alone.

mod run;

pub use run::{Pass, Run};
