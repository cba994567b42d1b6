//! The walk of a straight segment through the cells of a grid.

use crate::{Axis, Grid, Point, distance};

impl Grid {
    /// Calls `visit(cell, length)` for each cell that the segment from `a` to `b` crosses, in
    /// order. A segment along a face counts once, for the cell that [`Grid::index_along`] names.
    #[inline]
    pub fn walk(&self, a: Point, b: Point, mut visit: impl FnMut(usize, f64)) {
        let length = distance(a, b);
        let Some((mut at, end)) = self.clip(a, b) else { return };
        let [nx, ny, _] = self.shape();
        let mut cell = 0;
        let [mut x, mut y, mut z] = [1, nx, nx * ny].map(Cursor::resting);
        for (i, cursor) in [&mut x, &mut y, &mut z].into_iter().enumerate() {
            cell += cursor.place(self.edges(Axis::ALL[i]), a[i], b[i] - a[i], at);
        }
        // Each turn either ends the walk or moves a cursor on, so the loop is finite.
        while at < end {
            let here = cell;
            let leaves = if x.leaves < y.leaves && x.leaves < z.leaves {
                x.cross(&mut cell)
            } else if y.leaves < z.leaves {
                y.cross(&mut cell)
            } else {
                z.cross(&mut cell)
            };
            let next = if leaves < end { leaves } else { end };
            if next > at {
                visit(here, (next - at) * length);
                at = next;
            }
        }
    }

    /// The fractions of the way from `a` to `b` at which the segment enters and leaves the grid.
    pub(crate) fn clip(&self, a: Point, b: Point) -> Option<(f64, f64)> {
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for axis in Axis::ALL {
            let [low, .., high] = *self.edges(axis) else { continue };
            let (from, span) = (a[axis as usize], b[axis as usize] - a[axis as usize]);
            if span != 0.0 {
                let (first, second) = ((low - from) / span, (high - from) / span);
                enter = enter.max(first.min(second));
                leave = leave.min(first.max(second));
            } else if !(low..=high).contains(&from) {
                return None;
            }
        }
        (enter < leave && a != b).then_some((enter, leave))
    }
}

/// A segment's place along one axis.
struct Cursor<'a> {
    /// The outer edges are left to the clipping, so the walk never leaves the grid.
    inner_edges: &'a [f64],
    /// The index of the edge ahead; out of range once there is none.
    ahead: usize,
    /// What each crossing adds to `ahead`, and to the number of the cell.
    sense: isize,
    stride: isize,
    from: f64,
    over_span: f64,
    /// The fraction of the way at which the segment crosses into the next cell of this axis.
    leaves: f64,
}

impl<'a> Cursor<'a> {
    /// A cursor that never crosses an edge.
    #[inline(always)]
    fn resting(stride: usize) -> Self {
        let (stride, leaves) = (stride as isize, f64::INFINITY);
        Self { inner_edges: &[], ahead: 0, sense: 1, stride, from: 0.0, over_span: 0.0, leaves }
    }

    /// Sets it at a fraction of the way. Returns this axis' part of the number of the cell there.
    #[inline(always)]
    fn place(&mut self, edges: &'a [f64], from: f64, span: f64, fraction: f64) -> usize {
        let [_, inner @ .., _] = edges else { return 0 };
        let index = inner.partition_point(|&edge| edge <= from + fraction * span);
        let part = index * self.stride as usize;
        if span.is_normal() {
            (self.inner_edges, self.ahead, self.from, self.over_span) =
                (inner, index, from, 1.0 / span);
            if span < 0.0 {
                (self.ahead, self.sense, self.stride) = (index.wrapping_sub(1), -1, -self.stride);
            }
            self.aim();
        }
        part
    }

    /// Moves `cell` across the edge ahead, and returns the fraction of the way at which that lies.
    #[inline(always)]
    fn cross(&mut self, cell: &mut usize) -> f64 {
        let crossed = self.leaves;
        *cell = cell.wrapping_add_signed(self.stride);
        self.ahead = self.ahead.wrapping_add_signed(self.sense);
        self.aim();
        crossed
    }

    #[inline(always)]
    fn aim(&mut self) {
        let edge = self.inner_edges.get(self.ahead);
        self.leaves = edge.map_or(f64::INFINITY, |edge| (edge - self.from) * self.over_span);
    }
}
