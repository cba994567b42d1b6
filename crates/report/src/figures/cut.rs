//! Planes through a grid, and the cells that they meet.

use model::{Axis, Grid, Point};

use crate::edges::range;

/// A horizontal or a vertical plane.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Plane {
    /// The plane of a map.
    Level {
        /// Its z.
        depth: f64,
    },
    /// The plane of a section.
    Vertical {
        /// The x and y of its left end.
        from: [f64; 2],
        /// The x and y of its right end.
        to: [f64; 2],
    },
}

/// The cells in a plane: a table whose columns run across the page, and whose rows run along y or z.
pub struct Cut {
    /// The edges of the columns and of the rows, rising.
    pub edges: [Vec<f64>; 2],
    /// The number of a cell is the sum of its column's part and its row's part.
    parts: [Vec<Option<usize>>; 2],
}

impl Plane {
    /// The vertical plane through a point, between two values of x or of y.
    pub(crate) fn along(axis: Axis, through: Point, ends: [f64; 2]) -> Self {
        let [from, to] = ends.map(|end| match axis {
            Axis::X => [end, through[1]],
            _ => [through[0], end],
        });
        Self::Vertical { from, to }
    }

    /// The plane in which a 2-D grid lies.
    pub(crate) fn of_flat(grid: &Grid) -> Option<Self> {
        let along = |axis| Some(Self::along(axis, [0.0; 3], range(grid.edges(axis))));
        match Axis::ALL.map(|axis| grid.has(axis)) {
            [_, _, false] => Some(Self::Level { depth: 0.0 }),
            [_, false, _] => along(Axis::X),
            [false, _, _] => along(Axis::Y),
            _ => None,
        }
    }

    /// Whether it is the plane of a map.
    pub(crate) fn is_level(self) -> bool {
        matches!(self, Self::Level { .. })
    }

    /// The axis that runs across the page. If there is none, distance along the line does.
    pub(crate) fn across(self) -> Option<Axis> {
        match self {
            Self::Level { .. } => Some(Axis::X),
            Self::Vertical { from, to } if from[1] == to[1] && from[0] < to[0] => Some(Axis::X),
            Self::Vertical { from, to } if from[0] == to[0] && from[1] < to[1] => Some(Axis::Y),
            Self::Vertical { .. } => None,
        }
    }

    /// Where a point appears in the plane, and how far it lies from it.
    pub fn project(self, [x, y, z]: Point) -> ([f64; 2], f64) {
        match self {
            Self::Level { depth } => ([x, y], (z - depth).abs()),
            Self::Vertical { from, to } => {
                let length = (to[0] - from[0]).hypot(to[1] - from[1]);
                let [cos, sin] = [0, 1].map(|i| (to[i] - from[i]) / length);
                let [dx, dy] = [x - from[0], y - from[1]];
                let start = self.across().map_or(0.0, |axis| from[axis as usize]);
                ([start + dx * cos + dy * sin, z], (dy * cos - dx * sin).abs())
            }
        }
    }

    /// The point that appears at a place in the plane.
    pub fn point(self, [across, other]: [f64; 2]) -> Point {
        match self {
            Self::Level { depth } => [across, other, depth],
            Self::Vertical { from, to } => {
                let [start, end] = [from, to].map(|[x, y]| [x, y, other]);
                let fraction = (across - self.project(start).0[0]) / model::distance(start, end);
                model::between(start, end, fraction)
            }
        }
    }

    /// The cells of a grid that the plane meets.
    pub fn cut(self, grid: &Grid) -> Cut {
        let [nx, ny, nz] = grid.shape();
        let edges = |axis| grid.edges(axis).to_vec();
        match self {
            Self::Level { depth } => {
                let layer = grid.index_along(Axis::Z, depth);
                let rows = (0..ny).map(|j| Some(grid.cell([0, j, layer?]))).collect();
                Cut {
                    edges: [Axis::X, Axis::Y].map(edges),
                    parts: [(0..nx).map(Some).collect(), rows],
                }
            }
            Self::Vertical { from, to } => {
                let mut fractions = vec![0.0, 1.0];
                for i in 0..2 {
                    let crossings = grid.edges(Axis::ALL[i]).iter();
                    let crossings = crossings.map(|edge| (edge - from[i]) / (to[i] - from[i]));
                    fractions
                        .extend(crossings.filter(|fraction| (1e-9..1.0 - 1e-9).contains(fraction)));
                }
                fractions.sort_by(f64::total_cmp);
                fractions.dedup_by(|a, b| *a - *b < 1e-10);
                let at = |fraction| {
                    model::between([from[0], from[1], 0.0], [to[0], to[1], 0.0], fraction)
                };
                let column = |ends: &[f64]| {
                    let [x, y, _] = at(0.5 * (ends[0] + ends[1]));
                    let (i, j) = (grid.index_along(Axis::X, x)?, grid.index_along(Axis::Y, y)?);
                    Some(grid.cell([i, j, 0]))
                };
                let across =
                    fractions.iter().map(|&fraction| self.project(at(fraction)).0[0]).collect();
                let rows = (0..nz).map(|k| Some(grid.cell([0, 0, k]))).collect();
                Cut {
                    edges: [across, edges(Axis::Z)],
                    parts: [fractions.windows(2).map(column).collect(), rows],
                }
            }
        }
    }
}

impl Cut {
    /// The range across the page, and that of the rows.
    pub(crate) fn ranges(&self) -> [[f64; 2]; 2] {
        self.edges.each_ref().map(|edges| range(edges))
    }

    /// The part in a range across and a range down. A range that holds no cell is passed over.
    pub fn within(mut self, ranges: [Option<[f64; 2]>; 2]) -> Self {
        for ((edges, parts), range) in self.edges.iter_mut().zip(&mut self.parts).zip(ranges) {
            let Some([low, high]) = range else { continue };
            let first = edges[1..].partition_point(|&edge| edge <= low);
            let end = edges[..parts.len()].partition_point(|&edge| edge < high);
            if first < end {
                *edges = edges[first..=end].iter().map(|edge| edge.clamp(low, high)).collect();
                *parts = parts[first..end].into();
            }
        }
        self
    }

    /// The straight lines between the cells that are `inside` and those that are not. None runs
    /// along a cell for which there is no answer.
    pub fn borders(&self, inside: impl Fn(usize) -> Option<bool>) -> Vec<[[f64; 2]; 2]> {
        let mut lines = Vec::new();
        for [side, other] in [[0, 1], [1, 0]] {
            let state = |i, j| inside(if side == 0 { self.cell(i, j) } else { self.cell(j, i) }?);
            for i in 1..self.parts[side].len() {
                let point = |j: usize| {
                    let [a, b] = [self.edges[side][i], self.edges[other][j]];
                    if side == 0 { [a, b] } else { [b, a] }
                };
                let divides =
                    |&j: &usize| state(i - 1, j).zip(state(i, j)).is_some_and(|(a, b)| a != b);
                let steps: Vec<usize> = (0..self.parts[other].len()).filter(divides).collect();
                let runs = steps.chunk_by(|a, b| a + 1 == *b);
                lines.extend(runs.map(|run| [point(run[0]), point(run[0] + run.len())]));
            }
        }
        lines
    }

    /// The cell in a column and a row; none outside the grid.
    pub fn cell(&self, column: usize, row: usize) -> Option<usize> {
        Some(self.parts[0][column]? + self.parts[1][row]?)
    }

    /// All cells of the plane, row by row.
    pub fn cells(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        let [columns, rows] = &self.parts;
        rows.iter()
            .flatten()
            .flat_map(|row| columns.iter().flatten().map(move |column| row + column))
    }
}
