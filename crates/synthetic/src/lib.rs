//! Phantoms, station layouts and noise.
