//! The blocks of the normal matrix on the vertical lines of the coarse grids.

use std::ops::Range;

use rayon::prelude::*;

use super::grids::{CoarseGrids, LEVELS, Lattice, STRIDE, hats, triangle};
use crate::lanes::add_scaled;
use crate::operator::rows_in;
use crate::tall::inverse_root;
use crate::{RowMatrix, RowPartition, dot};

/// Longer lines are cut, since a block grows with the square.
const LONGEST_LINE: usize = 32;
/// The rows are summed in so many runs, whatever the number of threads.
const RUNS: usize = 8;
/// The blocks need few digits, so they come from a sample of the rows with about so many entries for each cell.
const SAMPLED_PER_CELL: usize = 10;
/// The grids overlap, so each counts with its weight.
const WEIGHTS: [f64; LEVELS] = [0.5, 0.25];
/// A ray ties a line to many others, so the data count this much more than the penalty.
const WEIGHT_OF_DATA: f64 = 2.0;

/// The blocks of `BᵀB` on the vertical lines of the coarse grids.
pub struct LineBlocks {
    lattice: Lattice,
    /// The layers of one phase.
    nz: usize,
    /// For each line of a grid's node, the upper half of its block, column by column.
    data: Vec<f64>,
}

/// Takes rows to the coarse grids, and adds up their outer products within each line.
struct Sums<'a> {
    lattice: &'a Lattice,
    blocks: Vec<f64>,
    /// The present row in each line.
    row: Vec<f64>,
    /// The layers of each line that it meets.
    met: Vec<Range<u8>>,
    /// The lines of each grid that it meets: the number of the node along x and y, and in depth.
    lines: [Vec<[u32; 3]>; LEVELS],
}

impl LineBlocks {
    /// For the rows of `A` times `weights`, and its columns times `scales`. The first of those are the cells
    /// of `phases` lattices of this shape.
    pub fn new(
        a: &dyn RowMatrix,
        [weights, scales]: [&[f64]; 2],
        [nx, ny, nz]: [usize; 3],
        phases: usize,
    ) -> Self {
        let coarser = |plane: [usize; 2]| plane.map(|nodes| (nodes - 1).div_ceil(STRIDE) + 1);
        let planes =
            std::array::from_fn(|level| (0..level).fold([nx, ny], |plane, _| coarser(plane)));
        let lattice =
            Lattice { planes, layers: nz * phases, depth: nz.div_ceil(nz.div_ceil(LONGEST_LINE)) };
        let (cells, order, parts) =
            (nx * ny * lattice.layers, a.fused_order(), RowPartition::of(a));
        let (stride, lines) = ((a.nonzeros() / (SAMPLED_PER_CELL * cells)).max(1), lattice.lines());
        // Neighbouring rays stand together in this order, so an even sample covers the volume evenly.
        let of_run = |run: usize| {
            let (blocks, row) =
                (vec![0.0; lines * triangle(lattice.depth)], vec![0.0; lines * lattice.depth]);
            let mut sums = Sums {
                lattice: &lattice,
                blocks,
                row,
                met: vec![0..0; lines],
                lines: Default::default(),
            };
            let places = a.rows() * run / RUNS..a.rows() * (run + 1) / RUNS;
            let rows = rows_in(order).take(places.end).skip(places.start);
            let sample = &mut rows.filter(|&row| weights[row] > 0.0).step_by(stride);
            a.visit_rows(sample, &mut |row, columns, values| {
                for (&j, value) in
                    columns.iter().zip(values).filter(|entry| (*entry.0 as usize) < cells)
                {
                    sums.add_cell(j, weights[row] * value * scales[j as usize]);
                }
                sums.end_row();
            });
            sums.blocks
        };
        let at_once = if a.is_resident() { rayon::current_num_threads() } else { 1 };
        let mut data = vec![0.0; lines * triangle(lattice.depth)];
        for first in (0..RUNS).step_by(at_once) {
            let wave: Vec<_> =
                (first..RUNS.min(first + at_once)).into_par_iter().map(of_run).collect();
            wave.iter().for_each(|blocks| add_scaled(&mut data, stride as f64, blocks));
        }
        parts.add_up(&mut data);
        Self { lattice, nz, data }
    }

    /// The coarse grids under the penalty `damping² |x|² + smoothing² |F x|²`, where `F` is the Laplacian of a
    /// lattice without holes, with the weight `vertical` in depth. None if a block is singular.
    pub fn factored(&self, [damping, smoothing, vertical]: [f64; 3]) -> Option<CoarseGrids> {
        let Self { lattice, nz, data } = self;
        let (size, nodes) = (triangle(lattice.depth), lattice.coarse_nodes());
        // F is a sum over the axes and a hat is a product, so all follows from moments along each axis.
        let mut of_nodes = Vec::new();
        for level in 1..=LEVELS {
            let [along_x, along_y] = [0, 1].map(|axis| {
                let of_hat =
                    |node| moments(lattice.planes[0][axis], STRIDE.pow(level as u32), node);
                Vec::from_iter((0..lattice.planes[level][axis]).map(of_hat))
            });
            for (y, x) in along_y.iter().flat_map(|y| along_x.iter().map(move |x| (y, x))) {
                let rough =
                    [x[1] * y[0] + x[0] * y[1], x[2] * y[0] + 2.0 * x[1] * y[1] + x[0] * y[2]];
                of_nodes.push(([x[0] * y[0], rough[0], rough[1]], WEIGHTS[level - 1]));
            }
        }
        let in_depth = |upper: usize, lower: usize| {
            let [unit, other] =
                [upper, lower].map(|layer| move |k: usize| f64::from(upper / nz * nz + k == layer));
            let [of_unit, of_other] =
                [&unit, &other].map(|unit| laplacian(&Vec::from_iter((0..*nz).map(unit))));
            let first = (0..*nz).map(|k| of_unit[k] * other(k)).sum::<f64>();
            [
                f64::from(upper == lower),
                vertical * first,
                vertical * vertical * dot(&of_unit, &of_other),
            ]
        };
        let pairs = (0..lattice.layers)
            .flat_map(|lower| (lattice.line(lower).start..=lower).map(move |upper| (upper, lower)));
        let of_pairs = Vec::from_iter(pairs.map(|(upper, lower)| in_depth(upper, lower)));
        let root = |(line, data): (usize, &[f64])| {
            let (flat, weight) = of_nodes[line % nodes];
            let of_pairs = &of_pairs[line / nodes * size..];
            let entry = |upper: usize, lower: usize| {
                let (of_data, deep) =
                    (data[triangle(lower) + upper], of_pairs[triangle(lower) + upper]);
                let rough = flat[2] * deep[0] + 2.0 * flat[1] * deep[1] + flat[0] * deep[2];
                let of_penalty = damping.powi(2) * flat[0] * deep[0] + smoothing.powi(2) * rough;
                (WEIGHT_OF_DATA * of_data + of_penalty) / weight
            };
            let side = lattice.line(line / nodes * lattice.depth).len();
            let (root, mut packed) = (inverse_root(side, &entry), Vec::with_capacity(size));
            (0..side).for_each(|k| packed.extend(&root.as_slice()[k * side..][..=k]));
            (0..side).all(|k| root[(k, k)] > 0.0).then_some(packed)
        };
        let lines = data.par_chunks(size).enumerate().with_min_len(64);
        let by_lines: Vec<Vec<f64>> = lines.map(root).collect::<Option<_>>()?;
        let mut roots = vec![0.0; of_pairs.len() * nodes];
        roots.par_chunks_mut(nodes).enumerate().for_each(|(pair, roots)| {
            let lines = &by_lines[pair / size * nodes..];
            roots.iter_mut().zip(lines).for_each(|(root, line)| *root = line[pair % size] as f32);
        });
        Some(CoarseGrids { lattice: *lattice, roots })
    }
}

/// `(-1, 2, -1)` along an axis with reflecting ends.
fn laplacian(z: &[f64]) -> Vec<f64> {
    (0..z.len())
        .map(|i| 2.0 * z[i] - z[i.saturating_sub(1)] - z[(i + 1).min(z.len() - 1)])
        .collect()
}

/// `zᵀ z`, `zᵀ D z` and `zᵀ D² z`, for that `D` and the hat `z` of one of the nodes that are `spacing` cells apart.
fn moments(cells: usize, spacing: usize, node: usize) -> [f64; 3] {
    let hat = |i: usize| spacing.saturating_sub(i.abs_diff(node * spacing)) as f64 / spacing as f64;
    let z = Vec::from_iter((0..cells).map(hat));
    let rough = laplacian(&z);
    [dot(&z, &z), dot(&z, &rough), dot(&rough, &rough)]
}

impl Sums<'_> {
    #[inline(always)]
    fn add_cell(&mut self, cell: u32, value: f64) {
        let ([nx, ny], depth) =
            (self.lattice.planes[0].map(|nodes| nodes as u32), self.lattice.depth as u32);
        let (rest, i) = (cell / nx, cell % nx);
        let (layer, j) = (rest / ny, rest % ny);
        let k = (layer % depth) as u8;
        self.spread(1, [i, j, layer / depth], k..k + 1, |_, _| value);
    }

    /// Adds the values in some layers of a line of the grid before to the four lines around it.
    #[inline(always)]
    fn spread(
        &mut self,
        level: usize,
        [i, j, down]: [u32; 3],
        layers: Range<u8>,
        value: impl Fn(&[f64], usize) -> f64,
    ) {
        for (j, along_y) in hats(j as usize) {
            for (i, along_x) in hats(i as usize) {
                let place = [i as u32, j as u32, down];
                let line = self.line(level, place);
                let met = &mut self.met[line];
                if met.end == 0 {
                    self.lines[level - 1].push(place);
                    met.start = layers.start;
                }
                *met = met.start.min(layers.start)..met.end.max(layers.end);
                for k in layers.clone().map(usize::from) {
                    self.row[line * self.lattice.depth + k] +=
                        along_x * along_y * value(&self.row, k);
                }
            }
        }
    }

    #[inline(always)]
    fn line(&self, level: usize, [i, j, down]: [u32; 3]) -> usize {
        let lattice = self.lattice;
        down as usize * lattice.coarse_nodes()
            + lattice.before(level)
            + j as usize * lattice.planes[level][0]
            + i as usize
    }

    fn end_row(&mut self) {
        let depth = self.lattice.depth;
        for level in 1..=LEVELS {
            while let Some(place) = self.lines[level - 1].pop() {
                let line = self.line(level, place);
                let met = std::mem::take(&mut self.met[line]);
                if level < LEVELS {
                    self.spread(level + 1, place, met.clone(), |row, k| row[line * depth + k]);
                }
                let (first, block) =
                    (usize::from(met.start), &mut self.blocks[line * triangle(depth)..]);
                let values = &mut self.row[line * depth..][first..met.end.into()];
                for (k, &value) in values.iter().enumerate() {
                    add_scaled(&mut block[triangle(first + k) + first..], value, &values[..=k]);
                }
                values.fill(0.0);
            }
        }
    }
}
