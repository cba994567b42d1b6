//! A model on nodes in a plane: interpolated, faded by degrees, and contoured.
//! assets/smooth.js does the same in the viewer.

use std::sync::{Arc, Mutex, PoisonError};

use model::{Axis, Grid};

use super::atlas::Atlas;
use super::cut::Plane;
use super::map::Map;
use crate::Audience;
use crate::draw::{Colours, Lattice, NARROW, Pen, Plot, plain, round_values};
use crate::fields::{FieldRole, Mask};

/// The trust at which the outline runs, and those at which fading begins and is complete.
const OUTLINE: f64 = 0.5;
const FADING: [f64; 2] = [0.65, 0.1];

/// The smoothed masks that have been asked for, each with whether it was filled to the ground.
#[derive(Default)]
pub(super) struct Trusts(Mutex<Vec<(Key, Arc<[f64]>)>>);
type Key = (Arc<[bool]>, bool);

/// A map over a frame, and how far each point of it is trusted.
pub(super) struct Sampled {
    values: Lattice,
    trust: Option<Lattice>,
}

impl Sampled {
    pub(super) fn shade(&self, plot: &mut Plot, map: &Map, colours: &Colours) {
        plot.shade(&self.values, colours);
        if let Some(trust) = self.trust.as_ref().filter(|_| map.fades) {
            let fading = trust.values.iter().map(|trust| {
                let share = ((trust - FADING[0]) / (FADING[1] - FADING[0])).clamp(0.0, 1.0);
                share * share * (3.0 - 2.0 * share)
            });
            plot.fade(&Lattice { width: trust.width, values: fading.collect() });
        }
    }

    /// The values inside the outline, or all if nothing is faded.
    fn readable(&self, map: &Map) -> Lattice {
        let trust = self.trust.as_ref().filter(|_| map.fades);
        self.values.clone().only(|pixel| trust.is_none_or(|trust| trust.values[pixel] >= OUTLINE))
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
        self.style.audience == Audience::Refraction && self.grid.has(Axis::Z)
    }

    /// A map's mask, smoothed: from 0 to 1 at each node, and NaN in the air. Blocks keep theirs sharp.
    pub(crate) fn trust(&self, map: &Map) -> Option<Arc<[f64]>> {
        let is_filled = self.has_depth_of_investigation() && map.role.spec().mask == Mask::Fade;
        let key = (map.trusted.clone()?, is_filled);
        let mut known = self.trusts.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, trust)) = known.iter().find(|(own, _)| *own == key) {
            return Some(trust.clone());
        }
        let ([nx, ny, _], mut mask) = (self.grid.shape(), key.0.to_vec());
        if is_filled && self.is_smooth() {
            (nx * ny..mask.len()).rev().for_each(|cell| mask[cell - nx * ny] |= mask[cell]);
        }
        let level = |(cell, &is): (usize, &bool)| match self.run.layout().is_air(cell) {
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
        let is_air = |pixel: usize| {
            let point = || plane.point([across[pixel % shape[0]], down[pixel / shape[0]]]);
            self.grid.has(Axis::Z)
                && self.run.surface.as_ref().is_some_and(|surface| surface.cover(point()) < 0.0)
        };
        // The air above a section is painted over later, with a sharp edge.
        if matches!(plane, Plane::Level { .. }) {
            values = values.only(|pixel| !is_air(pixel));
        }
        let trust = trust.map(|trust| trust.only(|pixel| !is_air(pixel)));
        Sampled { values, trust }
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
                && matches!(plane, Plane::Vertical { .. });
            let pen = if is_floor { Pen::INK.wide(1.0).dashed() } else { Pen::GREY.wide(1.1) };
            plot.outline(trust, OUTLINE, pen);
            if is_floor && map.role == FieldRole::Velocity {
                plot.explain("depth of investigation", pen, None);
            }
        }
        if !map.is_contoured() {
            return;
        }
        let (field, scale) =
            (self.below_ground(plot, plane, sampled.readable(map)), &colours.scale);
        // Contours of a perturbation crowd round each anomaly, so it has fewer.
        let is_signed = scale.ends[0] < 0.0;
        let most = if is_signed || plot.frame_size()[0] < NARROW { 7.0 } else { 11.0 };
        let refractor = self.refractor_of(map).unwrap_or(0.0);
        for level in round_values(scale.ends, scale.span() / most) {
            if level != 0.0 && (level - refractor).abs() > 1e-6 * scale.span() {
                let is_on_dark = (scale.share(level) - 0.5).abs() > 0.36;
                let pen = if is_on_dark { Pen::WHITE } else { Pen::INK };
                plot.contour(&field, level, &plain(level), pen.wide(0.5).faint(0.7));
            }
        }
    }

    /// A field without what reaches into the air of a section.
    fn below_ground(&self, plot: &Plot, plane: Plane, field: Lattice) -> Lattice {
        let Some(surface) = self.run.surface.as_ref().filter(|_| self.grid.has(Axis::Z)) else {
            return field;
        };
        let width = field.width;
        let [across, down] = plot.lattice_points([width, field.height()]);
        field.only(|at| surface.cover(plane.point([across[at % width], down[at / width]])) >= 0.0)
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

/// A field of the grid at the crossings of these columns and rows of a plane.
fn interpolated(grid: &Grid, values: &[f64], plane: Plane, [across, down]: [&[f64]; 2]) -> Lattice {
    let shape @ [nx, ny, _] = grid.shape();
    let centres = [0, 1, 2].map(|axis| {
        let centre = |index| grid.centre(index * [1, nx, nx * ny][axis])[axis];
        Vec::from_iter((0..shape[axis]).map(centre))
    });
    let stencil = |axis: usize, at: f64| {
        let is_inside = grid.index_along(Axis::ALL[axis], at).is_some();
        // A section may run along the very edge of the grid, and rounding put it outside.
        let is_on_edge =
            centres[axis].iter().any(|centre| (centre - at).abs() < 1e-9 * at.abs().max(1.0));
        (is_inside || is_on_edge).then(|| Stencil::new(&centres[axis], at))
    };
    let is_level = matches!(plane, Plane::Level { .. });
    let ([rows, third], [row_stride, third_stride]) =
        if is_level { ([1, 2], [nx, nx * ny]) } else { ([2, 1], [nx * ny, nx]) };
    let row_stencils = Vec::from_iter(down.iter().map(|&at| stencil(rows, at)));
    let mut lattice =
        Lattice { width: across.len(), values: vec![f64::NAN; across.len() * down.len()] };
    for (column, &at) in across.iter().enumerate() {
        let point = plane.point([at, 0.0]);
        let (Some(first), Some(last)) = (stencil(0, point[0]), stencil(third, point[third])) else {
            continue;
        };
        let at_row = |row: usize| {
            first.apply(|i| last.apply(|n| values[i + row * row_stride + n * third_stride]))
        };
        let profile = Vec::from_iter((0..shape[rows]).map(at_row));
        for (row, stencil) in row_stencils.iter().enumerate() {
            if let Some(stencil) = stencil {
                lattice.values[row * across.len() + column] = stencil.apply(|node| profile[node]);
            }
        }
    }
    lattice
}

/// Cubic Hermite interpolation along one axis. It passes through the nodes and never leaves the range
/// of the two nearest, so it rounds the corners of a trilinear field and adds no extreme to it.
struct Stencil {
    nodes: [usize; 4],
    /// How far the point lies from the second node to the third.
    share: f64,
    /// The length of that step, over those of the central differences at its ends.
    slopes: [f64; 2],
}

impl Stencil {
    fn new(positions: &[f64], at: f64) -> Self {
        let second = positions.partition_point(|&position| position <= at).saturating_sub(1);
        let nodes = [second.saturating_sub(1), second, second + 1, second + 2];
        let nodes = nodes.map(|node| node.min(positions.len() - 1));
        let [a, b, c, d] = nodes.map(|node| positions[node]);
        let share = if c > b { ((at - b) / (c - b)).max(0.0) } else { 0.0 };
        Self { nodes, share, slopes: [(c - b) / (c - a), (c - b) / (d - b)] }
    }

    /// A node without a value takes that of its neighbour, so that a field reaches up to the ground.
    fn apply(&self, value: impl Fn(usize) -> f64) -> f64 {
        let (t, b) = (self.share, value(self.nodes[1]));
        if t == 0.0 {
            return b;
        }
        let c = value(self.nodes[2]);
        if b.is_nan() || c.is_nan() {
            return b.min(c);
        }
        let bend = |slope: f64| if slope.is_nan() { 0.0 } else { slope - (c - b) };
        let start = bend((c - value(self.nodes[0])) * self.slopes[0]);
        let end = bend((value(self.nodes[3]) - b) * self.slopes[1]);
        let cubic = b + t * (c - b + (1.0 - t) * ((1.0 - t) * start - t * end));
        cubic.max(b.min(c)).min(b.max(c))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_on_uneven_nodes_is_exact_in_any_plane() {
        let nodes = [vec![0.0, 1.0, 3.0, 4.0], vec![-2.0, 0.0, 5.0], vec![0.0, 0.5, 2.0, 3.0]];
        let (grid, field) =
            (Grid::of_nodes(nodes).unwrap(), |[x, y, z]: [f64; 3]| x - 2.0 * y + 5.0 * z);
        let values = Vec::from_iter((0..grid.cells()).map(|cell| field(grid.centre(cell))));
        let (across, down) = ([0.3, 2.2, 3.9, 40.0], [0.1, 1.7]);
        for plane in
            [Plane::Level { depth: 1.2 }, Plane::Vertical { from: [0.0, -1.0], to: [4.0, 4.0] }]
        {
            let lattice = interpolated(&grid, &values, plane, [&across, &down]);
            for (pixel, value) in lattice.values.iter().enumerate() {
                let expected = field(plane.point([across[pixel % 4], down[pixel / 4]]));
                assert!(if pixel % 4 == 3 {
                    value.is_nan()
                } else {
                    (value - expected).abs() < 1e-12
                });
            }
        }
    }

    #[test]
    fn a_step_gains_no_overshoot() {
        let (positions, values) = ([0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 1.0, 1.0, 9.0, 9.0]);
        let curve = (0..=40)
            .map(|step| Stencil::new(&positions, 0.1 * f64::from(step)).apply(|i| values[i]));
        assert!(curve.clone().is_sorted() && crate::draw::extent(curve) == Some([1.0, 9.0]));
    }
}
