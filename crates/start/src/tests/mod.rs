//! Tests against closed forms, other solvers, invented surveys and public data.
