//! Averages under a window of a physical size, on cells of any size.
//!
//! The window is a tent: two passes of a box, each by running sums, so its size costs nothing.
//! Every list has a value for each slowness column, and each phase is averaged for itself.

use model::statistics::rounded;
use model::{Axis, Earth, Grid, ModelSpace};

/// The survey's box spans these quantiles of the rays' length, so a few far rays do not size it.
const BULK: [f64; 2] = [0.1, 0.9];
/// The window's width at half height over that box's, in 2-D and in 3-D: some 3 % of its volume.
const WIDTH: [f64; 2] = [0.2, 0.3];
/// Running sums leave rounding errors below this in a mean of zeros and ones.
const NOTHING: f64 = 1e-9;

pub(super) struct Window<'a> {
    pub(super) space: &'a ModelSpace,
    pub(super) grid: &'a Grid,
    /// The width at half height along each axis; 1 on an axis that the grid lacks.
    pub(super) widths: [f64; 3],
    /// Whether the rays reach more than one cell along each axis.
    pub(super) spanned: [bool; 3],
    pub(super) volumes: Vec<f64>,
    /// The sides of the survey's box.
    sides: [f64; 3],
    /// The fraction of the window about each cell that lies in the grid and below the ground.
    ground: Vec<f64>,
}

impl<'a> Window<'a> {
    /// The window for rays that have these lengths in the cells.
    pub(super) fn new(space: &'a ModelSpace, grid: &'a Grid, lengths: &[f64]) -> Self {
        let cells = grid.cells();
        let mut marginals = grid.shape().map(|count| vec![0.0; count]);
        for (column, &length) in lengths.iter().enumerate().filter(|(_, length)| **length > 0.0) {
            let indices = grid.indices(column % cells);
            marginals.iter_mut().zip(indices).for_each(|(sums, i)| sums[i] += length);
        }
        let spanned = marginals.each_ref().map(|m| m.iter().filter(|&&sum| sum > 0.0).count() > 1);
        // On the globe, the true width of a degree of longitude is that where most rays are.
        let rows = marginals[1]
            .iter()
            .enumerate()
            .map(|(j, sum)| (grid.metric(grid.centre(grid.cell([0, j, 0]))), sum));
        let (total, mut metric) = (marginals[1].iter().sum::<f64>(), grid.metric(grid.centre(0)));
        if grid.earth() == Earth::Globe && total > 0.0 {
            metric[0] = rows.map(|(metric, sum)| metric[0] * sum / total).sum();
        }
        let sides = Axis::ALL.map(|axis| {
            Some(metric[axis as usize] * bulk(grid.edges(axis), &marginals[axis as usize])?)
        });
        let fraction = WIDTH[usize::from(spanned == [true; 3])];
        let widths = sides.map(|side| side.map_or(1.0, |side| fraction * side));
        let volumes = (0..cells).map(|cell| grid.volume(cell)).collect();
        let sides = sides.map(|side| side.unwrap_or(1.0));
        let mut window = Self { space, grid, widths, spanned, volumes, sides, ground: Vec::new() };
        window.ground = window.tent((0..cells).map(|c| f64::from(!space.is_air(c))).collect());
        window
    }

    pub(super) fn cells(&self) -> usize {
        self.volumes.len()
    }

    /// The number of axes along which there can be an image.
    pub(super) fn dimensions(&self) -> i32 {
        self.spanned.into_iter().map(i32::from).sum()
    }

    /// The integral of a tent of height 1.
    pub(super) fn volume(&self) -> f64 {
        self.widths.iter().product()
    }

    pub(super) fn survey_volume(&self) -> f64 {
        self.sides.iter().product()
    }

    /// The widths, to two digits.
    pub(super) fn size(&self) -> String {
        let width = |axis: Axis| rounded(self.widths[axis as usize], 2).to_string();
        crate::cells::axes(self.grid).map(width).collect::<Vec<_>>().join(" × ")
    }

    /// The mean over the ground about each cell. A value that is not finite counts as 0.
    pub(super) fn mean(&self, values: &[f64]) -> Vec<f64> {
        let finite = values.iter().map(|&value| if value.is_finite() { value } else { 0.0 });
        let mut means = self.tent(finite.collect());
        for (mean, &ground) in means.iter_mut().zip(self.ground.iter().cycle()) {
            *mean = if ground > NOTHING { *mean / ground } else { 0.0 };
        }
        means
    }

    /// The amount per volume about each cell.
    pub(super) fn density(&self, amounts: &[f64]) -> Vec<f64> {
        let own = amounts.iter().zip(self.volumes.iter().cycle()).map(|(sum, volume)| sum / volume);
        self.mean(&own.collect::<Vec<_>>())
    }

    /// The cells of a set, and the gaps in it that are narrower than half the window: its
    /// morphological closing. Fine cells leave such gaps between rays.
    pub(super) fn close(&self, set: &[bool]) -> Vec<bool> {
        let near = |set: Vec<f64>| self.boxed(set, 0.5).into_iter().map(|mean| mean > NOTHING);
        let dilated = near(set.iter().map(|&inside| f64::from(inside)).collect());
        let outside = near(dilated.map(|inside| f64::from(!inside)).collect());
        outside.zip(set).map(|(outside, &inside)| inside || !outside).collect()
    }

    fn tent(&self, values: Vec<f64>) -> Vec<f64> {
        self.boxed(self.boxed(values, 1.0), 1.0)
    }

    /// The mean over a box of `scale` widths about each centre. Beyond the grid, values are 0.
    fn boxed(&self, mut values: Vec<f64>, scale: f64) -> Vec<f64> {
        let mut stride = 1;
        for (axis, count) in Axis::ALL.into_iter().zip(self.grid.shape()) {
            if self.spanned[axis as usize] {
                let (edges, width) = (self.grid.edges(axis), scale * self.widths[axis as usize]);
                let unit = |cell: usize| {
                    self.grid.metric(self.grid.centre(cell % self.cells()))[axis as usize]
                };
                if self.grid.earth() == Earth::Globe && axis == Axis::X {
                    let whole = 2.0 * (edges[count] - edges[0]);
                    for (row, line) in values.chunks_mut(count).enumerate() {
                        box_filter(edges, (width / unit(row * count)).min(whole), 1)(line);
                    }
                } else {
                    let filter = box_filter(edges, width / unit(0), stride);
                    values.chunks_mut(stride * count).for_each(filter);
                }
            }
            stride *= count;
        }
        values
    }
}

/// Filters `stride` interleaved lines of cells with these edges.
fn box_filter(edges: &[f64], width: f64, stride: usize) -> impl FnMut(&mut [f64]) {
    let count = edges.len() - 1;
    // The cell that holds a coordinate, and how far into it that lies.
    let locate = |x: f64| {
        let cell = edges[1..count].partition_point(|&edge| edge <= x);
        (cell, x.max(edges[0]).min(edges[count]) - edges[cell])
    };
    let ends =
        |cell: &[f64]| [-0.5, 0.5].map(|side| locate(cell[0].midpoint(cell[1]) + side * width));
    let ends: Vec<_> = edges.windows(2).map(ends).collect();
    // For each cell of a line, its value and the integral up to it.
    let mut line = vec![(0.0, 0.0); count];
    move |values| {
        for first in 0..stride {
            let mut sum = 0.0;
            for (i, entry) in line.iter_mut().enumerate() {
                *entry = (values[first + i * stride], sum);
                sum += entry.0 * (edges[i + 1] - edges[i]);
            }
            for (i, ends) in ends.iter().enumerate() {
                let [low, high] = ends.map(|(cell, into)| line[cell].1 + into * line[cell].0);
                values[first + i * stride] = (high - low) / width;
            }
        }
    }
}

/// The distance between the quantiles [`BULK`] of amounts that are spread evenly in their cells.
fn bulk(edges: &[f64], amounts: &[f64]) -> Option<f64> {
    let total: f64 = amounts.iter().sum();
    let [low, high] = BULK.map(|fraction| {
        let mut left = fraction * total;
        edges.windows(2).zip(amounts).find_map(|(ends, &amount)| {
            left -= amount;
            (left < 0.0).then(|| ends[1] + left / amount * (ends[1] - ends[0]))
        })
    });
    Some(high? - low?).filter(|&side| side > 0.0)
}
