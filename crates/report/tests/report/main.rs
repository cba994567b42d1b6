//! All tests of the report, in one program, so that the crate is compiled once.

mod coast;
mod fields;
mod files;
mod fit;
mod fixtures;
mod journal;
mod overlay;
mod page;
mod physical;
mod planes;
mod seismicity;
