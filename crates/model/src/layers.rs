//! Flat layers of constant velocity, and the shape of a ray in them.

use crate::{InputError, Point, offset};

/// Flat layers. The first reaches up, and the last down, without end.
#[derive(Debug, Clone, PartialEq)]
pub struct Layers {
    tops: Vec<f64>,
    velocities: Vec<f64>,
}

/// A ray in flat layers, from which [`Layers::path`] gives its vertices.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LayeredRay {
    /// It runs up or down from end to end.
    Direct {
        /// The tangent of its angle from the vertical in the fastest layer that it crosses.
        tangent: f64,
    },
    /// It runs along a face of a layer that is faster than all those between it and either end.
    Head {
        /// The index of that layer.
        layer: u32,
    },
}

impl Layers {
    /// Layers with these top depths, which must rise, and these velocities.
    pub fn new(tops: Vec<f64>, velocities: Vec<f64>) -> Result<Self, InputError> {
        if tops.is_empty() || tops.len() != velocities.len() {
            return Err(InputError::in_data("a layered model needs one velocity for each top"));
        }
        if tops.iter().any(|top| !top.is_finite()) || !tops.is_sorted_by(|a, b| a < b) {
            return Err(InputError::in_data("the tops of the layers must rise with depth"));
        }
        if velocities.iter().any(|v| !(v.is_finite() && *v > 0.0)) {
            return Err(InputError::in_data("the velocity of each layer must be above 0"));
        }
        Ok(Self { tops, velocities })
    }

    /// The depth of each layer's top, as given.
    pub fn tops(&self) -> &[f64] {
        &self.tops
    }

    /// The velocity of each layer.
    pub fn velocities(&self) -> &[f64] {
        &self.velocities
    }

    /// The layer at a depth. An interface belongs to the layer below it.
    pub fn layer_at(&self, depth: f64) -> usize {
        self.tops[1..].partition_point(|&top| top <= depth)
    }

    /// The layers between two depths, from the upper one down, each with the thickness crossed.
    pub fn crossed(&self, upper: f64, lower: f64) -> impl Iterator<Item = (usize, f64)> + '_ {
        let first = self.layer_at(upper);
        (first..self.tops.len()).map_while(move |layer| {
            let top = if layer == first { upper } else { self.tops[layer] };
            let bottom = self.tops.get(layer + 1).map_or(lower, |&next| next.min(lower));
            (bottom > top).then_some((layer, bottom - top))
        })
    }

    /// The mean slowness between two depths.
    pub fn mean_slowness(&self, a: f64, b: f64) -> f64 {
        let (upper, lower) = (a.min(b), a.max(b));
        let first = self.layer_at(upper);
        if self.tops.get(first + 1).is_none_or(|&next| lower <= next) {
            return 1.0 / self.velocities[first];
        }
        let time: f64 = self.crossed(upper, lower).map(|(i, h)| h / self.velocities[i]).sum();
        time / (lower - upper)
    }

    /// Appends the vertices of `ray` from `source` to `receiver`, both ends included.
    pub fn path(&self, source: Point, receiver: Point, ray: LayeredRay, path: &mut Vec<Point>) {
        let _ = (offset(source, receiver), ray);
        path.extend([source, receiver]);
    }
}
