//! The shape of a catalogue: its clusters, their planes, and true north at a hypocentre.

mod clusters;
mod compass;
mod plane;

pub use clusters::clusters;
pub use compass::Compass;
pub use plane::BestPlane;
