//! Travel times between points in a profile, and their derivatives.

use model::{Point, Surface};

use crate::layers::{Ray, Stack};

/// One phase's profile, cut into thin layers.
pub struct Medium<'a> {
    down: Stack,
    up: Option<Stack>,
    /// For each layer, the node above it and the weight of the node below.
    weights: Vec<(usize, f64)>,
    surface: Option<&'a Surface>,
}

/// A first arrival.
pub struct Arrival {
    /// The travel time.
    pub time: f64,
    /// The derivative of the time by the source's x, y and z.
    pub gradient: [f64; 3],
    ray: Ray,
    /// The depths of source and receiver, in the stack that holds the ray.
    ends: [f64; 2],
    is_mirrored: bool,
}

/// The depth of a point in a profile.
pub(crate) fn depth_of(point: Point, surface: Option<&Surface>) -> f64 {
    surface.map_or(point[2], |surface| surface.cover(point))
}

impl<'a> Medium<'a> {
    /// Cuts each interval between the `depths`, of which there are two or more, into `cuts` layers.
    pub fn new(depths: &[f64], ln_v: &[f64], cuts: usize, surface: Option<&'a Surface>) -> Self {
        let (mut interfaces, mut weights) = (vec![], vec![(0, 0.0)]);
        for (node, pair) in depths.windows(2).enumerate() {
            // Layers are centred on their samples, so that the nodes' own velocities are among them.
            for cut in 0..cuts {
                interfaces.push(pair[0] + (pair[1] - pair[0]) * (cut as f64 + 0.5) / cuts as f64);
                weights.push((node, (cut + 1) as f64 / cuts as f64));
            }
        }
        let slowness = |&(k, w): &(usize, f64)| (-ln_v[k] - w * (ln_v[k + 1] - ln_v[k])).exp();
        let down = Stack::new(interfaces, weights.iter().map(slowness).collect());
        Self { down, up: None, weights, surface }
    }

    /// Also admits waves that turn above both ends, as between boreholes.
    pub fn with_upward_turns(self) -> Self {
        Self { up: Some(self.down.mirrored()), ..self }
    }

    /// The first arrival from one point at another.
    pub fn arrival(&self, source: Point, receiver: Point) -> Arrival {
        let (ground, tilt) =
            self.surface.map_or((0.0, [0.0; 2]), |surface| surface.plane_at(source[0], source[1]));
        let mut ends = [source[2] - ground, depth_of(receiver, self.surface)];
        let apart: Point = std::array::from_fn(|axis| source[axis] - receiver[axis]);
        // The ground is unrolled so that the straight distance is kept.
        let drop = ends[0] - ends[1];
        let square = apart[0].powi(2) + apart[1].powi(2) + (apart[2] - drop) * (apart[2] + drop);
        let offset = square.max(0.0).sqrt();
        let mut ray = self.down.first_arrival(ends[0], ends[1], offset);
        let (mut vertical, mut is_mirrored) = (ray.vertical, false);
        if let Some(up) = &self.up {
            let other = up.first_arrival(-ends[0], -ends[1], offset);
            if other.time < ray.time && up.turning_depth(&other).is_some() {
                (ray, vertical, is_mirrored) = (other, -other.vertical, true);
                ends = ends.map(|depth| -depth);
            }
        }
        let deepening = [-tilt[0], -tilt[1], 1.0];
        let spread = if offset > 0.0 { ray.p / offset } else { 0.0 };
        let gradient = std::array::from_fn(|axis| {
            spread * (apart[axis] - drop * deepening[axis]) + vertical * deepening[axis]
        });
        Arrival { time: ray.time, gradient, ray, ends, is_mirrored }
    }

    /// Adds `∂t/∂ln v` of each node to `row`.
    pub fn add_sensitivity(&self, arrival: &Arrival, row: &mut [f64]) {
        let stack = self.up.as_ref().filter(|_| arrival.is_mirrored).unwrap_or(&self.down);
        stack.times_in_layers(&arrival.ray, arrival.ends, |layer, time| {
            let layer = if arrival.is_mirrored { stack.len() - 1 - layer } else { layer };
            let (node, weight) = self.weights[layer];
            row[node] -= time * (1.0 - weight);
            row[node + 1] -= time * weight;
        });
    }

    /// The depth in the profile at which the ray turns, if that is below both ends.
    pub(crate) fn turning_depth(&self, arrival: &Arrival) -> Option<f64> {
        if arrival.is_mirrored { None } else { self.down.turning_depth(&arrival.ray) }
    }

    /// The greatest z along the ray between two points.
    pub fn greatest_z(&self, source: Point, receiver: Point) -> f64 {
        let deeper = source[2].max(receiver[2]);
        let Some(depth) = self.turning_depth(&self.arrival(source, receiver)) else {
            return deeper;
        };
        let ground = |fraction| {
            let [x, y, _] = model::between(source, receiver, fraction);
            self.surface.map_or(0.0, |surface| surface.depth_at(x, y))
        };
        deeper.max(depth + ground(0.3).max(ground(0.5)).max(ground(0.7)))
    }
}
