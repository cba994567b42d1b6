//! The shape of a catalogue: its clusters, their planes, and true north at a hypocentre.

mod clusters;
mod compass;
mod plane;
#[cfg(test)]
mod tests;

pub(crate) use clusters::clusters;
pub(crate) use compass::Compass;
pub(crate) use plane::BestPlane;
