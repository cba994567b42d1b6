//! The eikonal tracer beside independent answers.

mod blocks;
mod nodes;
mod support;
