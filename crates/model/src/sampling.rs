//! The slowness of a velocity model at a point, in a cell and along a path.

use crate::{Axis, Background, Basis, Grid, Layers, NodeField, Perturbation, Point, VelocityModel};
use crate::{between, distance, offset};

impl VelocityModel {
    /// The nodes that stand in for the background, if there are any, and the blocks that add to either.
    pub fn parts(&self) -> (Option<NodeField<'_>>, &[Perturbation]) {
        self.split(&self.perturbations)
    }

    #[inline]
    fn split<'a>(
        &'a self,
        stack: &'a [Perturbation],
    ) -> (Option<NodeField<'a>>, &'a [Perturbation]) {
        match stack.iter().rposition(|part| part.grid.basis() == Basis::Nodes) {
            Some(top) => {
                let nodes = NodeField::of_stack(self, &stack[..=top], &stack[top].grid);
                (Some(nodes), &stack[top + 1..])
            }
            None => (None, stack),
        }
    }

    /// The slowness at a point.
    pub fn slowness_at(&self, point: Point) -> f64 {
        self.slowness_with(&self.perturbations, point)
    }

    /// The slowness at a point, with only the perturbations in `stack`.
    pub(crate) fn slowness_with(&self, stack: &[Perturbation], point: Point) -> f64 {
        let (nodes, blocks) = self.split(stack);
        let base = match nodes {
            Some(mut nodes) => nodes.slowness_at(nodes.grid().turned_to_grid(point)),
            None => self.background_slowness(point, point),
        };
        base + added_at(blocks, point)
    }

    /// The slowness that stands for a cell: that at its node, the mean over the layers that a block
    /// holds, or else that at its centre. A grid without a z axis takes its values at `level`.
    pub fn cell_slowness(&self, grid: &Grid, cell: usize, level: f64) -> f64 {
        let [mut low, mut high] = match grid.basis() {
            Basis::Blocks => grid.corners(cell),
            Basis::Nodes => [grid.centre(cell); 2],
        };
        if !grid.has(Axis::Z) {
            (low[2], high[2]) = (level, level);
        }
        let centre = between(low, high, 0.5);
        match (&self.background, self.parts()) {
            (Background::Layers(layers), (None, blocks)) => {
                layers.mean_slowness(low[2], high[2]) + added_at(blocks, centre)
            }
            _ => self.slowness_at(centre),
        }
    }

    /// The integral of slowness along a polyline.
    pub fn time_along(&self, path: &[Point]) -> f64 {
        let (mut nodes, blocks) = self.parts();
        self.sum_along(path, blocks, |a, b| nodes.as_mut().map(|nodes| nodes.segment_time(a, b)))
    }

    /// [`time_along`](Self::time_along) for many paths, with the nodes evaluated once.
    pub fn timer(&self) -> impl Fn(&[Point]) -> f64 + Send + Sync {
        let (nodes, blocks) = self.parts();
        let table = nodes.map(|nodes| nodes.table());
        move |path| {
            self.sum_along(path, blocks, |a, b| table.as_ref().map(|all| all.segment_time(a, b)))
        }
    }

    /// `of_nodes` times a segment, if nodes stand in for the background.
    fn sum_along(
        &self,
        path: &[Point],
        blocks: &[Perturbation],
        mut of_nodes: impl FnMut(Point, Point) -> Option<f64>,
    ) -> f64 {
        let segment_time = |ends: &[Point]| {
            let (a, b) = (ends[0], ends[1]);
            let mut time =
                of_nodes(a, b).unwrap_or_else(|| distance(a, b) * self.background_slowness(a, b));
            for Perturbation { grid, slowness } in blocks {
                grid.walk(a, b, |cell, length| time += length * slowness[cell]);
            }
            time
        };
        path.windows(2).map(segment_time).sum()
    }

    /// The integral of slowness from `a` straight to `b`.
    pub fn segment_time(&self, a: Point, b: Point) -> f64 {
        self.time_along(&[a, b])
    }

    /// A model without perturbations whose [`turning_depth`](Self::turning_depth) foretells that of
    /// this one's rays between ends in a box. Nodes become thin layers of their mean velocity.
    pub fn mean_profile(&self, [low, mut high]: [Point; 2]) -> Self {
        let floor = self.parts().0.and_then(|nodes| nodes.grid().nodes(Axis::Z).last());
        let layers = floor.and_then(|floor| {
            high[2] = floor.min(high[2] + 0.5 * offset(low, high)).max(high[2]);
            self.mean_layers(low, high)
        });
        let background = layers.map_or_else(|| self.background.clone(), Background::Layers);
        Self { background, surface: self.surface.clone(), perturbations: Vec::new() }
    }

    fn mean_layers(&self, low: Point, high: Point) -> Option<Layers> {
        const LAYERS: u32 = 64;
        const COLUMNS: u32 = 32;
        // Both the gradient and the need for detail fall with depth.
        let depth = |n: f64| low[2] + (high[2] - low[2]) * (n / f64::from(LAYERS)).powi(2);
        let velocity = |layer: u32| {
            let log = |column: u32| {
                // A Fibonacci lattice.
                let [u, v] =
                    [1, 13].map(|k| (f64::from(k * column % COLUMNS) + 0.5) / f64::from(COLUMNS));
                let (x, y) = (between(low, high, u)[0], between(low, high, v)[1]);
                self.slowness_at([x, y, depth(f64::from(layer) + 0.5)]).ln()
            };
            // Rounding must not make a head wave in what is level.
            f64::from((-(0..COLUMNS).map(log).sum::<f64>() / f64::from(COLUMNS)).exp() as f32)
        };
        let tops = (0..LAYERS).map(|layer| depth(layer.into())).collect();
        Layers::new(tops, (0..LAYERS).map(velocity).collect()).ok()
    }

    /// The greatest depth of the first arrival between two points in the background alone.
    /// Sloping ground counts as level at the lower end.
    pub fn turning_depth(&self, a: Point, b: Point) -> f64 {
        let deeper_end = a[2].max(b[2]);
        match self.background {
            Background::Layers(ref layers) => {
                let mut path = Vec::new();
                layers.path(a, b, layers.first_arrival(a, b).0, &mut path);
                path.iter().map(|vertex| vertex[2]).fold(deeper_end, f64::max)
            }
            Background::Gradient { velocity, gradient } if gradient > 0.0 => {
                // The ray is an arc whose centre lies at the level where the velocity would be 0.
                let [za, zb] = [a, b].map(|end| velocity / gradient + self.cover(end));
                let reach = offset(a, b);
                let centre = (reach * reach + zb * zb - za * za) / (2.0 * reach);
                let turns = 0.0 < centre && centre < reach;
                deeper_end + if turns { centre.hypot(za) - za.max(zb) } else { 0.0 }
            }
            Background::Gradient { .. } => deeper_end,
        }
    }

    /// The mean slowness of the background from `a` straight to `b`.
    fn background_slowness(&self, a: Point, b: Point) -> f64 {
        match self.background {
            Background::Layers(ref layers) => layers.mean_slowness(a[2], b[2]),
            Background::Gradient { velocity, gradient: 0.0 } => 1.0 / velocity,
            Background::Gradient { velocity, gradient } => {
                let at = |point| velocity + gradient * self.cover(point);
                // The velocity is linear from one crease of the ground to the next.
                let (mut mean, mut done, mut last) = (0.0, 0.0, at(a));
                if let Some(surface) = &self.surface {
                    surface.creases(a, b, |fraction| {
                        let next = at(between(a, b, fraction));
                        mean += (fraction - done) * mean_reciprocal(last, next);
                        (done, last) = (fraction, next);
                    });
                }
                mean + (1.0 - done) * mean_reciprocal(last, at(b))
            }
        }
    }

    /// The depth from which a gradient counts.
    fn cover(&self, point: Point) -> f64 {
        self.surface.as_ref().map_or(point[2], |surface| surface.cover(point).max(0.0))
    }
}

/// The slowness that blocks add at a point.
fn added_at(blocks: &[Perturbation], point: Point) -> f64 {
    let mut added = 0.0;
    for Perturbation { grid, slowness } in blocks {
        grid.weights_at(grid.turned_to_grid(point), |cell, weight| {
            added += weight * slowness[cell]
        });
    }
    added
}

/// The mean of `1/v` where `v` runs linearly from `a` to `b`: `ln(b/a) / (b - a)`.
fn mean_reciprocal(a: f64, b: f64) -> f64 {
    let rise = (b - a) / a;
    if rise == 0.0 { 1.0 / a } else { rise.ln_1p() / (rise * a) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Surface;

    #[test]
    fn a_gradient_is_integrated_exactly_under_a_hill() {
        let hill = Surface::new(vec![0.0, 1.0, 2.0], vec![0.0], vec![0.0, -1.0, 0.0]).unwrap();
        let mut model = VelocityModel::from(Background::Gradient { velocity: 1.0, gradient: 1.0 });
        model.surface = Some(hill);
        assert!((model.segment_time([0.0; 3], [2.0, 0.0, 0.0]) - 2.0 * 2.0_f64.ln()).abs() < 1e-14);
    }

    #[test]
    fn a_diving_ray_turns_at_the_foot_of_its_arc() {
        let model = VelocityModel::from(Background::Gradient { velocity: 4.0, gradient: 0.1 });
        assert!((model.turning_depth([0.0; 3], [60.0, 0.0, 0.0]) - 10.0).abs() < 1e-12);
        assert_eq!(model.turning_depth([0.0; 3], [1.0, 0.0, 9.0]), 9.0);
    }
}
