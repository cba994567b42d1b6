//! The coarse grids, and the products that lead to and from them.

use std::array::from_fn;

use crate::parallel::for_each_chunk;
use crate::with_width;

/// Each grid has a node at every so many of the one before.
pub(super) const STRIDE: usize = 3;
pub(super) const LEVELS: usize = 2;
/// So many cells are not worth another thread.
const SMALLEST_TASK: usize = 8000;

/// The cells, which are the first unknowns: x fastest, then y, then the layers of each phase.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lattice {
    /// The nodes along x and y: of the cells, and then of each coarse grid.
    pub(super) planes: [[usize; 2]; LEVELS + 1],
    pub(super) layers: usize,
    /// The layers of one line.
    pub(super) depth: usize,
}

/// The columns `Z K` of all grids. Their unknowns stand layer by layer, and in a layer grid by grid.
pub struct CoarseGrids {
    pub(super) lattice: Lattice,
    /// For each pair of layers in one line, as [`Lattice::pair`] counts them, `K` at each node of all grids.
    pub(super) roots: Vec<f32>,
}

impl Lattice {
    pub(super) fn nodes(&self, level: usize) -> usize {
        self.planes[level][0] * self.planes[level][1]
    }

    /// The nodes of one layer in the coarse grids before this level.
    pub(super) fn before(&self, level: usize) -> usize {
        (1..level).map(|level| self.nodes(level)).sum()
    }

    pub(super) fn coarse_nodes(&self) -> usize {
        self.before(LEVELS + 1)
    }

    pub(super) fn lines(&self) -> usize {
        self.layers.div_ceil(self.depth) * self.coarse_nodes()
    }

    /// The layers that share a line with this one.
    pub(super) fn line(&self, layer: usize) -> std::ops::Range<usize> {
        let top = layer - layer % self.depth;
        top..self.layers.min(top + self.depth)
    }

    /// The place of two layers of one line, of which `upper` is not below `lower`.
    fn pair(&self, upper: usize, lower: usize) -> usize {
        let within = lower % self.depth;
        lower / self.depth * triangle(self.depth) + triangle(within) + upper % self.depth
    }
}

pub(super) fn triangle(side: usize) -> usize {
    side * (side + 1) / 2
}

/// The two nodes of the next grid between which a node lies, with their weights.
#[inline(always)]
pub(super) fn hats(node: usize) -> [(usize, f64); 2] {
    let far = (node % STRIDE) as f64 * (1.0 / STRIDE as f64);
    [(node / STRIDE, 1.0 - far), (node.div_ceil(STRIDE), far)]
}

impl CoarseGrids {
    /// The number of its unknowns.
    pub fn unknowns(&self) -> usize {
        self.lattice.layers * self.lattice.coarse_nodes()
    }

    /// `x ← x + Z K y`, for a block of 1, 2, 4 or 8 vectors.
    pub fn add_product(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.for_each_layer(x, self.lattice.nodes(0) * width, &|layer, x| {
            with_width!(width, W => self.add_to_cells::<W>(layer, y.as_chunks().0, x.as_chunks_mut().0));
        });
    }

    /// `y ← Kᵀ Zᵀ x`, for a block of 1, 2, 4 or 8 vectors.
    pub fn adjoint(&self, width: usize, x: &[f64], y: &mut [f64]) {
        let [cells, nodes] =
            [self.lattice.nodes(0), self.lattice.coarse_nodes()].map(|n| n * width);
        let mut sums = vec![0.0; self.unknowns() * width];
        self.for_each_layer(&mut sums, nodes, &|layer, sums| {
            let x = &x[layer * cells..][..cells];
            with_width!(width, W => self.sum_cells::<W>(x.as_chunks().0, sums.as_chunks_mut().0));
        });
        self.for_each_layer(y, nodes, &|layer, y| {
            y.fill(0.0);
            for upper in self.lattice.line(layer).start..=layer {
                let (pair, sums) = ([upper, layer], &sums[upper * nodes..]);
                with_width!(width, W => self.add_layer::<W>(pair, sums.as_chunks().0, y.as_chunks_mut().0));
            }
        });
    }

    /// Adds one layer of `Z K y` to its cells `x`.
    fn add_to_cells<const W: usize>(&self, layer: usize, y: &[[f64; W]], x: &mut [[f64; W]]) {
        let lattice = &self.lattice;
        let mut sums = vec![[0.0; W]; lattice.coarse_nodes()];
        for lower in layer..lattice.line(layer).end {
            self.add_layer([layer, lower], &y[lower * sums.len()..], &mut sums);
        }
        for level in (1..=LEVELS).rev() {
            let (finer, coarse) = sums.split_at_mut(lattice.before(level));
            let fine = if level > 1 { &mut finer[lattice.before(level - 1)..] } else { &mut *x };
            interpolate(&lattice.planes[level - 1..], coarse, fine);
        }
    }

    /// `sums ← sums + Zᵀ x` in one layer.
    fn sum_cells<const W: usize>(&self, x: &[[f64; W]], sums: &mut [[f64; W]]) {
        for level in 1..=LEVELS {
            let (finer, coarse) = sums.split_at_mut(self.lattice.before(level));
            let fine = if level > 1 { &finer[self.lattice.before(level - 1)..] } else { x };
            restrict(&self.lattice.planes[level - 1..], fine, coarse);
        }
    }

    fn for_each_layer(
        &self,
        values: &mut [f64],
        len: usize,
        work: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) {
        let at_once = SMALLEST_TASK.div_ceil(self.lattice.nodes(0));
        for_each_chunk(&mut values[..self.lattice.layers * len], [len, at_once], work);
    }

    /// Adds a layer of values times the entries of `K` for a pair of layers.
    fn add_layer<const W: usize>(
        &self,
        [upper, lower]: [usize; 2],
        values: &[[f64; W]],
        sums: &mut [[f64; W]],
    ) {
        let roots = &self.roots[self.lattice.pair(upper, lower) * sums.len()..];
        for ((sum, value), &root) in sums.iter_mut().zip(values).zip(roots) {
            add(sum, root.into(), value);
        }
    }
}

#[inline(always)]
fn add<const W: usize>(sum: &mut [f64; W], factor: f64, value: &[f64; W]) {
    *sum = from_fn(|k| sum[k] + factor * value[k]);
}

/// `fine ← fine + Z coarse` in one layer. `planes` begins with the shapes of the two.
fn interpolate<const W: usize>(planes: &[[usize; 2]], coarse: &[[f64; W]], fine: &mut [[f64; W]]) {
    // The spare node spares the last run a case of its own.
    let (length, mut line) = (planes[1][0], vec![[0.0; W]; planes[1][0] + 1]);
    for (j, row) in fine.chunks_mut(planes[0][0]).enumerate() {
        let [(near, of_near), (far, of_far)] =
            hats(j).map(|(j, weight)| (&coarse[j * length..][..length], weight));
        for ((sum, near), far) in line.iter_mut().zip(near).zip(far) {
            *sum = from_fn(|k| of_near * near[k] + of_far * far[k]);
        }
        let run = |values: &mut [[f64; W]], ends: &[[f64; W]]| {
            for (i, value) in values.iter_mut().enumerate() {
                (0..2).for_each(|end| add(value, hats(i)[end].1, &ends[end]));
            }
        };
        let (runs, rest) = row.as_chunks_mut::<STRIDE>();
        runs.iter_mut().zip(line.windows(2)).for_each(|(values, ends)| run(values, ends));
        run(rest, &line[runs.len()..]);
    }
}

/// `coarse ← coarse + Zᵀ fine` in one layer.
fn restrict<const W: usize>(planes: &[[usize; 2]], fine: &[[f64; W]], coarse: &mut [[f64; W]]) {
    let (length, mut line) = (planes[1][0], vec![[0.0; W]; planes[1][0] + 1]);
    for (j, row) in fine.chunks(planes[0][0]).enumerate() {
        let mut carried = [0.0; W];
        let mut run = |values: &[[f64; W]], near: &mut [f64; W]| {
            *near = std::mem::replace(&mut carried, [0.0; W]);
            for (i, value) in values.iter().enumerate() {
                add(near, hats(i)[0].1, value);
                add(&mut carried, hats(i)[1].1, value);
            }
        };
        let (runs, rest) = row.as_chunks::<STRIDE>();
        runs.iter().zip(&mut line).for_each(|(values, near)| run(values, near));
        [rest, &[]]
            .into_iter()
            .zip(&mut line[runs.len()..])
            .for_each(|(values, near)| run(values, near));
        for (j, weight) in hats(j) {
            let sums = coarse[j * length..][..length].iter_mut();
            sums.zip(&line).for_each(|(sum, value)| add(sum, weight, value));
        }
    }
}
