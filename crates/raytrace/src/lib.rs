//! The stage that finds rays and their times.
