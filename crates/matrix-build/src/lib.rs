//! The stage that measures rays in cells.
