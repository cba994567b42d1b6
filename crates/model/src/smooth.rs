//! Slowness whose logarithm is trilinear between nodes: `ln s(x) = Σ w_j(x) ln s_j`.

use crate::trilinear::{Element, Piece, pieces, weights};
use crate::{Grid, Perturbation, Point, VelocityModel};

/// Three Gauss points integrate `exp` to 1e-7 while its argument changes by no more than this.
const MAX_CHANGE: f64 = 0.75;
/// Enough for a contrast of 10²⁰ between two nodes.
const MAX_PARTS: u32 = 64;

/// A velocity model, taken at the nodes of a grid and interpolated between them.
///
/// It evaluates only the nodes that it meets and remembers the last eight, so it is cheap to make
/// for one ray.
pub struct NodeField<'a> {
    model: &'a VelocityModel,
    grid: &'a Grid,
    /// The perturbations that are evaluated at each node, and those after them, which are on `grid`.
    beneath: &'a [Perturbation],
    on_grid: &'a [Perturbation],
    /// Nodes with their `ln s`, by the parity of their indices: no two of an element collide.
    recent: [(usize, f64); 8],
}

impl<'a> NodeField<'a> {
    /// `model` at the nodes of `grid`, which must have nodes.
    pub fn new(model: &'a VelocityModel, grid: &'a Grid) -> Self {
        Self::of_stack(model, &model.perturbations, grid)
    }

    /// `model` with only the perturbations in `stack`, at the nodes of `grid`.
    pub(crate) fn of_stack(
        model: &'a VelocityModel,
        stack: &'a [Perturbation],
        grid: &'a Grid,
    ) -> Self {
        let differs = |part: &Perturbation| !std::ptr::eq(&part.grid, grid) && part.grid != *grid;
        let (beneath, on_grid) =
            stack.split_at(stack.iter().rposition(differs).map_or(0, |i| i + 1));
        Self { model, grid, beneath, on_grid, recent: [(usize::MAX, 0.0); 8] }
    }

    /// The nodes.
    pub fn grid(&self) -> &'a Grid {
        self.grid
    }

    /// The slowness of the node with these indices.
    #[inline]
    pub fn node_slowness(&self, indices: [usize; 3]) -> f64 {
        let (node, at) = (self.grid.cell(indices), self.grid.node_at(indices));
        let beneath = self.model.slowness_with(self.beneath, at);
        self.on_grid.iter().fold(beneath, |sum, part| sum + part.slowness[node])
    }

    /// The slowness at a point.
    pub fn slowness_at(&mut self, point: Point) -> f64 {
        let element = Element::around(self.grid, point);
        let corners = element.corners().into_iter().zip(weights(element.local(point)));
        let mut log = 0.0;
        for (corner, weight) in corners.filter(|&(_, weight)| weight != 0.0) {
            if weight == 1.0 {
                return self.node_slowness(corner);
            }
            log += weight * self.log(corner);
        }
        log.exp()
    }

    /// The integral of slowness from `a` straight to `b`.
    pub fn segment_time(&mut self, a: Point, b: Point) -> f64 {
        segment_time(self.grid, [a, b], |corner| self.log(corner))
    }

    /// All nodes, evaluated once for many rays.
    pub fn table(&self) -> NodeTable {
        let of_node = |node: usize| {
            let log = self.node_slowness(self.grid.indices(node)).ln();
            [log, (-log).exp()]
        };
        NodeTable { grid: self.grid.clone(), nodes: (0..self.grid.cells()).map(of_node).collect() }
    }

    #[inline]
    fn log(&mut self, [i, j, k]: [usize; 3]) -> f64 {
        let (node, slot) = (self.grid.cell([i, j, k]), i % 2 + 2 * (j % 2) + 4 * (k % 2));
        if self.recent[slot].0 != node {
            self.recent[slot] = (node, self.node_slowness([i, j, k]).ln());
        }
        self.recent[slot].1
    }
}

/// A [`NodeField`] with `ln s` and `1 / s` at every node.
pub struct NodeTable {
    grid: Grid,
    nodes: Vec<[f64; 2]>,
}

impl NodeTable {
    /// The integral of slowness from `a` straight to `b`.
    pub fn segment_time(&self, a: Point, b: Point) -> f64 {
        segment_time(&self.grid, [a, b], |corner| self.nodes[self.grid.cell(corner)][0])
    }

    /// Calls `visit(node, part)` with the parts of that time's derivative by the slowness of each
    /// node, `∫ s w_j dl / s_j`. A node has one part for each of its elements on the way.
    #[inline]
    pub fn sensitivities(&self, a: Point, b: Point, mut visit: impl FnMut(usize, f64)) {
        pieces(&self.grid, a, b, |piece| {
            let nodes = piece.element.corners().map(|corner| self.grid.cell(corner));
            let (logs, mut sums) = (nodes.map(|node| self.nodes[node][0]), [0.0; 8]);
            piece.integrate(parts(piece, &logs), |weights, dl| {
                let time = dl * dot(weights, &logs).exp();
                sums = std::array::from_fn(|corner| sums[corner] + time * weights[corner]);
            });
            for (node, sum) in nodes.into_iter().zip(sums).filter(|entry| entry.1 != 0.0) {
                visit(node, sum * self.nodes[node][1]);
            }
        });
    }
}

/// `log` gives `ln s` at the node with these indices.
#[inline]
fn segment_time(grid: &Grid, [a, b]: [Point; 2], mut log: impl FnMut([usize; 3]) -> f64) -> f64 {
    let mut time = 0.0;
    pieces(grid, a, b, |piece| {
        let logs = piece.element.corners().map(&mut log);
        piece.integrate(parts(piece, &logs), |weights, dl| time += dl * dot(weights, &logs).exp());
    });
    time
}

/// The number of parts in each of which `ln s` changes little.
#[inline]
fn parts(piece: &Piece, logs: &[f64; 8]) -> u32 {
    let [least, most] = logs.iter().fold([logs[0]; 2], |[a, b], &log| [a.min(log), b.max(log)]);
    let span: f64 = (0..3).map(|i| (piece.ends[1][i] - piece.ends[0][i]).abs()).sum();
    (((most - least) * span / MAX_CHANGE) as u32).min(MAX_PARTS - 1) + 1
}

#[inline]
fn dot(weights: [f64; 8], logs: &[f64; 8]) -> f64 {
    weights.iter().zip(logs).map(|(weight, log)| weight * log).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Background, Basis, between, distance};

    fn grid() -> Grid {
        Grid::of_nodes([vec![0.0, 1.0, 3.0, 4.0], vec![-1.0, 0.5, 2.0], vec![0.0, 0.5, 1.5, 4.0]])
            .unwrap()
    }

    fn model(grid: Grid, slowness: impl Fn(Point) -> f64) -> VelocityModel {
        let values: Vec<f64> = (0..grid.cells()).map(|node| slowness(grid.centre(node))).collect();
        VelocityModel::of_nodes(grid, &values, None).unwrap()
    }

    /// Neighbours differ by up to 13 times.
    fn rough([x, y, z]: Point) -> f64 {
        (1.3 * (7.0 * x + 11.0 * y + 5.0 * z).sin()).exp()
    }

    #[test]
    fn an_exponential_is_held_exactly_and_is_level_outside() {
        let exact = |[x, y, z]: Point| (0.1 * x - 0.2 * y - 0.7 * z).exp();
        let model = model(grid(), exact);
        let (a, b) = ([0.2, 1.9, 0.1], [3.7, -0.8, 3.9]);
        assert!((model.slowness_at(a) / exact(a) - 1.0).abs() < 1e-14);
        assert!((model.slowness_at([9.0, 0.0, -5.0]) / exact([4.0, 0.0, 0.0]) - 1.0).abs() < 1e-14);
        let time = distance(a, b) * (exact(b) - exact(a)) / (exact(b) / exact(a)).ln();
        assert!((model.segment_time(a, b) / time - 1.0).abs() < 1e-7);
    }

    #[test]
    fn the_time_in_a_rough_model_is_that_of_a_fine_sum() {
        let model = model(grid(), rough);
        for (a, b) in [
            ([-1.0, -2.0, -1.0], [5.0, 3.0, 4.5]),
            ([3.0, 0.5, 4.0], [0.0, -1.0, 0.0]),
            ([1.0, 2.0, 0.5], [1.0, -1.0, 0.5]),
        ] {
            let at = |n: u32| model.slowness_at(between(a, b, (f64::from(n) + 0.5) / 2e4));
            let sum = (0..20_000).map(at).sum::<f64>() * distance(a, b) / 2e4;
            assert!((model.segment_time(a, b) / sum - 1.0).abs() < 1e-5);
            assert_eq!(model.timer()(&[a, b]), model.segment_time(a, b));
        }
    }

    #[test]
    fn weights_sum_to_one_and_reproduce_the_point() {
        let (grid, point) = (grid(), [2.5, 0.5, 0.7]);
        let mut sums = [0.0; 4];
        grid.weights_at(point, |node, weight| {
            let [x, y, z] = grid.centre(node);
            sums = [0, 1, 2, 3].map(|i| sums[i] + weight * [x, y, z, 1.0][i]);
        });
        assert!(sums.iter().zip([2.5, 0.5, 0.7, 1.0]).all(|(a, b)| (a - b).abs() < 1e-15));
        let mut length = 0.0;
        grid.weights_along([-1.0; 3], point, |_, part| length += part);
        assert!((length - distance([-1.0; 3], point)).abs() < 1e-14);
    }

    #[test]
    fn nodes_resample_what_is_beneath_and_blocks_add_on_top() {
        let mut stack = VelocityModel::from(Background::Gradient { velocity: 2.0, gradient: 0.5 });
        let section = Grid::of_nodes([vec![0.0, 4.0], vec![], vec![0.0, 4.0]]).unwrap();
        for (grid, added) in [(section, 0.0), (grid(), 0.01), (grid(), 0.02)] {
            stack.perturbations.push(Perturbation { slowness: vec![added; grid.cells()], grid });
        }
        let expected = |[_, _, z]: Point| 0.5 * 0.5_f64.powf(z / 4.0) + 0.03;
        let flat = model(grid(), expected);
        assert!(
            (stack.cell_slowness(&grid(), 17, 0.0) - expected(grid().centre(17))).abs() < 1e-15
        );
        let (a, b) = ([0.3, 0.0, 0.2], [3.3, 0.0, 4.2]);
        assert!((stack.segment_time(a, b) - flat.segment_time(a, b)).abs() < 1e-14);

        let block = Grid::new([vec![-9.0, 1.8], vec![], vec![-9.0, 9.0]]).unwrap();
        assert_eq!(block.basis(), Basis::Blocks);
        stack.perturbations.push(Perturbation { grid: block, slowness: vec![0.1] });
        assert!((stack.segment_time(a, b) - flat.segment_time(a, b) - 0.25).abs() < 1e-14);
        assert!((stack.slowness_at(a) - flat.slowness_at(a) - 0.1).abs() < 1e-15);
    }

    #[test]
    fn a_node_without_a_positive_slowness_is_refused() {
        let mut values = vec![1.0; grid().cells()];
        assert!(VelocityModel::of_nodes(grid(), &values[1..], None).is_err());
        values[5] = 0.0;
        assert!(VelocityModel::of_nodes(grid(), &values, None).is_err());
    }
}
