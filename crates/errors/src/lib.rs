//! The stage that gives each cell a standard error.
