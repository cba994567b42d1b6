//! The smooth part of a medium: slowness whose logarithm is trilinear in each block.

use model::{NodeField, Point, between};

use super::site::{self, Faces, Site};

/// The two points of Gauss and Legendre on `[0, 1]`. Their error moves a ray only to second order.
const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
/// The least sines at which a segment counts as meeting a plane that holds it back, and one that
/// draws it on. The second derivative grows as one over the sine, but holds for ever smaller steps.
const GRAZING: [f64; 2] = [2e-3, 0.1];

/// `ln s` at the corners of a medium's blocks. A trilinear function stays one in any part of its
/// element, so other faces may lie between the nodes.
pub(super) struct Trilinear {
    logs: Vec<f64>,
    strides: [usize; 3],
    /// For each block along each axis, where it starts and one over its width; 0 if it has no end.
    spans: [Vec<(f64, f64)>; 3],
}

/// The mean slowness along a segment, and its derivatives.
#[derive(Default)]
pub(super) struct Mean {
    pub(super) slowness: f64,
    pub(super) by_start: Point,
    pub(super) by_end: Point,
    /// The mean of `∇∇s`: xx, yy, zz, xy, xz, yz.
    pub(super) hessian: [f64; 6],
}

/// `ln s` in one block: the coefficients of 1, x, y, xy, z, xz, yz and xyz, counted from `origin`.
struct Polynomial {
    origin: Point,
    terms: [f64; 8],
}

impl Trilinear {
    /// `field` between `faces`, which include its nodes and run from -∞ to +∞.
    pub(super) fn new(field: &mut NodeField, faces: &[Vec<f64>; 3]) -> Self {
        let [xs, ys, zs] = faces;
        let mut logs = Vec::with_capacity(xs.len() * ys.len() * zs.len());
        for (&z, &y) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
            let finite = |x: f64| [x, y, z].map(|x| x.clamp(f64::MIN, f64::MAX));
            logs.extend(xs.iter().map(|&x| field.slowness_at(finite(x)).ln()));
        }
        let span = |pair: &[f64]| match pair[1] - pair[0] {
            width if width.is_normal() => (pair[0], 1.0 / width),
            _ => (0.0, 0.0),
        };
        let spans = faces.each_ref().map(|faces| faces.windows(2).map(span).collect());
        Self { logs, strides: [1, xs.len(), xs.len() * ys.len()], spans }
    }

    pub(super) fn slowness(&self, site: &Site) -> f64 {
        self.polynomial(site.block).at(site.at).0.exp()
    }

    /// The length from `a` to `b`, in blocks of the size that they have at both ends.
    pub(super) fn blocks_between(&self, a: &Site, b: &Site) -> f64 {
        let rate = |i: usize| self.spans[i][a.block[i]].1.midpoint(self.spans[i][b.block[i]].1);
        (0..3).map(|i| ((b.at[i] - a.at[i]) * rate(i)).powi(2)).sum::<f64>().sqrt()
    }

    /// The mean slowness from `a` straight to `b`.
    #[inline(never)]
    pub(super) fn mean_slowness(&self, faces: &Faces, a: &Site, b: &Site) -> f64 {
        let mut mean = 0.0;
        self.pieces(faces, a, b, |log, [from, to], _| {
            for point in GAUSS {
                let at = between(a.at, b.at, from + point * (to - from));
                mean += 0.5 * (to - from) * log.at(at).0.exp();
            }
        });
        mean
    }

    /// The mean slowness and its derivatives, for a segment of this direction and length.
    #[inline(never)]
    pub(super) fn mean(
        &self,
        faces: &Faces,
        [a, b]: [&Site; 2],
        direction: Point,
        length: f64,
    ) -> Mean {
        let mut mean = Mean::default();
        let mut slope_before = None;
        self.pieces(faces, a, b, |log, [from, to], exit| {
            let mut slowness = 0.0;
            for point in GAUSS {
                let fraction = from + point * (to - from);
                let (value, g, twist) = log.at(between(a.at, b.at, fraction));
                slowness = value.exp();
                let part = 0.5 * (to - from) * slowness;
                mean.slowness += part;
                // ∇s = s ∇l and ∇∇s = s (∇l ∇lᵀ + ∇∇l), for l = ln s.
                for (i, [j, k]) in [[0, 1], [0, 2], [1, 2]].into_iter().enumerate() {
                    mean.by_start[i] += part * (1.0 - fraction) * g[i];
                    mean.by_end[i] += part * fraction * g[i];
                    mean.hessian[i] += part * g[i] * g[i];
                    mean.hessian[3 + i] += part * (g[j] * g[k] + twist[i]);
                }
            }
            // Along an axis, all of ∇∇l lies in the planes, where the slope jumps.
            let slope = |axis: usize, fraction| log.at(between(a.at, b.at, fraction)).1[axis];
            if let Some((axis, before)) = slope_before {
                let jump: f64 = (slope(axis, from) - before) * direction[axis].signum();
                let sine = direction[axis].abs().max(GRAZING[usize::from(jump < 0.0)]);
                mean.hessian[axis] += slowness * jump / (sine * length);
            }
            slope_before = exit.map(|axis| (axis, slope(axis, to)));
        });
        mean
    }

    /// Calls `visit` for each block on the way, with the fractions of the way between which the
    /// segment is in it, and the axis along which it leaves.
    #[inline(always)]
    fn pieces(
        &self,
        faces: &Faces,
        a: &Site,
        b: &Site,
        mut visit: impl FnMut(&Polynomial, [f64; 2], Option<usize>),
    ) {
        let (mut block, mut done) = (a.block, 0.0);
        let exit = |axis: usize, index: usize| site::exit(faces, a, b, axis, index).0;
        let mut ahead = [exit(0, block[0]), exit(1, block[1]), exit(2, block[2])];
        loop {
            let sideways = usize::from(ahead[1] < ahead[0]);
            let axis = if ahead[2] < ahead[sideways] { 2 } else { sideways };
            let leaves = (ahead[axis] <= 1.0).then_some(axis);
            let to = if leaves.is_some() { ahead[axis] } else { 1.0 };
            visit(&self.polynomial(block), [done, to], leaves);
            if leaves.is_none() {
                return;
            }
            block[axis] =
                if b.block[axis] > block[axis] { block[axis] + 1 } else { block[axis] - 1 };
            (ahead[axis], done) = (exit(axis, block[axis]), to);
        }
    }

    #[inline(always)]
    fn polynomial(&self, [i, j, k]: [usize; 3]) -> Polynomial {
        let [_, sy, sz] = self.strides;
        let logs = &self.logs[i + j * sy + k * sz..];
        let [(x, per_x), (y, per_y), (z, per_z)] =
            [self.spans[0][i], self.spans[1][j], self.spans[2][k]];
        let [a, b, c, d] = bilinear([logs[0], logs[1], logs[sy], logs[sy + 1]], per_x, per_y);
        let [e, f, g, h] =
            bilinear([logs[sz], logs[sz + 1], logs[sz + sy], logs[sz + sy + 1]], per_x, per_y);
        let terms =
            [a, b, c, d, (e - a) * per_z, (f - b) * per_z, (g - c) * per_z, (h - d) * per_z];
        Polynomial { origin: [x, y, z], terms }
    }
}

/// The coefficients of 1, x, y and xy in a rectangle with these corners.
#[inline(always)]
fn bilinear([a, b, c, d]: [f64; 4], per_x: f64, per_y: f64) -> [f64; 4] {
    [a, (b - a) * per_x, (c - a) * per_y, ((d - c) - (b - a)) * per_x * per_y]
}

impl Polynomial {
    /// Its value, its gradient, and its derivatives by xy, xz and yz.
    #[inline(always)]
    fn at(&self, point: Point) -> (f64, Point, Point) {
        let (x, y, z) =
            (point[0] - self.origin[0], point[1] - self.origin[1], point[2] - self.origin[2]);
        let [c, cx, cy, cxy, cz, cxz, cyz, cxyz] = self.terms;
        let (xy, xz, yz) = (cxy + z * cxyz, cxz + y * cxyz, cyz + x * cxyz);
        let (by_x, by_y) = (cx + z * cxz + y * xy, cy + z * cyz);
        let value = c + z * cz + y * by_y + x * by_x;
        (value, [by_x, by_y + x * xy, cz + y * cyz + x * xz], [xy, xz, yz])
    }
}
