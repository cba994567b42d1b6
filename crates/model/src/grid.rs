//! Blocks or nodes of uneven spacing in two or three dimensions.

use serde::{Deserialize, Serialize};

use crate::{Epochs, InputError, Point};

/// One of the three axes. `axis as usize` indexes a [`Point`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    /// East, or along a section.
    X,
    /// North.
    Y,
    /// Depth.
    Z,
}

impl Axis {
    /// x, y, z.
    pub const ALL: [Self; 3] = [Self::X, Self::Y, Self::Z];

    /// The axis' letter.
    pub fn name(self) -> &'static str {
        ["x", "y", "z"][self as usize]
    }
}

/// The functions `w_j` by which the cells of a [`Grid`] describe a field.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// Constant in each cell, and 0 outside the grid.
    #[default]
    Blocks,
    /// Trilinear between nodes, one in each cell, and level beyond the outermost.
    Nodes,
}

/// The shape of the Earth under a grid, and what its x and y are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Earth {
    /// A plane.
    #[default]
    Flat,
    /// A sphere, with the x and y of the survey's map.
    Curved,
    /// A sphere, with longitude and geographic latitude in degrees.
    Globe,
}

/// A rectilinear grid. Cells are numbered with x fastest, then y, then z.
///
/// A 2-D grid has no edges on one axis: along it, its one cell is unbounded and centred on 0.
///
/// The cells of a grid of nodes are the boxes about them: their edges lie halfway between two nodes,
/// and on the outermost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    edges: [Vec<f64>; 3],
    /// Empty for blocks.
    nodes: [Vec<f64>; 3],
    basis: Basis,
    pub(crate) earth: Earth,
    epochs: Option<Box<Epochs>>,
}

impl Grid {
    /// The most cells that a grid may have.
    pub const MAX_CELLS: usize = 200_000_000;

    /// A grid with these edges on x, y and z, of which one list may be empty.
    pub fn new(edges: [Vec<f64>; 3]) -> Result<Self, InputError> {
        check_axes(&edges, "edge")?;
        let grid = Self {
            edges,
            nodes: Default::default(),
            basis: Basis::Blocks,
            earth: Earth::Flat,
            epochs: None,
        };
        let cells: f64 = grid.shape().iter().map(|&count| count as f64).product();
        if cells > Self::MAX_CELLS as f64 {
            let cause = format!("has {cells} cells, and the limit is {}", Self::MAX_CELLS);
            return Err(InputError::setting("grid", cause));
        }
        Ok(grid)
    }

    /// A grid with these nodes on x, y and z, of which one list may be empty.
    pub fn of_nodes(nodes: [Vec<f64>; 3]) -> Result<Self, InputError> {
        check_axes(&nodes, "node")?;
        let edges = nodes.each_ref().map(|list| {
            let halfway = list.windows(2).map(|pair| pair[0].midpoint(pair[1]));
            list.first().copied().into_iter().chain(halfway).chain(list.last().copied()).collect()
        });
        Ok(Self { nodes, basis: Basis::Nodes, ..Self::new(edges)? })
    }

    /// This grid with a value of each cell at each of these epochs.
    pub fn at(mut self, epochs: Option<Epochs>) -> Self {
        self.epochs = epochs.map(Box::new);
        self
    }

    /// Its epochs, if it has several.
    #[inline]
    pub fn epochs(&self) -> Option<&Epochs> {
        self.epochs.as_deref()
    }

    /// The nodes along an axis; none for blocks, and on the axis that a 2-D grid lacks.
    #[inline]
    pub fn nodes(&self, axis: Axis) -> &[f64] {
        &self.nodes[axis as usize]
    }

    /// The position of the node with these indices.
    #[inline]
    pub(crate) fn node_at(&self, indices: [usize; 3]) -> Point {
        [0, 1, 2].map(|axis| self.nodes[axis].get(indices[axis]).copied().unwrap_or(0.0))
    }

    /// How the values of the cells make a field.
    #[inline]
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The edges along an axis; none on the axis that a 2-D grid lacks.
    pub fn edges(&self, axis: Axis) -> &[f64] {
        &self.edges[axis as usize]
    }

    /// Whether the grid is divided along this axis.
    pub fn has(&self, axis: Axis) -> bool {
        !self.edges(axis).is_empty()
    }

    /// 2 or 3.
    pub fn dimensions(&self) -> usize {
        Axis::ALL.into_iter().filter(|&axis| self.has(axis)).count()
    }

    /// The number of cells along x, y and z.
    #[inline]
    pub fn shape(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.edges[axis].len().saturating_sub(1).max(1))
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.shape().iter().product()
    }

    /// The number of the cell with these indices.
    #[inline]
    pub fn cell(&self, [i, j, k]: [usize; 3]) -> usize {
        let [nx, ny, _] = self.shape();
        i + nx * (j + ny * k)
    }

    /// The indices of a cell along x, y and z.
    pub fn indices(&self, cell: usize) -> [usize; 3] {
        let [nx, ny, _] = self.shape();
        [cell % nx, cell / nx % ny, cell / (nx * ny)]
    }

    /// The lowest and the highest corner of a cell; both are 0 on an axis that the grid lacks.
    pub fn corners(&self, cell: usize) -> [Point; 2] {
        let indices = self.indices(cell);
        [0, 1].map(|side| {
            [0, 1, 2].map(|axis| self.edges[axis].get(indices[axis] + side).copied().unwrap_or(0.0))
        })
    }

    /// The centre of a block, or the node of a cell.
    pub fn centre(&self, cell: usize) -> Point {
        if self.basis == Basis::Nodes {
            return self.node_at(self.indices(cell));
        }
        let [low, high] = self.corners(cell);
        [0, 1, 2].map(|axis| 0.5 * (low[axis] + high[axis]))
    }

    /// The volume of a cell, or its area in 2-D.
    pub fn volume(&self, cell: usize) -> f64 {
        match self.earth {
            Earth::Globe => self.volume_on_globe(cell),
            _ => self.sides(cell).into_iter().filter(|&side| side > 0.0).product(),
        }
    }

    /// The index along `axis` of the cells that hold `coordinate`. An inner edge belongs to the
    /// cell after it, and the last edge to the last cell.
    pub fn index_along(&self, axis: Axis, coordinate: f64) -> Option<usize> {
        match self.edges(axis) {
            [first, inner @ .., last] => (*first..=*last)
                .contains(&coordinate)
                .then(|| inner.partition_point(|&edge| edge <= coordinate)),
            _ => Some(0),
        }
    }

    /// The cell that holds a point.
    pub fn locate(&self, point: Point) -> Option<usize> {
        let [i, j, k] = Axis::ALL.map(|axis| self.index_along(axis, point[axis as usize]));
        Some(self.cell([i?, j?, k?]))
    }
}

/// Refuses lists of edges or nodes that divide no space.
fn check_axes(lists: &[Vec<f64>; 3], item: &str) -> Result<(), InputError> {
    if lists.iter().filter(|list| list.is_empty()).count() > 1 {
        return Err(InputError::setting("grid", "needs at least two of the axes x, y and z"));
    }
    for (axis, list) in Axis::ALL.iter().zip(lists) {
        let refuse = |cause: String| InputError::setting(format!("grid.{}", axis.name()), cause);
        if list.len() == 1 {
            return Err(refuse(format!("needs at least two {item}s")));
        }
        if let Some(value) = list.iter().find(|value| !value.is_finite()) {
            return Err(refuse(format!("has the {item} {value}, which is not a finite number")));
        }
        if let Some(pair) = list.windows(2).find(|pair| pair[0] >= pair[1]) {
            return Err(refuse(format!("{item}s must rise, but {} follows {}", pair[1], pair[0])));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_section_numbers_x_first_and_ignores_y() {
        let grid = Grid::new([vec![0.0, 1.0, 3.0], vec![], vec![-1.0, 0.0, 4.0]]).unwrap();
        assert_eq!((grid.shape(), grid.dimensions()), ([2, 1, 2], 2));
        assert_eq!(grid.locate([3.0, 77.0, 0.0]), Some(3));
        assert_eq!(grid.locate([3.1, 0.0, 0.0]), None);
        assert_eq!((grid.centre(3), grid.volume(3)), ([2.0, 0.0, 2.0], 8.0));
    }

    #[test]
    fn the_cells_of_nodes_are_the_boxes_about_them() {
        let grid = Grid::of_nodes([vec![0.0, 1.0, 3.0], vec![], vec![-1.0, 3.0]]).unwrap();
        assert_eq!((grid.shape(), grid.edges(Axis::X)), ([3, 1, 2], &[0.0, 0.5, 2.0, 3.0][..]));
        assert_eq!((grid.centre(4), grid.volume(4)), ([1.0, 0.0, 3.0], 3.0));
        let error = Grid::of_nodes([vec![0.0], vec![], vec![0.0, 1.0]]).unwrap_err();
        assert_eq!(error.to_string(), "grid.x: needs at least two nodes");
    }

    #[test]
    fn edges_that_do_not_rise_name_their_axis() {
        let error = Grid::new([vec![0.0, 1.0], vec![2.0, 2.0], vec![]]).unwrap_err();
        assert_eq!(error.to_string(), "grid.y: edges must rise, but 2 follows 2");
    }
}
