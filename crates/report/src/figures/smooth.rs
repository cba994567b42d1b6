//! A model on nodes in a plane: faded by degrees, outlined and contoured.
//! assets/smooth.js does the same in the viewer.

use std::sync::{Arc, PoisonError};

use model::{Axis, Grid, SurveyKind};
use plot::{Colours, Lattice, NARROW, Pen, Plot, plain, round_values};

use super::atlas::Atlas;
use super::cut::Plane;
use super::interpolate::interpolated;
use super::map::Map;
use crate::fields::{FieldRole, Mask};

/// The trust at which the outline runs, and those at which fading begins and is complete.
const OUTLINE: f64 = 0.5;
const FADING: [f64; 2] = [0.65, 0.1];

/// A map over a frame, and how far each point of it is trusted.
pub(super) struct Sampled {
    values: Lattice,
    trust: Option<Lattice>,
    air: Vec<bool>,
}

impl Sampled {
    pub(super) fn shade(&self, plot: &mut Plot, map: &Map, colours: &Colours) {
        plot.shade(&self.values, colours);
        if let Some(trust) = self.trust.as_ref().filter(|_| map.fades) {
            let fading = trust.values.iter().map(|trust| {
                let fraction = ((trust - FADING[0]) / (FADING[1] - FADING[0])).clamp(0.0, 1.0);
                fraction * fraction * (3.0 - 2.0 * fraction)
            });
            plot.fade(&Lattice { width: trust.width, values: fading.collect() });
        }
    }

    /// The values inside the outline, or all if nothing is faded.
    fn readable(&self, map: &Map) -> Lattice {
        let trust = self.trust.as_ref().filter(|_| map.fades);
        let is_inside = |pixel: usize| trust.is_none_or(|trust| trust.values[pixel] >= OUTLINE);
        self.values.clone().only(|pixel| is_inside(pixel) && !self.air[pixel])
    }
}

impl Map {
    /// Whether it has contours, if it is drawn smooth.
    pub(crate) fn is_contoured(&self) -> bool {
        use FieldRole::*;
        matches!(self.role, Velocity | TrueVelocity | Dv | TrueDv | VpVs)
    }
}

impl Atlas<'_> {
    /// Whether all above the deepest resolved nodes is shown. Head waves run along the refractors, so
    /// the nodes between those are resolved together and not one by one.
    pub(crate) fn has_depth_of_investigation(&self) -> bool {
        self.style.kind == SurveyKind::Refraction && self.grid.has(Axis::Z)
    }

    /// A map's mask, smoothed: from 0 to 1 at each node, and NaN in the air. Blocks keep theirs sharp.
    pub(crate) fn trust(&self, map: &Map) -> Option<Arc<[f64]>> {
        let is_filled = self.has_depth_of_investigation() && map.role.spec().mask == Mask::Fade;
        let key = (map.trusted.clone()?, is_filled);
        let mut known = self.smoothed_masks.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, trust)) = known.iter().find(|(own, _)| *own == key) {
            return Some(trust.clone());
        }
        let ([nx, ny, _], mut mask) = (self.grid.shape(), key.0.to_vec());
        if is_filled && self.is_smooth() {
            (nx * ny..mask.len()).rev().for_each(|cell| mask[cell - nx * ny] |= mask[cell]);
        }
        let level = |(cell, &is): (usize, &bool)| match self.run.space().is_air(cell) {
            true => f64::NAN,
            false => f64::from(is),
        };
        let sharp = mask.iter().enumerate().map(level).collect();
        let trust: Arc<[f64]> =
            if self.is_smooth() { blurred(self.grid, sharp) } else { sharp }.into();
        known.push((key, trust.clone()));
        Some(trust)
    }

    pub(super) fn sample(&self, map: &Map, plane: Plane, plot: &Plot) -> Sampled {
        let (cut, size) = (self.cut(plane), plot.frame_size());
        // Renderers interpolate between the samples, so a coarse grid needs few.
        let shape = [0, 1].map(|i| {
            (4.0 * cut.edges[i].len() as f64).clamp(0.6 * size[i], 1.2 * size[i]).max(2.0) as usize
        });
        let [across, down] = plot.lattice_points(shape);
        let mut values = interpolated(self.grid, &map.values, plane, [&across, &down]);
        let trust =
            self.trust(map).map(|trust| interpolated(self.grid, &trust, plane, [&across, &down]));
        let ground = self.run.surface.as_ref().filter(|_| self.grid.has(Axis::Z));
        let is_air = |at| ground.is_some_and(|ground| ground.cover(plane.point(at)) < 0.0);
        let air =
            Vec::from_iter(down.iter().flat_map(|&y| across.iter().map(move |&x| is_air([x, y]))));
        // The air above a section is painted over later, with a sharp edge.
        if plane.is_level() {
            values = values.only(|pixel| !air[pixel]);
        }
        Sampled { values, trust, air }
    }

    /// Draws the outline of what is resolved, and the contours inside it.
    pub(super) fn draw_contours(
        &self,
        plot: &mut Plot,
        map: &Map,
        colours: &Colours,
        sampled: &Sampled,
        plane: Plane,
    ) {
        if let Some(trust) = &sampled.trust {
            let is_floor = self.has_depth_of_investigation()
                && map.role.spec().mask == Mask::Fade
                && !plane.is_level();
            let pen = if is_floor { Pen::INK.wide(1.0).dashed() } else { Pen::GREY.wide(1.1) };
            plot.outline(&trust.clone().only(|pixel| !sampled.air[pixel]), OUTLINE, pen);
            if is_floor && map.role == FieldRole::Velocity {
                plot.explain("depth of investigation", pen, None);
            }
        }
        if !map.is_contoured() {
            return;
        }
        let (field, scale) = (sampled.readable(map), &colours.scale);
        // Contours of a perturbation crowd round each anomaly, so it has fewer.
        let is_signed = scale.ends[0] < 0.0;
        let most = if is_signed || plot.frame_size()[0] < NARROW { 7.0 } else { 11.0 };
        let refractor = self.refractor_of(map).unwrap_or(0.0);
        for level in round_values(scale.ends, scale.span() / most) {
            if level != 0.0 && (level - refractor).abs() > 1e-6 * scale.span() {
                let is_on_dark = (scale.fraction(level) - 0.5).abs() > 0.36;
                let pen = if is_on_dark { Pen::WHITE } else { Pen::INK };
                plot.contour(&field, level, &plain(level), pen.wide(0.5).faint(0.7));
            }
        }
    }

    /// The velocity of the refractor, if it belongs on this map.
    pub(crate) fn refractor_of(&self, map: &Map) -> Option<f64> {
        self.style.refractor.filter(|_| map.role == FieldRole::Velocity && map.slot == Some(0))
    }

    pub(super) fn draw_refractor(&self, plot: &mut Plot, map: &Map, sampled: &Sampled) {
        if let Some(velocity) = self.refractor_of(map) {
            let (label, pen) = (plain(velocity), Pen::INK.wide(2.0));
            plot.contour(&sampled.readable(map), velocity, &label, pen);
            plot.explain(&format!("refractor, {label} {}", map.unit), pen, None);
        }
    }
}

/// Smooths with the binomial filter, over about a thirtieth of each axis and one node at least.
/// The layers of a 3-D grid are resolved so unequally that they are left apart.
fn blurred(grid: &Grid, mut values: Vec<f64>) -> Vec<f64> {
    let shape @ [nx, ny, _] = grid.shape();
    let axes = if grid.dimensions() == 3 { 2 } else { 3 };
    for (count, stride) in shape.into_iter().zip([1, nx, nx * ny]).take(axes) {
        for _ in 0..(count * count / 900).clamp(1, 10) {
            let mean = |(cell, &own): (usize, &f64)| {
                let index = cell / stride % count;
                let before = if index > 0 { values[cell - stride] } else { own };
                let after = if index + 1 < count { values[cell + stride] } else { own };
                let known = |value: f64| if value.is_nan() { own } else { value };
                0.5 * own + 0.25 * (known(before) + known(after))
            };
            values = values.iter().enumerate().map(mean).collect();
        }
    }
    values
}
