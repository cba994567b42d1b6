//! The walk of a straight segment through the cells of a grid.

use crate::{Axis, Grid, Point, distance};

impl Grid {
    /// Calls `visit(cell, length)` for each cell that the segment from `a` to `b` crosses, in
    /// order. A segment along a face counts once, for the cell that [`Grid::index_along`] names.
    pub fn walk(&self, a: Point, b: Point, mut visit: impl FnMut(usize, f64)) {
        let length = distance(a, b);
        let Some((mut at, end)) = self.clip(a, b) else { return };
        let [nx, ny, _] = self.shape();
        let mut cursors = Axis::ALL.map(|axis| {
            let i = axis as usize;
            Cursor::new(self.edges(axis), a[i], b[i] - a[i], at)
        });
        // Each turn either ends the walk or moves a cursor on, so the loop is finite.
        while at < end {
            let next = cursors[0].leaves.min(cursors[1].leaves).min(cursors[2].leaves).min(end);
            if next > at {
                let cell = cursors[0].index + nx * (cursors[1].index + ny * cursors[2].index);
                visit(cell, (next - at) * length);
                at = next;
            }
            for cursor in cursors.iter_mut().filter(|cursor| cursor.leaves <= next) {
                cursor.step();
            }
        }
    }

    /// The shares of the way from `a` to `b` at which the segment enters and leaves the grid.
    fn clip(&self, a: Point, b: Point) -> Option<(f64, f64)> {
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
    edges: &'a [f64],
    from: f64,
    span: f64,
    index: usize,
    /// The share of the way at which the segment crosses into the next cell of this axis.
    leaves: f64,
}

impl<'a> Cursor<'a> {
    fn new(edges: &'a [f64], from: f64, span: f64, share: f64) -> Self {
        let index = match edges {
            [_, inner @ .., _] => inner.partition_point(|&edge| edge <= from + share * span),
            _ => 0,
        };
        let mut cursor = Self { edges, from, span, index, leaves: f64::INFINITY };
        cursor.aim();
        cursor
    }

    fn step(&mut self) {
        self.index = if self.span > 0.0 { self.index + 1 } else { self.index - 1 };
        self.aim();
    }

    /// Outer edges are left to the clipping, so the index never leaves the grid.
    fn aim(&mut self) {
        self.leaves = if self.span > 0.0 && self.index + 2 < self.edges.len() {
            (self.edges[self.index + 1] - self.from) / self.span
        } else if self.span < 0.0 && self.index > 0 {
            (self.edges[self.index] - self.from) / self.span
        } else {
            f64::INFINITY
        };
    }
}
