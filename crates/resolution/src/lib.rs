//! The stage that says what the rays can resolve.
