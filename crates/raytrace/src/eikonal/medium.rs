//! A velocity model on one mesh, in which the time along a short segment is quick to find.

use model::{Axis, Background, Point, Surface, VelocityModel, distance};

use super::site::{Site, exit};
use super::trilinear::Trilinear;

/// A segment that meets a face at less than this sine is pulled by it as if it met it at this.
const GRAZING: f64 = 0.05;

/// The interfaces, the planes of the nodes and the faces of all cells cut space into blocks. In
/// each, the slowness is a constant plus a smooth part: that of the gradient or of the nodes.
pub struct Medium {
    /// The faces along each axis, from -∞ to +∞.
    faces: [Vec<f64>; 3],
    strides: [usize; 3],
    constants: Vec<f64>,
    /// The velocity at depth 0 and its rise, unless it has none.
    gradient: Option<(f64, f64)>,
    pub(super) nodes: Option<Trilinear>,
    /// Whether the nodes are all of it, so that slowness nowhere jumps.
    pub(super) is_smooth: bool,
    pub(super) surface: Option<Surface>,
}

/// A face through which a segment passes.
pub(super) struct Crossing {
    pub(super) axis: usize,
    pub(super) face: f64,
    /// The fraction of the way at which it lies.
    pub(super) fraction: f64,
    /// The slowness after it less that before.
    pub(super) jump: f64,
}

/// The time along a segment, with its derivatives by the two ends.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Segment {
    pub(super) time: f64,
    pub(super) length: f64,
    /// The mean slowness over the length: the stiffness against a sideways pull.
    pub(super) tension: f64,
    pub(super) direction: Point,
    pub(super) by_start: Point,
    pub(super) by_end: Point,
    /// The integral of `∇∇s` between nodes, over the tension: xx, yy, zz, xy, xz, yz.
    pub(super) hessian: [f32; 6],
}

impl Segment {
    /// An entry of `hessian`.
    #[inline(always)]
    pub(super) fn curvature(&self, i: usize, j: usize) -> f64 {
        self.hessian[if i == j { i } else { 2 + i + j }].into()
    }
}

impl Medium {
    /// Cuts a velocity model into blocks.
    pub fn new(model: &VelocityModel) -> Self {
        let (mut nodes, blocks) = model.parts();
        let faces = Axis::ALL.map(|axis| {
            let mut faces = vec![f64::NEG_INFINITY, f64::INFINITY];
            for part in blocks {
                // The last edge of a grid belongs to the cell before it.
                if let [inner @ .., last] = part.grid.edges(axis) {
                    faces.extend(inner.iter().copied().chain([last.next_up()]));
                }
            }
            if let Some(nodes) = &nodes {
                faces.extend(nodes.grid().nodes(axis));
            } else if let (Axis::Z, Background::Layers(layers)) = (axis, &model.background) {
                faces.extend(&layers.tops()[1..]);
            }
            faces.sort_unstable_by(f64::total_cmp);
            faces.dedup();
            faces
        });
        let [nx, ny, nz] = [0, 1, 2].map(|axis| faces[axis].len() - 1);
        let of_background = |k: usize| match model.background {
            _ if nodes.is_some() => 0.0,
            Background::Layers(ref layers) => {
                1.0 / layers.velocities()[layers.layer_at(faces[2][k])]
            }
            Background::Gradient { velocity, gradient: 0.0 } => 1.0 / velocity,
            Background::Gradient { .. } => 0.0,
        };
        let mut constants: Vec<f64> =
            (0..nz).flat_map(|k| std::iter::repeat_n(of_background(k), nx * ny)).collect();
        for part in blocks {
            let [is, js, ks] = Axis::ALL.map(|axis| -> Vec<_> {
                faces[axis as usize].iter().map(|&face| part.grid.index_along(axis, face)).collect()
            });
            for (block, constant) in constants.iter_mut().enumerate() {
                if let (Some(i), Some(j), Some(k)) =
                    (is[block % nx], js[block / nx % ny], ks[block / (nx * ny)])
                {
                    *constant += part.slowness[part.grid.cell([i, j, k])];
                }
            }
        }
        let gradient = match model.background {
            Background::Gradient { velocity, gradient } if gradient != 0.0 && nodes.is_none() => {
                Some((velocity, gradient))
            }
            _ => None,
        };
        let surface = model.surface.clone();
        let nodes = nodes.as_mut().map(|nodes| Trilinear::new(nodes, &faces));
        let is_smooth = nodes.is_some() && blocks.is_empty();
        Self { faces, strides: [1, nx, nx * ny], constants, gradient, nodes, is_smooth, surface }
    }

    /// The site of a point anywhere.
    pub(super) fn locate(&self, at: Point) -> Site {
        let block = [0, 1, 2].map(|i| self.faces[i][1..].partition_point(|&face| face <= at[i]));
        self.site(at, block)
    }

    /// The site of a point in or near `block`.
    #[inline(always)]
    pub(super) fn site(&self, at: Point, near: [usize; 3]) -> Site {
        let block = self.block(at, near);
        let mut site = Site { at, block, cover: f64::INFINITY, speed: 0.0, lean: [0.0; 2] };
        let (mut depth, mut slopes) = (at[2], [0.0; 2]);
        if let Some(surface) = &self.surface {
            let ground;
            (ground, slopes) = surface.plane_at(at[0], at[1]);
            site.cover = at[2] - ground;
            depth = site.cover.max(0.0);
        }
        if let Some((velocity, rise)) = self.gradient {
            // Where a gradient runs out of velocity, the medium is as good as a wall.
            site.speed =
                (velocity + rise * depth).max(1e-6 * velocity.abs()).max(f64::MIN_POSITIVE);
            site.lean = [-rise * slopes[0], -rise * slopes[1]];
        }
        site
    }

    /// Like [`Medium::site`], but a point in the air is lowered to the ground.
    #[inline(always)]
    pub(super) fn buried(&self, at: Point, block: [usize; 3]) -> Site {
        let site = self.site(at, block);
        match &self.surface {
            Some(surface) if site.cover < 0.0 => {
                self.site([at[0], at[1], surface.depth_at(at[0], at[1])], site.block)
            }
            _ => site,
        }
    }

    /// The face of a site's block on one side, and the rise of slowness through it.
    #[inline(always)]
    pub(super) fn wall(&self, site: &Site, axis: usize, above: bool) -> (f64, f64) {
        let face = self.faces[axis][site.block[axis] + usize::from(above)];
        let (here, stride) = (self.number(site.block), self.strides[axis]);
        if face.is_infinite() {
            return (face, 0.0);
        }
        (
            face,
            self.constants[if above { here + stride } else { here - stride }]
                - self.constants[here],
        )
    }

    #[inline(always)]
    pub(super) fn slowness(&self, site: &Site) -> f64 {
        let smooth = match &self.nodes {
            Some(nodes) => nodes.slowness(site),
            None => self.gradient.map_or(0.0, |_| 1.0 / site.speed),
        };
        self.constants[self.number(site.block)] + smooth
    }

    /// Calls `visit` for each face between two sites, in order.
    #[inline(always)]
    pub(super) fn crossings(&self, a: &Site, b: &Site, mut visit: impl FnMut(Crossing)) {
        let (mut block, mut here, goal) = (a.block, self.number(a.block), self.number(b.block));
        if here == goal {
            return;
        }
        let next = |axis: usize, index: usize| exit(&self.faces, a, b, axis, index);
        let mut ahead = [next(0, block[0]), next(1, block[1]), next(2, block[2])];
        while here != goal {
            let sideways = usize::from(ahead[1].0 < ahead[0].0);
            let axis = if ahead[2].0 < ahead[sideways].0 { 2 } else { sideways };
            let (before, (fraction, face)) = (self.constants[here], ahead[axis]);
            let step = if b.block[axis] > block[axis] { 1 } else { -1 };
            block[axis] = block[axis].wrapping_add_signed(step);
            here = here.wrapping_add_signed(step * self.strides[axis] as isize);
            ahead[axis] = next(axis, block[axis]);
            visit(Crossing { axis, face, fraction, jump: self.constants[here] - before });
        }
    }

    /// The mean slowness from `a` straight to `b`. The ground counts as a plane between them.
    #[inline(always)]
    pub(super) fn mean_slowness(&self, a: &Site, b: &Site) -> f64 {
        let mut mean = self.constants[self.number(a.block)] + self.smooth_mean(a, b);
        self.crossings(a, b, |crossing| mean += crossing.jump * (1.0 - crossing.fraction));
        mean
    }

    #[inline(always)]
    pub(super) fn time(&self, a: &Site, b: &Site) -> f64 {
        distance(a.at, b.at) * self.mean_slowness(a, b).abs()
    }

    #[inline(always)]
    pub(super) fn segment(&self, a: &Site, b: &Site) -> Segment {
        let length = distance(a.at, b.at) + 1e-100;
        let over_length = 1.0 / length;
        let direction: Point = std::array::from_fn(|i| (b.at[i] - a.at[i]) * over_length);
        let smooth = self.of_gradient(a, b);
        let mut mean = self.constants[self.number(a.block)] + smooth;
        let (mut by_start, mut by_end) = ([0.0; 3], [0.0; 3]);
        if let Some((_, rise)) = self.gradient {
            // The derivatives of the mean of 1/v by v at each end, to first order in their difference.
            let skew = (b.speed - a.speed) * smooth / 3.0;
            let pull = -0.5 * length * smooth * smooth;
            let (start, end) = (pull * (1.0 + skew), pull * (1.0 - skew));
            by_start = [start * a.lean[0], start * a.lean[1], start * rise];
            by_end = [end * b.lean[0], end * b.lean[1], end * rise];
        }
        let mut hessian = [0.0; 6];
        if let Some(nodes) = &self.nodes {
            let of_nodes = nodes.mean(&self.faces, [a, b], direction, length);
            mean += of_nodes.slowness;
            by_start = of_nodes.by_start.map(|slope| length * slope);
            by_end = of_nodes.by_end.map(|slope| length * slope);
            let scale = length * length / of_nodes.slowness;
            hessian = of_nodes.hessian.map(|entry| (scale * entry) as f32);
        }
        if !self.is_smooth {
            self.crossings(a, b, |Crossing { axis, fraction, jump, .. }| {
                mean += jump * (1.0 - fraction);
                let pull = jump / direction[axis].abs().max(GRAZING).copysign(direction[axis]);
                by_start[axis] += pull * (1.0 - fraction);
                by_end[axis] += pull * fraction;
            });
        }
        for axis in 0..3 {
            by_start[axis] -= mean * direction[axis];
            by_end[axis] += mean * direction[axis];
        }
        Segment {
            time: length * mean.abs(),
            length,
            tension: mean.abs() * over_length,
            direction,
            by_start,
            by_end,
            hessian,
        }
    }

    /// The mean of the blocks' constants over a box, which lies in or near the block `near`.
    pub(super) fn mean_in_box(&self, low: Point, high: Point, near: [usize; 3]) -> f64 {
        let (first, last) = (self.block(low, near), self.block(high, near));
        let fraction = |axis: usize, index: usize| {
            let faces = &self.faces[axis][index..];
            let overlap = faces[1].min(high[axis]) - faces[0].max(low[axis]);
            if first[axis] == last[axis] { 1.0 } else { overlap / (high[axis] - low[axis]) }
        };
        let mut mean = 0.0;
        for k in first[2]..last[2] + 1 {
            for j in first[1]..last[1] + 1 {
                let area = fraction(2, k) * fraction(1, j);
                for i in first[0]..last[0] + 1 {
                    mean += area * fraction(0, i) * self.constants[self.number([i, j, k])];
                }
            }
        }
        mean
    }

    #[inline(always)]
    fn block(&self, at: Point, mut near: [usize; 3]) -> [usize; 3] {
        for ((index, faces), x) in near.iter_mut().zip(&self.faces).zip(at) {
            while x < faces[*index] {
                *index -= 1;
            }
            while x >= faces[*index + 1] {
                *index += 1;
            }
        }
        near
    }

    #[inline(always)]
    fn number(&self, [i, j, k]: [usize; 3]) -> usize {
        i + j * self.strides[1] + k * self.strides[2]
    }

    /// The mean of the smooth part from `a` straight to `b`.
    #[inline(always)]
    fn smooth_mean(&self, a: &Site, b: &Site) -> f64 {
        match &self.nodes {
            Some(nodes) => nodes.mean_slowness(&self.faces, a, b),
            None => self.of_gradient(a, b),
        }
    }

    /// The smooth part in a box around a site. Nodes may change quickly with depth, so theirs is
    /// the mean from its top to its bottom.
    pub(super) fn smooth_in_box(&self, site: &Site, depths: [f64; 2]) -> f64 {
        let Some(nodes) = &self.nodes else { return self.of_gradient(site, site) };
        let [top, bottom] = depths.map(|z| self.site([site.at[0], site.at[1], z], site.block));
        nodes.mean_slowness(&self.faces, &top, &bottom)
    }

    /// The mean of `1/v` over a linear `v`: `atanh(u) / (u v̄)`, with `u = (v_b - v_a) / (2 v̄)`.
    #[inline(always)]
    fn of_gradient(&self, a: &Site, b: &Site) -> f64 {
        if self.gradient.is_none() {
            return 0.0;
        }
        let over_sum = 1.0 / (a.speed + b.speed);
        let u = (b.speed - a.speed) * over_sum;
        let u2 = u * u;
        let series = 1.0 + u2 * (1.0 / 3.0 + u2 * (1.0 / 5.0 + u2 * (1.0 / 7.0)));
        2.0 * over_sum * if u2 < 0.05 { series } else { u.atanh() / u }
    }
}
