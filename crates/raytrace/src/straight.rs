//! Rays from end to end, whatever the velocity.

use artifact::{Geometry, Paths, Rays};
use model::{InputError, Progress};

use crate::tracer::Tracer;

pub(crate) struct Straight;

impl Tracer for Straight {
    fn trace(&self, _: &Geometry, _: &dyn Progress) -> Result<Rays, InputError> {
        Ok(Rays { paths: Paths::Straight, notes: Vec::new() })
    }
}
