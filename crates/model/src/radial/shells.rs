//! Thin shells in which `η = r / v` is a power of the radius, so that a ray has a closed form.
//!
//! With `η ∝ r^β`, a ray of parameter `p` rises at the angle `θ = acos(p / η)`. Between two radii it
//! covers the angle `[θ] / β` in the time `[√(η² - p²)] / β` (Bullen and Bolt 1985, section 7.3).

use serde::{Deserialize, Serialize};

use crate::sphere::RADIUS;

/// The power law departs from a linear velocity by no more than this fraction.
const TOLERANCE: f64 = 4e-6;
const MAX_PARTS: f64 = 200.0;
/// With β = 0 the closed forms divide 0 by 0.
const MIN_POWER: f64 = 1e-6;

/// One shell.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Shell {
    /// Of its top and its bottom.
    pub depths: [f64; 2],
    /// η there.
    pub etas: [f64; 2],
    power: f64,
}

impl Shell {
    /// The shells of a layer whose velocity is linear in depth.
    pub(super) fn of_layer(
        [top, bottom]: [f64; 2],
        [upper, lower]: [f64; 2],
    ) -> impl Iterator<Item = Self> {
        // A power law of exponent b has the curvature b (b - 1) v / r².
        let radius = RADIUS - top.midpoint(bottom);
        let b = (upper - lower) / (bottom - top) * radius / upper.midpoint(lower);
        let parts = (bottom - top) / radius * ((b * (b - 1.0)).abs() / (8.0 * TOLERANCE)).sqrt();
        let parts = parts.ceil().clamp(1.0, MAX_PARTS);
        (0..parts as u32).map(move |part| {
            let fractions = [part, part + 1].map(|part| f64::from(part) / parts);
            let along = |from: f64, to: f64| fractions.map(|f| (1.0 - f) * from + f * to);
            let (depths, speeds) = (along(top, bottom), along(upper, lower));
            let [outer, inner] = depths.map(|depth| RADIUS - depth);
            let mut etas = [outer / speeds[0], inner / speeds[1]];
            let mut power =
                if inner > 0.0 { (etas[0] / etas[1]).ln() / (outer / inner).ln() } else { 1.0 };
            if power.abs() < MIN_POWER {
                power = MIN_POWER;
                etas[1] = etas[0] * (inner / outer).powf(power);
            }
            Self { depths, etas, power }
        })
    }

    /// η at a depth in it.
    pub fn eta(&self, depth: f64) -> f64 {
        match self.depths.iter().position(|&end| end == depth) {
            Some(end) => self.etas[end],
            None => self.etas[0] * ((RADIUS - depth) / (RADIUS - self.depths[0])).powf(self.power),
        }
    }

    /// The depth at which it has this η.
    pub(super) fn depth_of(&self, eta: f64) -> f64 {
        let radius = (RADIUS - self.depths[0]) * (eta / self.etas[0]).powf(self.power.recip());
        (RADIUS - radius).clamp(self.depths[0], self.depths[1])
    }

    /// The angle and the time of a ray from the first η down to the second, or to where it turns.
    #[inline]
    pub fn cross(&self, p: f64, etas: [f64; 2]) -> [f64; 2] {
        let [upper, lower] = etas.map(|eta| rise(p, eta));
        let turn = match lower > 0.0 {
            true => (p * (upper - lower)).atan2(p * p + upper * lower),
            false => upper.atan2(p),
        };
        [turn / self.power, (upper - lower) / self.power]
    }

    /// The depth of that ray when it has covered `angle` from the η of its upper end.
    pub(super) fn depth_after(&self, p: f64, eta: f64, angle: f64) -> f64 {
        self.depth_of(p / (rise(p, eta).atan2(p) - self.power * angle).cos())
    }
}

/// `√(η² - p²)`, or 0 where the ray cannot be.
#[inline]
fn rise(p: f64, eta: f64) -> f64 {
    ((eta - p) * (eta + p)).max(0.0).sqrt()
}

/// The part of a shell that a ray crosses.
#[derive(Clone, Copy)]
pub struct Crossing<'a> {
    /// The shell.
    pub shell: &'a Shell,
    /// Where the ray enters and leaves it on its way down.
    pub depths: [f64; 2],
    /// η at those depths, unless it turns first.
    pub etas: [f64; 2],
}

/// The shells that a ray crosses from `upper` down, until it reaches `lower`, turns or is reflected.
pub fn crossings(
    shells: &[Shell],
    p: f64,
    [upper, lower]: [f64; 2],
) -> impl Iterator<Item = Crossing<'_>> {
    let first = shells.partition_point(|shell| shell.depths[1] <= upper);
    let mut has_turned = false;
    shells[first..].iter().map_while(move |shell| {
        let mut depths = [shell.depths[0].max(upper), shell.depths[1].min(lower)];
        if has_turned || depths[0] >= depths[1] {
            return None;
        }
        let etas = depths.map(|depth| shell.eta(depth));
        has_turned = etas[1] < p;
        if has_turned {
            depths[1] = shell.depth_of(p);
        }
        (etas[0] >= p).then_some(Crossing { shell, depths, etas })
    })
}
