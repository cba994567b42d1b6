//! The Laplacian of a lattice, and the filters that share its neighbourhoods.

use crate::lanes::{Tile, in_pieces};

/// The symmetric `F` with `(F x)_j = Σ weight · (x_j - x_n)` over the neighbours `n` of `j`.
///
/// Along a line of cells this is `(-1, 2, -1)`, with the reflecting edge `(1, -1)`.
#[derive(Debug, Clone)]
pub struct Roughness {
    size: usize,
    axes: Vec<Axis>,
}

#[derive(Debug, Clone)]
struct Axis {
    stride: usize,
    weight: f64,
    /// Element `j` is the strength of the link from `j - stride` to `j`, or 0. It has `stride` spare zeros.
    links: Vec<f32>,
}

/// One axis of a whole lattice: lines of `count` unknowns that are `stride` apart.
pub(crate) struct Line {
    pub(crate) stride: usize,
    pub(crate) count: usize,
    pub(crate) weight: f64,
}

/// A smoothing of the model between the sweeps of a row-action solver.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Filter {
    /// `x - F x / |F|`, which removes a checkerboard and keeps a constant: `x - F x / 8` in a plane.
    LowPass,
    /// The mean of the box of neighbours, without this fraction of its values at either end.
    AlphaTrimmed(f64),
}

impl Roughness {
    /// For `size` unknowns, none of which are neighbours yet.
    pub fn new(size: usize) -> Self {
        Self { size, axes: Vec::new() }
    }

    /// Links each `j` to `j + stride` with `weight` times `strength(j)`; a strength of 0 makes no link.
    pub fn with_links(
        mut self,
        stride: usize,
        weight: f64,
        strength: impl Fn(usize) -> f32,
    ) -> Self {
        let link =
            |j: usize| if (stride..self.size).contains(&j) { strength(j - stride) } else { 0.0 };
        let links: Vec<f32> = (0..self.size + stride).map(link).collect();
        if weight > 0.0 && links.iter().any(|&link| link > 0.0) {
            self.axes.push(Axis { stride, weight, links });
        }
        self
    }

    /// Whether no two unknowns are neighbours.
    pub fn is_empty(&self) -> bool {
        self.axes.is_empty()
    }

    /// The neighbours of `j`, each with its weight.
    pub fn neighbours(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.axes.iter().flat_map(move |axis| {
            axis.neighbours(j).map(move |n| (n, axis.weight * f64::from(axis.links[n.max(j)])))
        })
    }

    /// `y ← y + factor · F x` on the piece `y` of a block that begins at element `offset`.
    pub(crate) fn add_to(&self, factor: &[f64], x: &[f64], offset: usize, y: &mut [f64]) {
        let width = factor.len();
        for axis in &self.axes {
            let (shift, end) = (axis.stride * width, offset + y.len());
            let mut from = offset;
            // Between these cuts either neighbour lies inside the block, or outside it, throughout.
            while from < end {
                let cuts = [shift, x.len() - shift, end];
                let to = cuts.into_iter().filter(|&cut| cut > from).min().unwrap_or(end);
                let below = from.checked_sub(shift).unwrap_or(from);
                let above = if to + shift <= x.len() { from + shift } else { from };
                let x = [below, from, above].map(|first| &x[first..][..to - from]);
                let (y, first) = (&mut y[from - offset..to - offset], from / width);
                // The constant lengths let each common width compile to its own loop.
                match width {
                    1 => axis.add_to(&factor[..1], first, x, y),
                    4 => axis.add_to(&factor[..4], first, x, y),
                    8 => axis.add_to(&factor[..8], first, x, y),
                    _ => axis.add_to(factor, first, x, y),
                }
                from = to;
            }
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// The axes, if the unknowns form lattices of one shape without holes.
    pub(crate) fn lines(&self) -> Option<Vec<Line>> {
        let mut span = 1;
        let line = |&Axis { stride, weight, ref links }: &Axis| {
            let count = 1 + links.iter().step_by(stride).skip(1).position(|&link| link == 0.0)?;
            let inner = std::mem::replace(&mut span, stride * count);
            let nested = stride.is_multiple_of(inner) && self.size.is_multiple_of(span);
            let whole = (0..self.size).all(|j| links[j] == f32::from(j % span >= stride));
            (nested && whole).then_some(Line { stride, count, weight })
        };
        self.axes.iter().map(line).collect()
    }

    /// `|F x|²`
    pub fn square(&self, x: &[f64]) -> f64 {
        let work = |offset: usize, len: usize, []: [&mut [f64]; 0]| {
            let (mut squares, mut scratch) = (Tile::zero(1), [0.0; 1024]);
            for first in (offset..offset + len).step_by(scratch.len()) {
                let y = &mut scratch[..(offset + len - first).min(1024)];
                y.fill(0.0);
                self.add_to(&[1.0], x, first, y);
                y.chunks(squares.len()).for_each(|y| squares.add(y.len(), |i| y[i] * y[i]));
            }
            squares
        };
        in_pieces(1, x.len(), [], &work).sum(0)
    }

    /// `x ← (1 - blend) x + blend · filter(x)`
    pub fn smooth(&self, filter: Filter, blend: f64, x: &mut [f64]) {
        let before = x.to_vec();
        match filter {
            Filter::LowPass => {
                let strongest = |axis: &Axis| {
                    axis.weight * f64::from(axis.links.iter().copied().fold(0.0, f32::max))
                };
                let largest = 4.0 * self.axes.iter().map(strongest).sum::<f64>();
                self.add_to(&[-blend / largest], &before, 0, x);
            }
            Filter::AlphaTrimmed(fraction) => {
                let (mut cells, mut values) = (Vec::new(), Vec::new());
                for (j, x) in x.iter_mut().enumerate() {
                    self.box_around(j, &mut cells);
                    values.clear();
                    values.extend(cells.iter().map(|&cell| before[cell]));
                    values.sort_unstable_by(f64::total_cmp);
                    let trimmed =
                        ((fraction * values.len() as f64) as usize).min((values.len() - 1) / 2);
                    let kept = &values[trimmed..values.len() - trimmed];
                    *x += blend * (kept.iter().sum::<f64>() / kept.len() as f64 - *x);
                }
            }
        }
    }

    fn box_around(&self, j: usize, cells: &mut Vec<usize>) {
        cells.clear();
        cells.push(j);
        for axis in &self.axes {
            for index in 0..cells.len() {
                cells.extend(axis.neighbours(cells[index]));
            }
        }
    }
}

impl Axis {
    fn neighbours(&self, j: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let below = (self.links[j] > 0.0).then(|| j - self.stride);
        below.into_iter().chain((self.links[j + self.stride] > 0.0).then_some(j + self.stride))
    }

    #[inline(always)]
    fn add_to(&self, factor: &[f64], first: usize, [below, x, above]: [&[f64]; 3], y: &mut [f64]) {
        let width = factor.len();
        let links = self.links[first..].iter().zip(&self.links[first + self.stride..]);
        let sides = below.chunks_exact(width).zip(above.chunks_exact(width));
        let cells = y.chunks_exact_mut(width).zip(x.chunks_exact(width));
        for (((y, x), (below, above)), (&down, &up)) in cells.zip(sides).zip(links) {
            for k in 0..width {
                let sum = f64::from(down) * (x[k] - below[k]) + f64::from(up) * (x[k] - above[k]);
                y[k] += self.weight * factor[k] * sum;
            }
        }
    }
}
