//! Flat layers of constant velocity, and the shape of a ray in them.

use serde::{Deserialize, Serialize};

use crate::{InputError, Point, offset};

/// A head wave runs this fraction of its offset inside its layer, so that rounding never gives its
/// length to the cells of the slower one.
const HEAD_WAVE_INSET: f64 = 1e-12;
const MAX_NEWTON_STEPS: usize = 200;

/// Flat layers. The first reaches up, and the last down, without end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layers {
    tops: Vec<f64>,
    velocities: Vec<f64>,
}

/// A ray in flat layers, from which [`Layers::path`] gives its vertices.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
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

    /// The ray that arrives first, and its time.
    pub fn first_arrival(&self, source: Point, receiver: Point) -> (LayeredRay, f64) {
        let reach = offset(source, receiver);
        let (upper, lower) = (source[2].min(receiver[2]), source[2].max(receiver[2]));
        // A far ray runs deep, so the deepest head wave rules out most others, and the direct wave too.
        // Of equal times the direct wave wins, and then the shallowest.
        let mut best = (LayeredRay::Direct { tangent: 0.0 }, f64::INFINITY);
        for (layer, &velocity) in self.velocities.iter().enumerate().rev() {
            let bound = best.1.next_up();
            if reach / velocity < bound
                && let Some(time) = self.head(layer, upper, lower, reach, bound)
            {
                best = (LayeredRay::Head { layer: layer as u32 }, time);
            }
        }
        let fastest = self.fastest(upper, lower);
        if fastest > 0.0 && best.1 < reach / fastest {
            return best;
        }
        let direct = self.direct(upper, lower, reach);
        if best.1 < direct.1 { best } else { direct }
    }

    /// Appends the vertices of `ray` from `source` to `receiver`, both ends included.
    pub fn path(&self, source: Point, receiver: Point, ray: LayeredRay, path: &mut Vec<Point>) {
        let reach = offset(source, receiver);
        let (upper, lower) = (source[2].min(receiver[2]), source[2].max(receiver[2]));
        path.push(source);
        match ray {
            LayeredRay::Direct { tangent } => {
                let fastest = self.fastest(upper, lower);
                let slope = |velocity| tangent_in(velocity / fastest, tangent);
                self.leg([source, receiver], receiver[2], slope, path);
            }
            LayeredRay::Head { layer } => {
                if let Some((face, inward)) = self.face(layer as usize, upper, lower) {
                    let speed = self.velocities[layer as usize];
                    let slope = |velocity| critical_tangent(velocity, speed);
                    let depth = face + inward * HEAD_WAVE_INSET * (reach + face.abs());
                    let descend = |ends: [Point; 2], path: &mut Vec<Point>| {
                        let [x, y, _] = self.leg(ends, face, slope, path);
                        path.push([x, y, depth]);
                    };
                    descend([source, receiver], path);
                    let turn = path.len();
                    descend([receiver, source], path);
                    path[turn..].reverse();
                }
            }
        }
        path.push(receiver);
    }

    /// Follows a ray from the first of `ends`, heading for the second, to `depth`. Appends the
    /// interfaces that it crosses on the way, and returns where it gets to.
    fn leg(
        &self,
        [from, towards]: [Point; 2],
        depth: f64,
        slope: impl Fn(f64) -> f64,
        path: &mut Vec<Point>,
    ) -> Point {
        let reach = offset(from, towards);
        let heading =
            [0, 1].map(|i| if reach > 0.0 { (towards[i] - from[i]) / reach } else { 0.0 });
        let down = depth > from[2];
        let mut layer = self.tops[1..]
            .partition_point(|&top| if down { top <= from[2] } else { top < from[2] });
        let (mut at, mut run) = (from, 0.0);
        while at[2] != depth {
            let next = match down {
                true => self.tops.get(layer + 1).map_or(depth, |&top| top.min(depth)),
                false if layer > 0 => self.tops[layer].max(depth),
                false => depth,
            };
            run += (next - at[2]).abs() * slope(self.velocities[layer]);
            at = [from[0] + run * heading[0], from[1] + run * heading[1], next];
            if next != depth {
                path.push(at);
                layer = if down { layer + 1 } else { layer - 1 };
            }
        }
        at
    }

    /// The highest velocity between two depths, or 0 if they are one.
    fn fastest(&self, upper: f64, lower: f64) -> f64 {
        self.crossed(upper, lower).map(|(layer, _)| self.velocities[layer]).fold(0.0, f64::max)
    }

    /// The ray that covers the offset `reach` between two depths without turning.
    fn direct(&self, upper: f64, lower: f64, reach: f64) -> (LayeredRay, f64) {
        if lower - upper <= f64::MIN_POSITIVE.sqrt() * reach {
            return (LayeredRay::Direct { tangent: 0.0 }, reach * self.mean_slowness(upper, lower));
        }
        let fastest = self.fastest(upper, lower);
        let crossed = || self.crossed(upper, lower).map(|(i, h)| (self.velocities[i] / fastest, h));
        // The offset X(t) = Σ h r t / √(1 + t²(1 - r²)), with r = v / fastest, rises and is concave.
        // So Newton's method from a tangent that is too small never overshoots.
        let mut tangent = reach / (lower - upper);
        for _ in 0..MAX_NEWTON_STEPS {
            let (mut covered, mut rate) = (0.0, 0.0);
            for (ratio, thickness) in crossed() {
                let shrink = 1.0 / (1.0 + tangent * tangent * (1.0 - ratio * ratio));
                let term = thickness * ratio * shrink.sqrt();
                covered += term * tangent;
                rate += term * shrink;
            }
            if reach - covered <= 1e-13 * reach {
                break;
            }
            tangent += (reach - covered) / rate;
        }
        let time: f64 = crossed().map(|(r, h)| h * tangent_in(r, tangent).hypot(1.0) / r).sum();
        (LayeredRay::Direct { tangent }, time / fastest)
    }

    /// The time of the head wave in `layer`, if there is one at this offset that comes before `bound`.
    fn head(&self, layer: usize, upper: f64, lower: f64, reach: f64, bound: f64) -> Option<f64> {
        let (face, _) = self.face(layer, upper, lower)?;
        let speed = self.velocities[layer];
        let (mut critical_offset, mut time) = (0.0, reach / speed);
        // Both legs cross the layers between the face and the nearer end.
        let shared = if face >= lower { [lower, face] } else { [face, upper] };
        for ([top, bottom], legs) in [(shared, 2.0), ([upper, lower], 1.0)] {
            for (crossed, thickness) in self.crossed(top, bottom) {
                if self.velocities[crossed] >= speed || time >= bound || critical_offset > reach {
                    return None;
                }
                let tangent = critical_tangent(self.velocities[crossed], speed);
                critical_offset += legs * thickness * tangent;
                time += legs * thickness / (speed * tangent);
            }
        }
        (critical_offset <= reach && time < bound).then_some(time)
    }

    /// The depth of the face that a layer turns to both ends, and the sign of the way into the layer.
    fn face(&self, layer: usize, upper: f64, lower: f64) -> Option<(f64, f64)> {
        let top = self.tops.get(layer).filter(|&&top| layer > 0 && top >= lower);
        let bottom = self.tops.get(layer + 1).filter(|&&bottom| bottom <= upper);
        top.map(|&top| (top, 1.0)).or(bottom.map(|&bottom| (bottom, -1.0)))
    }
}

/// Snell's law for tangents: from the fastest layer to one with `ratio` of its velocity.
fn tangent_in(ratio: f64, tangent: f64) -> f64 {
    ratio * tangent / (1.0 + tangent * tangent * (1.0 - ratio * ratio)).sqrt()
}

/// The tangent of the angle at which a ray grazes a layer of the higher velocity `speed`.
fn critical_tangent(velocity: f64, speed: f64) -> f64 {
    velocity / ((speed - velocity) * (speed + velocity)).sqrt()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::{Background, VelocityModel, distance};

    fn path_of(layers: &Layers, a: Point, b: Point) -> Vec<Point> {
        let mut path = Vec::new();
        layers.path(a, b, layers.first_arrival(a, b).0, &mut path);
        path
    }

    /// The shortest time through a graph of points on the interfaces, by Dijkstra's search.
    fn searched_time(layers: &Layers, from: f64, to: f64, reach: f64) -> f64 {
        const POINTS: usize = 150;
        let mut nodes = vec![[0.0, 0.0, from], [reach, 0.0, to]];
        for &top in &layers.tops[1..] {
            nodes.extend((0..=POINTS).map(|i| [reach * i as f64 / POINTS as f64, 0.0, top]));
        }
        let slowness = |a: f64, b: f64| match a == b {
            true => layers.mean_slowness(a, a).min(layers.mean_slowness(a - 1e-9, a - 1e-9)),
            false => layers.mean_slowness(a, b),
        };
        let mut times = vec![f64::INFINITY; nodes.len()];
        let mut open: Vec<usize> = (0..nodes.len()).collect();
        times[0] = 0.0;
        while let Some(next) =
            (0..open.len()).min_by(|&a, &b| times[open[a]].total_cmp(&times[open[b]]))
        {
            let i = open.swap_remove(next);
            for &j in &open {
                let step = distance(nodes[i], nodes[j]) * slowness(nodes[i][2], nodes[j][2]);
                times[j] = times[j].min(times[i] + step);
            }
        }
        times[1]
    }

    /// Whole numbers give ends on interfaces and layers of equal speed; any order gives slow layers.
    fn any_layers() -> impl Strategy<Value = Layers> {
        prop::collection::vec((1..4_i32, 2..8_i32), 1..6).prop_map(|layers| {
            let tops = layers.iter().scan(-1, |top, (thickness, _)| {
                *top += thickness;
                Some(f64::from(*top))
            });
            Layers::new(tops.collect(), layers.iter().map(|&(_, v)| v.into()).collect()).unwrap()
        })
    }

    fn any_depth() -> impl Strategy<Value = f64> {
        prop_oneof![(-2..12).prop_map(f64::from), -2.0..12.0]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_path_gives_the_time_from_either_end(
            layers in any_layers(), from in any_depth(), to in any_depth(), x in 0.0..60.0,
        ) {
            let (a, b) = ([1.0, -2.0, from], [1.0 + 0.6 * x, -2.0 - 0.8 * x, to]);
            let time = layers.first_arrival(a, b).1;
            let model = VelocityModel::from(Background::Layers(layers.clone()));
            for (a, b) in [(a, b), (b, a)] {
                let along = model.time_along(&path_of(&layers, a, b));
                prop_assert!((along - time).abs() <= 1e-9 * time, "{along} against {time}");
            }
        }

        #[test]
        fn a_search_of_all_paths_finds_none_faster(
            layers in any_layers(), from in any_depth(), to in any_depth(), x in 0.1..40.0,
        ) {
            let time = layers.first_arrival([0.0, 0.0, from], [x, 0.0, to]).1;
            let searched = searched_time(&layers, from, to, x);
            prop_assert!(time <= searched * (1.0 + 1e-12), "{time} against {searched}");
            prop_assert!(searched <= time * 1.005, "{time} against {searched}");
        }
    }

    #[test]
    fn a_head_wave_has_the_textbook_time_and_runs_in_the_fast_layer() {
        let layers = Layers::new(vec![0.0, 2.0], vec![3.0, 5.0]).unwrap();
        let (a, b) = ([0.0; 3], [30.0, 0.0, 0.0]);
        let (ray, time) = layers.first_arrival(a, b);
        assert_eq!(ray, LayeredRay::Head { layer: 1 });
        assert!((time - (30.0 / 5.0 + 2.0 * 2.0 * 0.8 / 3.0)).abs() < 1e-14);
        let path = path_of(&layers, a, b);
        assert!(path.len() == 4 && path[1][2] > 2.0 && (path[1][0] - 1.5).abs() < 1e-14);
    }

    #[test]
    fn the_top_layer_reaches_up_to_a_high_station() {
        let layers = Layers::new(vec![0.0, 2.0], vec![3.0, 5.0]).unwrap();
        let time = layers.first_arrival([0.0, 0.0, 4.523], [0.0, 0.0, -1.5]).1;
        assert!((time - (3.5 / 3.0 + 2.523 / 5.0)).abs() < 1e-14);
    }

    #[test]
    fn a_source_just_inside_a_fast_layer_has_the_time_of_the_head_wave() {
        let layers = Layers::new(vec![0.0, 2.0], vec![3.0, 5.0]).unwrap();
        let time = |depth| layers.first_arrival([0.0, 0.0, depth], [30.0, 0.0, 0.0]).1;
        assert!((time(2.0_f64.next_up()) - time(2.0)).abs() < 1e-10);
    }
}
