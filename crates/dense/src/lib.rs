//! The normal equations of an inversion, factored in full.
