//! First arrivals in thin uniform layers. A diving wave is the head wave of the layer in which it turns.
//!
//! With slowness `u`, ray parameter `p` and `η = √(u² - p²)`, a ray that crosses thicknesses `h` has the offset
//! `x = Σ h p / η` and the time `t = p x + Σ h η`.

/// Layers, of which the first reaches up and the last down without end.
pub struct Stack {
    /// Interface `i` is the bottom of layer `i`.
    interfaces: Vec<f64>,
    slowness: Vec<f64>,
    /// At `i · layers + j`, the way from layer `i` down to the refractor `j`.
    legs: Vec<Leg>,
}

/// Delay time and offset, from the bottom of a layer and for each unit of height above it. The delay is infinite
/// where a layer on the way is as fast as the refractor.
#[derive(Clone, Copy)]
struct Leg {
    delay: f64,
    offset: f64,
    delay_rate: f64,
    offset_rate: f64,
}

/// The first arrival between two depths.
#[derive(Debug, Clone, Copy)]
pub struct Ray {
    /// The travel time.
    pub time: f64,
    /// The ray parameter, `∂t/∂offset`.
    pub p: f64,
    /// `∂t/∂depth` of the source.
    pub vertical: f64,
    /// The layer that carries a head wave, or else the fastest that is crossed.
    carrier: usize,
    is_head_wave: bool,
}

impl Stack {
    /// `slowness` is one longer than `interfaces`, which rise.
    pub fn new(interfaces: Vec<f64>, slowness: Vec<f64>) -> Self {
        let n = slowness.len();
        let barred = Leg { delay: f64::INFINITY, offset: 0.0, delay_rate: 0.0, offset_rate: 0.0 };
        let mut legs = vec![barred; n * n];
        for (j, &p) in slowness.iter().enumerate() {
            let (mut delay, mut offset) = (0.0, 0.0);
            for i in (0..j).rev().take_while(|&i| slowness[i] > p) {
                let eta = eta(slowness[i], p);
                legs[i * n + j] = Leg { delay, offset, delay_rate: eta, offset_rate: p / eta };
                let thickness = interfaces[i] - interfaces[i.saturating_sub(1)];
                delay += thickness * eta;
                offset += thickness * p / eta;
            }
        }
        Self { interfaces, slowness, legs }
    }

    /// These layers upside down, for the waves that turn above both ends.
    pub fn mirrored(&self) -> Self {
        let interfaces = self.interfaces.iter().rev().map(|z| -z).collect();
        Self::new(interfaces, self.slowness.iter().rev().copied().collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.slowness.len()
    }

    /// The first arrival between two depths that are `offset` apart on the map.
    pub fn first_arrival(&self, source: f64, receiver: f64, offset: f64) -> Ray {
        let layers = [self.layer_at(source), self.layer_at(receiver)];
        let head = self.head_wave([source, receiver], layers, offset);
        let bound = head.map_or(f64::INFINITY, |ray| ray.time);
        let direct = self.direct_wave([source, receiver], layers, offset, bound);
        head.filter(|ray| ray.time < direct.time).unwrap_or(direct)
    }

    /// The depth at which a head wave runs.
    pub(crate) fn turning_depth(&self, ray: &Ray) -> Option<f64> {
        ray.is_head_wave.then(|| self.interfaces[ray.carrier - 1])
    }

    /// Visits layers with the time that the ray spends in them, which is `∂t/∂ln u`.
    pub(crate) fn times_in_layers(
        &self,
        ray: &Ray,
        [source, receiver]: [f64; 2],
        mut visit: impl FnMut(usize, f64),
    ) {
        let mut left = ray.time;
        let turn = self.turning_depth(ray).unwrap_or(source.max(receiver));
        for end in [source, receiver] {
            for i in self.layer_at(end)..=self.layer_at(turn) {
                let (u, h) = (self.slowness[i], self.thickness(i, end, turn));
                if h > 0.0 && i != ray.carrier && u > ray.p {
                    let time = (h * u * u / eta(u, ray.p)).min(left);
                    left -= time;
                    visit(i, time);
                }
            }
        }
        // In the carrier the ray may be horizontal, where h / η is 0 / 0.
        visit(ray.carrier, left);
    }

    fn layer_at(&self, depth: f64) -> usize {
        self.interfaces.partition_point(|&z| z <= depth)
    }

    /// How much of a layer lies between two depths.
    fn thickness(&self, layer: usize, upper: f64, lower: f64) -> f64 {
        let top = layer.checked_sub(1).map_or(upper, |i| self.interfaces[i].max(upper));
        self.interfaces.get(layer).map_or(lower, |z| z.min(lower)) - top
    }

    fn head_wave(&self, depths: [f64; 2], layers: [usize; 2], offset: f64) -> Option<Ray> {
        let (n, lower) = (self.len(), layers[0].max(layers[1]));
        self.interfaces.get(lower)?;
        let [ha, hb] = [0, 1].map(|end| self.interfaces[layers[end]] - depths[end]);
        let [from_a, from_b] = layers.map(|i| &self.legs[i * n + lower + 1..(i + 1) * n]);
        let (mut time, mut best) = (f64::INFINITY, None);
        for (k, ((a, b), p)) in
            from_a.iter().zip(from_b).zip(&self.slowness[lower + 1..]).enumerate()
        {
            let t = p * offset + a.delay + b.delay + ha * a.delay_rate + hb * b.delay_rate;
            if t < time && a.offset + b.offset + ha * a.offset_rate + hb * b.offset_rate <= offset {
                (time, best) = (t, Some(k));
            }
        }
        let (carrier, vertical) = best.map(|k| (lower + 1 + k, -from_a[k].delay_rate))?;
        Some(Ray { time, p: self.slowness[carrier], vertical, carrier, is_head_wave: true })
    }

    /// Newton's method in `q`, the tangent of the ray's angle in the fastest layer. The offset is concave in `q`, so
    /// it converges from below. Each iterate's time is a lower bound, so it may stop once that passes `bound`.
    fn direct_wave(&self, depths: [f64; 2], layers: [usize; 2], offset: f64, bound: f64) -> Ray {
        let (upper, lower) = (depths[0].min(depths[1]), depths[0].max(depths[1]));
        let (first, mut last) = (layers[0].min(layers[1]), layers[0].max(layers[1]));
        let touched = (last > first && self.interfaces[last - 1] == lower).then_some(last);
        last -= usize::from(touched.is_some());
        let faster = |a: usize, b: usize| if self.slowness[b] < self.slowness[a] { b } else { a };
        let carrier = (first..=last).fold(first, faster);
        let least = self.slowness[carrier];
        let (mut time, mut p) = (least * offset, least);
        if lower - upper > 1e-9 * offset {
            let mut q = offset / (lower - upper);
            for _ in 0..40 {
                // With s = η √(1 + q²), the offset is Σ h least q / s.
                let (mut reach, mut slope, mut delay) = (0.0, 0.0, 0.0);
                for i in first..=last {
                    let (u2, h) = (self.slowness[i].powi(2), self.thickness(i, upper, lower));
                    let s2 = u2 + (u2 - least * least) * q * q;
                    let inverse = 1.0 / s2.sqrt();
                    reach += h * inverse;
                    slope += h * inverse * u2 * inverse * inverse;
                    delay += h * inverse * s2;
                }
                let cosine = 1.0 / (1.0 + q * q).sqrt();
                time = (least * q * offset + delay) * cosine;
                let (miss, before) = (offset - least * q * reach, least * q * cosine);
                q += miss / (least * slope);
                p = least * q / (1.0 + q * q).sqrt();
                let gain = 0.5 * miss * (p - before);
                if time > bound || gain <= 1e-6 * time {
                    time += gain;
                    break;
                }
            }
        }
        let mut ray = Ray { time, p, vertical: 0.0, carrier, is_head_wave: false };
        // An end on an interface can be reached along it.
        if let Some(below) = touched.filter(|&i| self.slowness[i] < p) {
            let p = self.slowness[below];
            let delay = |i| self.thickness(i, upper, lower) * eta(self.slowness[i], p);
            let time = p * offset + (first..=last).map(delay).sum::<f64>();
            ray = Ray { time, p, carrier: below, ..ray };
        }
        let rate = eta(self.slowness[layers[0].min(last)], ray.p);
        Ray { vertical: rate.copysign(depths[0] - depths[1]), ..ray }
    }
}

/// The vertical slowness.
fn eta(u: f64, p: f64) -> f64 {
    ((u - p) * (u + p)).max(0.0).sqrt()
}
